/** Puts the page together from its parts, which the build has embedded. */
import { createHash } from 'node:crypto';
import { unpackText } from '../io/unpack.js';
import template from './page/index.html?packed';
import inlineScript from './page/load-failure.ts?embed';
import script from './page/main.tsx?packed';
import style from './page/style.css?packed';

export interface Page {
  readonly html: string;
  /** Its Content-Security-Policy, which admits its own scripts and style, by their hashes, and nothing else. */
  readonly policy: string;
  /** Most of the page's bytes. Its name changes with its content, so a browser may keep it. */
  readonly script: { readonly name: string; readonly code: string };
}

const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
const hashOf = (text: string): string => `sha256-${digestOf(text).toString('base64')}`;

export function buildPage(): Page {
  const [code, css] = [unpackText(script), unpackText(style)];
  const name = `page-${digestOf(code).toString('hex', 0, 8)}.js`;
  const scripts = `<script>${inlineScript}</script><script src="${name}" integrity="${hashOf(code)}"></script>`;
  return {
    html: unpackText(template)
      .replace(/\s+/g, ' ')
      .replace('<!-- style -->', () => `<style>${css}</style>`)
      .replace('<!-- script -->', () => scripts),
    policy:
      `default-src 'none'; script-src '${hashOf(inlineScript)}' '${hashOf(code)}'; style-src '${hashOf(css)}'; ` +
      "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
      "require-trusted-types-for 'script'",
    script: { name, code },
  };
}
