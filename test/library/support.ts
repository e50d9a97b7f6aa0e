import { readFileSync } from 'node:fs';
import https from 'node:https';
import { certificate, listen } from '../support/servers.js';

/** An https origin for localhost. `cert` is the path of its certificate and `ca` the text. */
export async function secureOrigin(handler = (_request, response) => response.end('hello')) {
  const { cert, key } = certificate();
  const ca = readFileSync(cert);
  const listening = await listen(https.createServer({ cert: ca, key: readFileSync(key) }, handler));
  return { ...listening, cert, ca };
}
