// Clients from elsewhere, played on loopback through a PROXY header.
import { dial } from '../../test/support/wire.js';

export const BALANCER = '127.0.0.2';
/** Believes headers from `BALANCER`, and lets the clients in them reach the test's servers. */
export const BEHIND_BALANCER = [`--proxy-protocol=${BALANCER}`, '--allow=127.0.0.1'];

export const dialFrom = (localAddress: string, port: number) => dial({ port, localAddress });

export function proxyHeader(client: string) {
  return client.includes(':')
    ? `PROXY TCP6 ${client} ::1 50000 8080\r\n`
    : `PROXY TCP4 ${client} 127.0.0.1 50000 8080\r\n`;
}

/** A connection that a load balancer passes on from `client`. */
export async function dialAs(client: string, port: number) {
  return (await dialFrom(BALANCER, port)).send(proxyHeader(client));
}
