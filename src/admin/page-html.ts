/** Puts the page together from its parts, which the build has embedded. */
import { createHash } from 'node:crypto';
import { unpackText } from '../io/unpack.js';
import template from './page/index.html?packed';
import script from './page/main.tsx?packed';
import style from './page/style.css?packed';

export interface Page {
  readonly html: string;
  /** Its Content-Security-Policy, which admits its own script and style and nothing else. */
  readonly policy: string;
}

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export function buildPage(): Page {
  const [code, css] = [unpackText(script), unpackText(style)];
  return {
    html: unpackText(template)
      .replace(/\s+/g, ' ')
      .replace('<!-- style -->', () => `<style>${css}</style>`)
      .replace('<!-- script -->', () => `<script>${code}</script>`),
    policy:
      `default-src 'none'; script-src ${hashOf(code)}; style-src ${hashOf(css)}; connect-src 'self'; img-src data:; ` +
      "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  };
}
