/** "A site is broken": what was blocked or failed for one device since it was picked. */
import type { Remedy } from '../../routing/explanation.js';
import type { Device, Failure, Status } from '../../stats/status.js';
import { fetchJson } from './api.js';
import { byId, type Child, html, update } from './dom.js';
import { forShell } from './format.js';
import { hostOf, siteOf } from './hosts.js';
import { askerQuery, badge, copyable, deviceQuery, muted } from './parts.js';

const nameOf = ({ user, client }: Device): string =>
  user === null ? (client ?? 'unix') : `${user} (${client ?? 'unix'})`;

/** The setting that does what the buttons would. A profile has no flags. */
function settingFor({ pattern, profile }: Remedy): Child[] {
  return profile === null
    ? [copyable(`the flag for ${pattern}`, `--allow=${forShell(pattern)}`)]
    : [muted(`In [profiles.${profile}]`), copyable(`the line for ${pattern}`, `allow = ["${pattern}"]`)];
}

function controlsFor(failure: Failure, device: Device, { editable, edits }: Status): Child[] {
  const { destination, remedy, time, listener } = failure;
  if (!remedy) return [];
  if (!editable) return settingFor(remedy);
  const { pattern, profile } = remedy;
  const added = edits.rules.findLast(
    (each) => each.pattern === pattern && each.profile === profile && each.createdAt >= time,
  );
  if (added?.action === 'allow') {
    // With the key of the button that was pressed, Undo takes over its focus.
    const undo = { 'data-remove': added.id, 'data-key': added.endsAt === null ? 'always' : 'hour' };
    return [badge('allowed', 'allowed now'), html('button', undo, 'Undo')];
  }
  const allow = {
    'data-allow': askerQuery({ ...device, listener }, { destination, pattern, profile: profile ?? '' }),
  };
  return [
    html('button', { ...allow, 'data-key': 'hour', 'data-for': '1h', class: 'primary' }, 'Allow for an hour'),
    html('button', { ...allow, 'data-key': 'always' }, 'Always allow'),
  ];
}

function bySite(failures: readonly Failure[], device: Device, status: Status): HTMLElement[] {
  const siteOfFailure = ({ destination }: Failure): string => siteOf(hostOf(destination));
  const item = (failure: Failure): HTMLElement =>
    html(
      'li',
      { 'data-key': failure.destination },
      html('p', {}, html('b', {}, failure.destination), muted(failure.cause ?? failure.outcome)),
      ...controlsFor(failure, device, status),
    );
  // Sorted by name, so that a row does not move from under the pointer when its host is tried again.
  const sorted = failures.toSorted((a, b) => a.destination.localeCompare(b.destination));
  return [...new Set(sorted.map(siteOfFailure))].sort().map((site) => {
    const items = sorted.filter((failure) => siteOfFailure(failure) === site).map(item);
    return html('div', { 'data-key': site }, html('h3', {}, site), html('ul', { class: 'rows' }, ...items));
  });
}

export function startBrokenSite(): (status: Status) => void {
  const [picker, restart] = [byId<HTMLSelectElement>('device'), byId('restart')];
  let status: Status | undefined;
  let since = 0;
  let lastAsked = 0;

  function say(step: string, sites: HTMLElement[] = []): void {
    update(byId('step'), step);
    update(byId('failures'), ...sites);
  }

  async function refresh(): Promise<void> {
    const asked = ++lastAsked;
    const device = status?.devices.find((each) => deviceQuery(each) === picker.value);
    restart.hidden = !device;
    if (!status || !device)
      return say('Pick the device on which it does not work, to see what is in its way.');
    const failures = await fetchJson<Failure[]>('api/failures', deviceQuery(device, { since: `${since}` }));
    if (asked !== lastAsked || 'error' in failures) return;
    if (failures.length > 0) {
      const how = status.editable ? '' : ' To do that from here, start the proxy with --admin-edit.';
      return say(`Allow what the site needs, then load it again.${how}`, bySite(failures, device, status));
    }
    const passing = device.lastSeen >= since ? ' So far, nothing was blocked and nothing failed.' : '';
    say(`Now load the site again on that device.${passing}`);
  }

  picker.onchange = restart.onclick = () => {
    since = status?.now ?? 0;
    void refresh();
  };
  return (latest) => {
    status = latest;
    const options = latest.devices
      .toSorted((a, b) => nameOf(a).localeCompare(nameOf(b), 'en', { numeric: true }))
      .map((each) => html('option', { value: deviceQuery(each), 'data-key': nameOf(each) }, nameOf(each)));
    const first = options.length > 0 ? 'Pick a device' : 'No device has connected yet';
    update(picker, html('option', { value: '' }, first), ...options);
    void refresh();
  };
}
