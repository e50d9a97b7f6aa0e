/** The values of `--forward`. */
import { Destination } from '../net/destination.js';
import { invalid } from '../net/proxy-error.js';
import { ipEndpoint } from './values.js';

export interface Forward {
  readonly endpoint: { readonly host: string; readonly port: number };
  /** As `host:port`. */
  readonly destination: string;
}

/** Reads `[IP:]PORT=HOST:PORT`. */
export function parseForward(text: string): Forward {
  const [, ip = '127.0.0.1', port, destination] = /^(?:([^=]+):|:)?(\d+)=([^=]+)$/.exec(text) ?? [];
  if (port === undefined || destination === undefined)
    throw invalid('it must read [IP:]PORT=HOST:PORT, such as 5432=db.example:5432');
  return { endpoint: ipEndpoint(`${ip}:${port}`), destination: Destination.parse(destination).toString() };
}
