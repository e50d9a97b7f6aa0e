/** `--publish`: servers of the command appear on the machine's loopback. */
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../../net/ignore.js';
import type { Helper } from './helper.js';
import { onLoopback } from './loopback.js';
import type { Published } from './publish-option.js';

const MAX_CONNECTIONS = 1024;
const POLL_MS = 20;

/** A failure on one side resets the other, so that it cannot pass for an end. */
function pass(from: Socket, to: Socket): void {
  from.allowHalfOpen = true;
  from
    .setNoDelay()
    .on('error', () => to.destroyed || to.resetAndDestroy())
    .pipe(to);
}

export class PublishedPorts {
  private readonly servers: Server[] = [];
  private readonly clients = new Set<Socket>();

  constructor(private readonly inside: Helper) {}

  /** Gives the port on the machine. */
  async open({ port, inner }: Published): Promise<number> {
    await onLoopback(`--publish: cannot listen on port ${port}`, async (host) => {
      const options = { allowHalfOpen: true, pauseOnConnect: true };
      const server = createServer(options, (client) => void this.serve(client, inner));
      server.maxConnections = MAX_CONNECTIONS;
      this.servers.push(server);
      await once(server.listen(port, host).on('error', ignore), 'listening');
      ({ port } = server.address() as AddressInfo);
    });
    return port;
  }

  /** Passes on what the command has sent, for up to `graceMs`. A connection that is not over by then is reset. */
  async close(graceMs: number): Promise<void> {
    const { clients } = this;
    for (const server of this.servers) server.close();
    const written = (): number => [...clients].reduce((sum, { bytesWritten }) => sum + bytesWritten, 0);
    const deadline = performance.now() + graceMs;
    for (let before = -1; clients.size > 0 && performance.now() < deadline; await sleep(POLL_MS)) {
      if (written() === before && [...clients].every(({ writableLength }) => writableLength === 0)) break;
      before = written();
    }
    for (const client of clients) if (!client.writableEnded) client.resetAndDestroy();
    await this.inside.end();
  }

  private async serve(client: Socket, port: number): Promise<void> {
    this.clients.add(client.on('error', ignore).on('close', () => this.clients.delete(client)));
    const dial = (host: string): Promise<Socket> => this.inside.open('connect', host, port);
    const origin = await dial('127.0.0.1')
      .catch(() => dial('::1'))
      .catch(ignore);
    if (client.destroyed) return void origin?.resetAndDestroy();
    if (!origin) return void client.resetAndDestroy();
    pass(client, origin);
    pass(origin, client);
  }
}
