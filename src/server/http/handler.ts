import type { Channel } from '../../io/channel.js';
import { BATCHED } from '../../io/channel-reader.js';
import { LOOPBACK_4 } from '../../net/address.js';
import { type Destination, isLocalhost } from '../../net/destination.js';
import { PROXY } from '../../net/listener.js';
import { ProxyError } from '../../net/proxy-error.js';
import { createBodyDecoder } from '../../wire/http-body.js';
import { parseRequestHead, type RequestHead, singleField } from '../../wire/http-head.js';
import { interpretRequest, parseBasic, type HttpRequest } from '../../wire/http-request.js';
import { connectionLine } from '../../wire/http-rewrite.js';
import type { Parsed } from '../../wire/parser.js';
import {
  admitWithLogin,
  admitWithoutLogin,
  checkClient,
  Denied,
  LOGIN_REQUIRED,
  mustLogIn,
  reportRefusal,
} from '../admission.js';
import type { Incoming } from '../admit-request.js';
import type { AdmittedClient } from '../admitted.js';
import type { Connection } from '../connection.js';
import type { Protocol } from '../events.js';
import { invitationRoute, SETUP_PATH } from '../invitation/paths.js';
import { openTunnel, type TunnelReplies } from '../open-tunnel.js';
import { errorPage, formatPage, type Page, textPage } from '../replies.js';
import { challengePage } from './acme-challenge.js';
import { discardBody } from './body-pump.js';
import { finalRecipientPage } from './final-recipient.js';
import { Forwarder, type NextStep } from './forwarder.js';
import type { IdleOrigins } from './idle-origins.js';
import { isPacPath, pacPage } from './pac.js';

const CLOSE = 'Connection: close\r\n';
const CHALLENGE = 'Proxy-Authenticate: Basic realm="LeProxy", charset="UTF-8"\r\n';
const TOO_SLOW = formatPage(textPage(408, 'the request took too long to arrive'), CLOSE);
/** A refused request's body is read and dropped up to this size; beyond it the connection closes. */
const MAX_DISCARDED_BYTES = 1024 * 1024;

const NO_CREDENTIALS = { refusal: 'challenge', reason: LOGIN_REQUIRED } as const;

const TUNNEL_REPLIES: TunnelReplies = {
  success: Buffer.from('HTTP/1.1 200 Connection established\r\n\r\n'),
  failure: (error) => formatPage(errorPage(error), CLOSE),
};

/** The requests of one client connection, one after another. */
export class HttpSession {
  private forwarder: Forwarder | undefined;

  constructor(
    protected readonly connection: Connection,
    private readonly client: Channel,
    private readonly sharedOrigins?: IdleOrigins,
  ) {}

  async runOnce(readHead: () => RequestHead): Promise<void> {
    let head: HttpRequest | undefined;
    try {
      head = interpretRequest(readHead());
      if ((await this.serve(head)) === 'tunnel') return;
    } catch (error) {
      if (error instanceof ProxyError) await this.refuse(head, error);
    }
    this.connection.close();
  }

  async run(): Promise<void> {
    const { connection, client } = this;
    const parseHead = (bytes: Buffer): Parsed<RequestHead> | undefined => this.parseHead(bytes);
    for (;;) {
      let head: HttpRequest | undefined;
      let nextStep: NextStep;
      try {
        head = interpretRequest(await client.reader.read(parseHead, BATCHED));
        nextStep = await this.serve(head);
      } catch (error) {
        if (!(error instanceof ProxyError)) return connection.close();
        nextStep = await this.refuse(head, error);
      }
      if (nextStep === 'tunnel') return;
      if (nextStep === 'close' || connection.phase === 'closing' || connection.server.draining)
        return connection.close();
      connection.enter('idle');
      // A client that pipelines without reading must not make answers pile up.
      if (client.congested) await client.drained();
    }
  }

  private parseHead(bytes: Buffer): Parsed<RequestHead> | undefined {
    const { connection } = this;
    const parsed = parseRequestHead(bytes);
    connection.timeoutReply = parsed ? undefined : TOO_SLOW;
    // Some clients send an empty line after a body. That must not start the timer for the next request.
    if (!parsed && bytes.length <= 4 && bytes.every((byte) => byte === 13 || byte === 10)) return undefined;
    connection.enter('handshake');
    if (!parsed) connection.startHandshakeTimer();
    return parsed;
  }

  protected async serve(head: HttpRequest): Promise<NextStep> {
    const { connection } = this;
    const { destination, method } = head;
    if (!destination || (method !== 'CONNECT' && this.isProxyItself(destination))) return this.serveOwn(head);

    const who = connection.settings.authenticate ? await this.logIn(head) : admitWithoutLogin(connection);
    connection.stopHandshakeTimer();
    if (head.maxForwards === 0) return this.answer(head, finalRecipientPage(head), true);
    if (method === 'CONNECT') {
      this.forwarder?.closeIdle();
      await openTunnel(connection, { client: who, protocol: 'connect', destination }, TUNNEL_REPLIES);
      return 'tunnel';
    }
    return this.forward(head, { client: who, protocol: 'http', destination });
  }

