/** Pieces that several cards share. */
import type { PageRule } from '../../config/edits.js';
import type { Device, HostCount, RecentRequest, Status, Traffic } from '../../stats/status.js';
import { copyLabel } from './clipboard.js';
import { type Child, html, svg } from './dom.js';
import { bytes, count } from './format.js';

/** The class that gives something its colour. */
export type Tone = 'allowed' | 'blocked' | 'failed' | 'down' | 'up' | 'neutral';

export const badge = (tone: Tone, text: string): HTMLElement =>
  html('span', { class: `badge ${tone}` }, text);

export const nothing = (text: string): HTMLElement => html('p', { class: 'nothing' }, text);

export const muted = (...children: Child[]): HTMLElement => html('span', { class: 'muted' }, ...children);

export function facts(rows: readonly (readonly [label: string, ...content: Child[]])[]): HTMLElement {
  const cells = rows.flatMap(([label, ...content]) => [html('dt', {}, label), html('dd', {}, ...content)]);
  return html('dl', { class: 'facts' }, ...cells);
}

export function copyable(label: string, text: string): HTMLElement {
  const button = html('button', { 'data-copy': text, 'aria-label': `Copy ${label}` }, copyLabel(text));
  return html('div', { class: 'copyable' }, html('code', {}, text), button);
}

type Who = Pick<Device, 'user' | 'client'>;

/** Names a device in a request to the API. */
export function deviceQuery({ user, client }: Who, more: Record<string, string> = {}): string {
  const query = new URLSearchParams({ client: client ?? '', ...more });
  if (user !== null) query.set('user', user);
  return query.toString();
}

export const listenerQuery = (ports: Status['listeners']): string =>
  ports.map((port) => `listener=${port ?? 'unix'}`).join('&');

/** Names a device together with the listeners that it came in on, since a profile may hold for one of those. */
export function askerQuery(
  asker: Who & Pick<Device, 'listeners'> & Pick<RecentRequest, 'listener'>,
  more?: Record<string, string>,
): string {
  const ports = asker.listener === undefined ? (asker.listeners ?? []) : [asker.listener];
  return `${deviceQuery(asker, more)}&${listenerQuery(ports)}`;
}

/** The button that allows or blocks, if changes can be made. The editing script handles its click. */
export function editButton(action: PageRule['action'], query: string, tabindex: number): Child {
  const attributes = { class: 'edit', [`data-${action}`]: query, tabindex };
  return (
    'editable' in document.body.dataset && html('button', attributes, action === 'allow' ? 'Allow' : 'Block')
  );
}

/**
 * A destination that is explained when it is clicked, with the button that allows or blocks it.
 * @param device From `askerQuery`, since the answer depends on the person's profiles.
 */
export function withButton(
  destination: string,
  action: PageRule['action'],
  device = '',
  tabindex = -1,
): HTMLElement {
  const query = `${device}&${new URLSearchParams({ destination })}`;
  return html(
    'div',
    { class: 'actions' },
    html('button', { class: 'host', 'data-explain': query, title: 'Explain', tabindex }, destination),
    editButton(action, query, tabindex),
  );
}

export function ranking(
  hosts: readonly HostCount[],
  whenEmpty: string,
  action: PageRule['action'],
  device?: string,
  tabindex?: number,
): HTMLElement {
  const most = hosts[0]?.requests;
  if (most === undefined) return nothing(whenEmpty);
  const items = hosts.map(({ host, requests }) => {
    const bar = svg('rect', { width: `${(100 * requests) / most}%`, height: '100%', rx: 5 });
    return html(
      'li',
      { 'data-key': host },
      svg('svg', { 'aria-hidden': 'true' }, bar),
      withButton(host.includes(':') ? `[${host}]` : host, action, device, tabindex),
      html('span', { class: 'number' }, count(requests)),
    );
  });
  return html('ol', { class: 'ranking' }, ...items);
}

export function who({ user, client }: Who): HTMLElement {
  const place = client ?? 'unix';
  return user === null ? html('span', {}, place) : html('span', {}, html('bdi', {}, user), ' ', muted(place));
}

export interface Column<Row> {
  readonly title: string;
  readonly class: string;
  readonly cell: (row: Row) => Child;
}

export const BYTE_COLUMNS: readonly Column<Traffic>[] = [
  { title: 'Received', class: 'number received', cell: ({ bytesDown }) => bytes(bytesDown) },
  { title: 'Sent', class: 'number sent', cell: ({ bytesUp }) => bytes(bytesUp) },
];

export function table<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  keyOf: (row: Row) => string,
): HTMLElement {
  const titles = columns.map((column) => html('th', { class: column.class, scope: 'col' }, column.title));
  const lines = rows.map((row) => {
    const cells = columns.map((column) => html('td', { class: column.class }, column.cell(row)));
    return html('tr', { 'data-key': keyOf(row) }, ...cells);
  });
  return html('table', {}, html('thead', {}, html('tr', {}, ...titles)), html('tbody', {}, ...lines));
}
