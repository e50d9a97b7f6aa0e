// Starts the system's Chromium: the one that CHROMIUM names, or else the one on PATH.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium as launcher, type LaunchOptions } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { cleanEnv } from '../support/leproxy.js';

const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
  '--disable-sync',
  '--no-first-run',
];

const resolvingOnly = (hosts: string[]) =>
  `--host-resolver-rules=MAP * ~NOTFOUND${hosts.map((host) => `, EXCLUDE ${host}`).join('')}`;

export function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const candidates = ['chromium', 'chromium-browser'].flatMap((name) => folders.map((at) => join(at, name)));
  const found = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error('Chromium is not on PATH; install it, or name it in CHROMIUM');
  return found;
}

/** A headless browser that resolves no name but localhost and `localNames`. It is closed when the test ends. */
export async function chromium(
  extraArgs: string[] = [],
  launchOptions: LaunchOptions = {},
  localNames: string[] = [],
): Promise<Browser> {
  const browser = await launcher.launch({
    executablePath: findChromium(),
    // Chromium does not start as root with its sandbox on.
    chromiumSandbox: process.getuid?.() !== 0,
    env: cleanEnv,
    ...launchOptions,
    args: [
      ...OFFLINE,
      resolvingOnly(['localhost', '127.0.0.1', ...localNames]),
      '--disable-gpu',
      ...extraArgs,
    ],
  });
  onTestFinished(() => browser.close());
  return browser;
}
