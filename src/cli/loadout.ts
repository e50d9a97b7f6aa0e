import { describeTlsError } from '../connectors/tls.js';
import { parseUsers, type Users } from '../logins/htpasswd.js';
import type { OwnPorts } from '../net/own-ports.js';
import { Policy } from '../rules/policy.js';
import { RuleSet } from '../rules/rule-set.js';
import { UsageError, usageErrorIn } from './exit.js';
import { type LoadedList, loadLists, type LoadMode } from './lists/load-lists.js';
import { showProgress } from './output.js';
import { createRouting } from './routing.js';
import type { Settings } from './settings/settings.js';
import { readTextFile } from './text-file.js';

/** The settings with all that they point to, as plain data. A reload makes a new one; workers get a copy. */
export interface Loadout {
  readonly settings: Settings;
  readonly lists: readonly LoadedList[];
  readonly users: Users | undefined;
  readonly certificate: { readonly cert: string; readonly key: string } | undefined;
}

function readFor<T>(flag: string, path: string, parse: (text: string) => T): Promise<T> {
  return readTextFile(path)
    .then(parse)
    .catch((error: unknown) => Promise.reject(usageErrorIn(`${flag} ${path}`, error)));
}

async function loadCertificate({
  'tls-cert': certPath,
  'tls-key': keyPath,
}: Settings): Promise<Loadout['certificate']> {
  if (certPath === undefined || keyPath === undefined) return undefined;
  const { createPrivateKey, X509Certificate } = await import('node:crypto');
  const { createSecureContext } = await import('node:tls');
  const pem =
    <T>(what: string, parse: (text: string) => T) =>
    (text: string): [string, T] => {
      try {
        return [text, parse(text)];
      } catch {
        throw new UsageError(`it is not ${what} in PEM format`);
      }
    };
  const [cert, parsedCert] = await readFor(
    '--tls-cert',
    certPath,
    pem('a certificate', (text) => new X509Certificate(text)),
  );
  const [key, parsedKey] = await readFor(
    '--tls-key',
    keyPath,
    pem('a private key without a passphrase', createPrivateKey),
  );
  if (!parsedCert.checkPrivateKey(parsedKey))
    throw new UsageError(`--tls-key ${keyPath}: the key does not match the certificate in ${certPath}`);
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UsageError(`--tls-cert ${certPath}: ${describeTlsError(error)}`);
  }
  return { cert, key };
}

export async function load(settings: Settings, mode: LoadMode, previous?: Loadout): Promise<Loadout> {
  const kept = mode === 'refresh' ? previous : undefined;
  const users = kept
    ? kept.users
    : settings.users === undefined
      ? undefined
      : await readFor('--users', settings.users, parseUsers);
  const certificate = kept ? kept.certificate : await loadCertificate(settings);
  const context = {
    mode,
    connector: createRouting(settings).connector,
    connectTimeout: settings['connect-timeout'],
    cacheDir: settings['cache-dir'],
    progress: previous ? undefined : showProgress,
  };
  return { settings, users, certificate, lists: await loadLists(settings, context, previous?.lists ?? []) };
}

export function createPolicy({ settings, lists }: Loadout, own: OwnPorts): Policy {
  const rules = new RuleSet({ block: settings.block, allow: settings.allow, lists });
  return new Policy({
    rules,
    own,
    blockPrivate: settings['block-private'],
    balancers: settings['proxy-protocol'],
  });
}
