import { reconnectorFor } from '../../connectors/connector.js';
import { Challenged } from '../../connectors/hops/http-login.js';
import type { Channel } from '../../io/channel.js';
import { stickyKeyOf } from '../../net/client.js';
import { type ProxyError, toProxyError } from '../../net/proxy-error.js';
import type { Adapt } from '../../routing/router.js';
import type { HttpRequest } from '../../wire/http-request.js';
import type { Activity } from '../activity.js';
import type { Connection } from '../connection.js';
import { admitRequest, type Incoming } from '../admit-request.js';
import type { Request } from '../request.js';
import { Exchange, type ExchangeResult } from './exchange.js';
import { connectorFor, isReflected } from './origin-connectors.js';
import { Origin, IdleOrigins } from './idle-origins.js';
import { OutgoingRequest } from './outgoing-request.js';

export type NextStep = ExchangeResult['nextStep'];

/** The client has had no final answer yet. */
export interface Failure {
  readonly error: ProxyError;
  readonly bodyUnread: boolean;
}

/** How often one request is sent at most, when the members of a pool fail one after another. */
const MAX_TRIES = 8;

/** Requests with the same key may share an origin connection, as they meet the same rules and routes. */
function originKey({ secure }: HttpRequest, { destination, asker: { client, profiles } }: Request): string {
  const site = secure ? `https://${destination.toString()}` : destination.toString();
  if (client.user === undefined && profiles.length === 0) return site;
  return `${site} ${profiles.join()}\n${stickyKeyOf(client)}`;
}

/** Sends the plain HTTP requests of one client connection to their origins. */
export class Forwarder implements Activity {
  private readonly idle: IdleOrigins;
  private exchange: Exchange | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly client: Channel,
    /** One that outlasts the connection, which therefore does not own its idle origins. */
    private readonly sharedOrigins?: IdleOrigins,
  ) {
    this.idle = sharedOrigins ?? new IdleOrigins();
    connection.activity = this;
  }

  async forward(head: HttpRequest, incoming: Incoming): Promise<NextStep | Failure> {
    const { connection, client } = this;
    let request;
    try {
      request = admitRequest(connection, incoming);
      if (request instanceof Promise) request = await request;
    } catch (refusal) {
      return { error: toProxyError(refusal), bodyUnread: true };
    }
    request.plainHttp = true;
    const key = originKey(head, request) + (request.upstream ? `\n${request.upstream.key}` : '');
    const outgoing = new OutgoingRequest(head);
    connection.request = request;
    let reused = head.needsTunnel ? undefined : this.idle.take(key, connection.settings, isReflected(head));
    if (reused && this.sharedOrigins) connection.adoptOrigin(reused.channel);
    let challenger: Origin | undefined;
    for (let tries = 1; ; reused = undefined) {
      let origin: Origin | undefined;
      try {
        origin =
          reused ??
          (await (challenger ? this.dialAgain(request, challenger) : this.dial(head, request, key)));
        request.reached(origin.outbound);
        request.countOn(origin.channel, reused !== undefined);
        connection.enter('exchange');
        this.exchange = new Exchange(connection, client, origin, outgoing);
        return this.conclude(await this.exchange.run(), origin, request);
      } catch (cause) {
        challenger = cause instanceof Challenged ? origin : undefined;
        if (challenger) continue;
        const error = toProxyError(cause);
        if (this.exchange && !connection.ended) {
          // An HTTP upstream has no handshake for a plain request, so a pool hears of its fault only here.
          const mayWork = reused
            ? !this.exchange.answerBegun
            : error.side === 'upstream' && origin?.outbound.httpUpstream?.onFault(error);
          if (mayWork && this.exchange.repeatable && tries++ < MAX_TRIES) continue;
        }
        outgoing.dropCopy();
        request.fail(error);
        return { error, bodyUnread: this.exchange === undefined && !outgoing.bodyTouched };
      } finally {
        this.exchange = undefined;
      }
    }
  }

  tick(silentMs: number): void {
    this.exchange?.tick(silentMs);
    this.idle.closeOlderThan();
  }

  closeIdle(): void {
    this.idle.closeOlderThan(0);
  }

  private async dial(head: HttpRequest, request: Request, key: string): Promise<Origin> {
    const { settings } = this.connection;
    const adapt: Adapt = (routed) => connectorFor(head, routed, settings.connectTimeout);
    return new Origin(await this.connection.dial(request, adapt), key, settings);
  }

  /** After a challenge. It is a dial of its own, so the connect timeout begins anew. */
  private async dialAgain(request: Request, { outbound, key, settings }: Origin): Promise<Origin> {
    return new Origin(await this.connection.dial(request, () => reconnectorFor(outbound)), key, settings);
  }

  private conclude({ nextStep, originReusable }: ExchangeResult, origin: Origin, request: Request): NextStep {
    if (nextStep === 'tunnel') {
      this.closeIdle();
      this.connection.tunnel(this.client, origin.channel);
      return nextStep;
    }
    request.end();
    if (originReusable && this.sharedOrigins) this.connection.releaseOrigin(origin.channel);
    if (originReusable) this.idle.put(origin);
    else origin.channel.destroy();
    return nextStep;
  }
}
