/** How to set up each system. docs/service.md says what has been tried. */
import { Destination } from '../../net/destination.js';
import { formatBasic } from '../../wire/http-request.js';
import { type ClientSettings, pacUrl, setupUrl } from './client-settings.js';
import { valueToCopy } from './layout.js';
import { html, type Markup } from './markup.js';
import { PROFILE_PATH } from './paths.js';
import type { System } from './visitor.js';

type Steps = (settings: ClientSettings) => Markup;

const LOG_IN = html`Open any website. When the browser asks, enter your user name and password.`;
const NO_RELAY = html`<p class="notice">
  Apple's profile needs HTTP/2, which is off on this server. Ask the person who invited you to turn it on.
</p>`;

const list = (...steps: Markup[]): Markup =>
  html`<ol>
    ${steps.map((step) => html`<li>${step}</li>`)}
  </ol>`;
const menu = (...names: string[]): Markup => html`<b>${names.join('\u00a0\u203a ')}</b>`;
const pacValue: Steps = (settings) => valueToCopy('Address (PAC URL)', pacUrl(settings));

const profileButton: Steps = (settings) =>
  html`<form method="post" action="${PROFILE_PATH}">
    <input type="hidden" name="login" value="${formatBasic(settings)}" />
    <button>Download the profile</button>
  </form>`;

function profileNotes({ udp }: ClientSettings, version: string, place: Markup): Markup {
  return html`<p class="notice">
      The profile follows Apple's schema for ${version} and later, but is <b>untried</b> on a real device. If
      websites stop loading, remove it ${place}.
    </p>
    <p class="small">
      It holds your password, so do not pass it on. Calls and games may use UDP, which needs
      <code>--udp</code> on the server. That is ${udp ? 'on' : 'off'} here.
    </p>`;
}

function iosSteps(settings: ClientSettings, version: string): Markup {
  if (!settings.http2) return NO_RELAY;
  return html`<p>A profile sets it up for all apps, on Wi-Fi and on mobile data.</p>
    ${list(
      html`In Safari, tap this button, and then <b>Allow</b>. ${profileButton(settings)}`,
      html`Within 8 minutes, open the <b>Settings</b> app, and tap <b>Profile Downloaded</b> near the top.`,
      html`Tap <b>Install</b>, and enter the code that unlocks your device. It warns that the profile is not
        signed; tap <b>Install</b> again.`,
    )}
    <p class="small">Nothing happens? Open <b>${setupUrl(settings)}</b> in Safari, and try there.</p>
    ${profileNotes(settings, version, html`in ${menu('Settings', 'General', 'VPN & Device Management')}`)}`;
}

const macProfile: Steps = (settings) =>
  html`${list(
    html`A profile sets it up for all apps. Download it, and open the file. ${profileButton(settings)}`,
    html`Open ${menu('System Settings', 'General', 'Device Management')}. On macOS 14 it is
    ${menu('Privacy & Security', 'Profiles')}.`,
    html`Double-click the profile, and click <b>Install</b>.`,
  )}
  ${profileNotes(settings, 'macOS 14', html`in the same place`)}`;

const mac: Steps = (settings) =>
  html`${settings.http2 ? macProfile(settings) : NO_RELAY}
    <h3>Or without a profile, for Chrome and Edge only</h3>
    ${list(
      html`Open ${menu('System Settings', 'Network')}, your network, and ${menu('Details', 'Proxies')}.`,
      html`Turn on <b>Automatic proxy configuration</b>, and paste this. ${pacValue(settings)}`,
      LOG_IN,
    )}`;

/** Android's own reader of PAC files knows no `HTTPS`, and takes it for `DIRECT`. */
const android: Steps = (settings) => {
  const { host, port } = Destination.parse(settings.address, 443);
  return html`<p class="notice">
      <b>Android's own proxy settings do not work for this.</b> They cover no mobile data, have no place for a
      password, and cannot encrypt the way to the server. Apps would go around it without telling you.
    </p>
    <p><b>What works</b> is an app that supports an "HTTPS proxy", on Wi-Fi and on mobile data.</p>
    ${list(
      html`Install such an app. AdGuard for Android is one; we have not tried it.`,
      html`Add a proxy of the type <b>HTTPS</b>, or <b>HTTP</b> with <b>TLS</b> turned on.
        ${valueToCopy('Server', host)} ${valueToCopy('Port', String(port))}`,
      html`Enter your user name and password, and turn it on. Android asks whether to allow a VPN; allow it.`,
    )}
    <p class="small">
      Calls and games that use UDP do not go through the server. The person who invited you can help with
      these steps.
    </p>`;
};

const windows: Steps = (settings) =>
  html`${list(
      html`Open ${menu('Settings', 'Network & internet', 'Proxy')}.`,
      html`Turn on <b>Use setup script</b>. On Windows 11, click <b>Set up</b> first.`,
      html`Paste this as the <b>Script address</b>, and click <b>Save</b>. ${pacValue(settings)}`,
      LOG_IN,
    )}
    <p class="small">
      This is for Edge and Chrome. Other programs may go around the server, or not connect.
    </p>`;

const linux: Steps = (settings) =>
  html`${list(
      html`Open your desktop's ${menu('Settings', 'Network', 'Proxy')}.`,
      html`Choose <b>Automatic</b>, and paste this as the <b>Configuration URL</b>. ${pacValue(settings)}`,
      LOG_IN,
    )}
    <p class="small">
      This is for Chrome and Chromium. With no such setting, start them with <code>--proxy-pac-url=</code> and
      that address. Other programs may go around the server.
    </p>`;

const firefox: Steps = (settings) =>
  html`${list(
      html`In Firefox's menu, open <b>Settings</b>. Search for <b>proxy</b>, and click the button that it
        finds.`,
      html`Choose <b>Automatic proxy configuration URL</b>, paste this, and click <b>OK</b>.
        ${pacValue(settings)}`,
      LOG_IN,
    )}
    <p class="small">Only Firefox then uses the server.</p>`;

const SYSTEMS: Record<System, readonly [title: string, steps: Steps]> = {
  iphone: ['iPhone', (settings) => iosSteps(settings, 'iOS 17')],
  ipad: ['iPad', (settings) => iosSteps(settings, 'iPadOS 17')],
  mac: ['Mac', mac],
  android: ['Android', android],
  windows: ['Windows', windows],
  linux: ['Linux', linux],
  firefox: ['Firefox on a computer', firefox],
};

/** Those for the visitor's own system come first, and the others are folded. */
export function allSteps(settings: ClientSettings, own: readonly System[]): Markup {
  const section = (system: System): Markup => {
    const [title, steps] = SYSTEMS[system];
    return html`<details class="card" ${own.includes(system) ? 'open' : ''}>
      <summary>${title}</summary>
      ${steps(settings)}
    </details>`;
  };
  const others = (Object.keys(SYSTEMS) as System[]).filter((system) => !own.includes(system));
  const first = html`<h2>Set up this device</h2>
    <div id="own">${own.map(section)}</div>
    <h2>Other devices</h2>`;
  return html`${own.length > 0 ? first : html`<h2>Choose your device</h2>`}
    <div id="others">${others.map(section)}</div>`;
}