  protected protocolOf(head: HttpRequest | undefined): Protocol {
    return head?.method === 'CONNECT' ? 'connect' : 'http';
  }

  protected async forward(head: HttpRequest, incoming: Incoming): Promise<NextStep> {
    this.forwarder ??= new Forwarder(this.connection, this.client, this.sharedOrigins);
    const result = await this.forwarder.forward(head, incoming);
    return typeof result === 'string'
      ? result
      : this.answer(head, errorPage(result.error), result.bodyUnread);
  }

  protected logIn(head: HttpRequest): AdmittedClient | Promise<AdmittedClient> {
    const { connection } = this;
    // A client that is turned away anyway learns nothing about its credentials.
    const credentials = checkClient(connection) ? undefined : singleField(head, 'proxy-authorization');
    if (credentials === undefined) return admitWithoutLogin(connection, NO_CREDENTIALS);
    connection.startHandshakeTimer();
    return admitWithLogin(connection, parseBasic(credentials));
  }

  private isProxyItself({ address, host, port }: Destination): boolean {
    const { peer, server } = this.connection;
    const target = address ?? (isLocalhost(host) ? LOOPBACK_4 : undefined);
    return peer.local && target !== undefined && server.own.find(target, port)?.kind === PROXY.kind;
  }

  /** A request for a page of the proxy's own. */
  private async serveOwn(head: HttpRequest): Promise<NextStep> {
    const { connection } = this;
    // The certificate authority is no client of ours, so its challenge comes before every check.
    const proof = challengePage(head, connection.settings);
    if (proof) return this.answer({ ...head, keepAlive: false }, proof, true);
    const denied = checkClient(connection);
    if (denied) throw denied;

    const { invitations } = connection.settings;
    const route = invitations && invitationRoute(head.path);
    if (!route) return this.answerBeforeLogin(head, this.ownPage(head));
    const { invitationPage } = await import('../invitation/handler.js');
    const page = await invitationPage(head, connection, route, invitations);
    // Its body may have been read, so no request can be told to follow it.
    return this.answerBeforeLogin(head.framing === 0 ? head : { ...head, keepAlive: false }, page);
  }

  private ownPage(head: HttpRequest): Page {
    const { method, path } = head;
    if (!isPacPath(path) || (method !== 'GET' && method !== 'HEAD')) {
      const allow = `Allow: ${isPacPath(path) ? 'GET, HEAD' : 'CONNECT'}\r\n`;
      const forInvited = this.connection.settings.invitations
        ? `; if you were invited, open ${SETUP_PATH}`
        : '';
      return textPage(
        405,
        `this is an HTTP and SOCKS proxy; enter it in your proxy settings, or use its /pac file${forInvited}`,
        allow,
      );
    }
    return pacPage(head, this.connection) ?? textPage(400, 'the PAC file needs a valid Host field');
  }

  private async refuse(head: HttpRequest | undefined, error: ProxyError): Promise<NextStep> {
    reportRefusal(this.connection, this.protocolOf(head), error);
    if (head && error instanceof Denied && (error.refusal === 'login' || error.refusal === 'challenge')) {
      return this.answerBeforeLogin(head, textPage(407, error.message, CHALLENGE));
    }
    this.client.write(formatPage(errorPage(error), CLOSE, head?.method === 'HEAD'));
    return 'close';
  }

  /** Where a login is needed, a client that has not given one must send its next request within the handshake timeout. */
  private async answerBeforeLogin(head: HttpRequest, page: Page): Promise<NextStep> {
    const nextStep = await this.answer(head, page, true);
    if (mustLogIn(this.connection)) this.connection.startHandshakeTimer();
    return nextStep;
  }

  /** Sends a page of our own. The connection stays open only if the request's body can be read and dropped. */
  private async answer(head: HttpRequest, page: Page, bodyUnread: boolean): Promise<NextStep> {
    const { connection, client } = this;
    const { framing } = head;
    const discardable =
      bodyUnread && !head.expectsContinue && (framing === 'chunked' || framing <= MAX_DISCARDED_BYTES);
    // A connection that stayed open after a 429 would be one more than its person may have.
    const mayStay = connection.mayKeepAlive && page.status !== 429;
    const keepAlive = head.keepAlive && mayStay && (framing === 0 || discardable);
    connection.stopHandshakeTimer();
    connection.enter('handshake');
    client.write(formatPage(page, connectionLine(head, keepAlive), head.method === 'HEAD'));
    if (!keepAlive) return 'close';
    if (framing === 0) return 'next';

    connection.startHandshakeTimer();
    const discarded = await discardBody(client, createBodyDecoder(framing, false), MAX_DISCARDED_BYTES);
    connection.stopHandshakeTimer();
    return discarded ? 'next' : 'close';
  }
}

export function serveHttp(connection: Connection, client: Channel): Promise<void> {
  return new HttpSession(connection, client).run();
}

/** For an HTTP/2 stream, which comes with its head. */
export function serveOneRequest(
  connection: Connection,
  readHead: () => RequestHead,
  origins: IdleOrigins,
): Promise<void> {
  return new HttpSession(connection, connection.client, origins).runOnce(readHead);
}
