/** Small pieces of text that many cards share. */
import { type ComponentChildren, Fragment, type VNode } from 'preact';
import type { Who } from '../askers.js';

/** The class that gives something its colour. */
export type Tone = 'allowed' | 'blocked' | 'failed' | 'down' | 'up' | 'neutral';

interface Content {
  readonly children: ComponentChildren;
}

export const Badge = ({ tone, children }: Content & { tone: Tone }): VNode => (
  <span class={`badge ${tone}`}>{children}</span>
);

/** What a card says while it has nothing to show. */
export const Nothing = ({ children }: Content): VNode => <p class="nothing">{children}</p>;

export const Muted = ({ children }: Content): VNode => <span class="muted">{children}</span>;

export type Fact = readonly [label: string, content: ComponentChildren];

export const Facts = ({ rows, id }: { rows: readonly Fact[]; id?: string }): VNode => (
  <dl id={id} class="facts">
    {rows.map(([label, content], index) => (
      <Fragment key={index}>
        <dt>{label}</dt>
        <dd>{content}</dd>
      </Fragment>
    ))}
  </dl>
);

export function Client({ user, client, device }: Who): VNode {
  const place = device === undefined ? (client ?? 'unix') : <bdi title={client ?? ''}>{device}</bdi>;
  if (user === null) return <span>{place}</span>;
  return (
    <span>
      <bdi>{user}</bdi> <Muted>{place}</Muted>
    </span>
  );
}
