import type { HttpUpstream } from '../../connectors/connector.js';
import { blameUpstream } from '../../connectors/hops/hop.js';
import { type Authorization, Challenged } from '../../connectors/hops/http-login.js';
import { ProxyError } from '../../net/proxy-error.js';
import { type BodyDecoder, createBodyDecoder } from '../../wire/http-body.js';
import { HttpError, type ResponseHead } from '../../wire/http-head.js';
import type { HttpRequest } from '../../wire/http-request.js';
import { absoluteTarget, formatRequest } from '../../wire/http-rewrite.js';
import { BodyCopy } from './body-copy.js';
import type { Message } from './body-pump.js';

/** A client's request as we send it on. It lasts over all the times that it is sent. */
export class OutgoingRequest {
  /** Whether any of the body has been taken from the client. */
  bodyTouched = false;
  private readonly decoder: BodyDecoder;
  private upstream: HttpUpstream | undefined;
  private authorization: Authorization | undefined;
  private copy: BodyCopy | undefined;

  constructor(readonly head: HttpRequest) {
    this.decoder = createBodyDecoder(head.framing, false);
  }

  /** What to write to the origin, or to the HTTP upstream that stands before it. */
  messageFor(upstream: HttpUpstream | undefined): Message {
    const { head, decoder } = this;
    if (upstream !== this.upstream) this.authorization = upstream?.authorize();
    this.upstream = upstream;
    const { authorization } = this;
    if (head.framing !== 0 && authorization?.hasLogin)
      this.copy ??= new BodyCopy(authorization.mayBeChallenged);
    return {
      head: formatRequest(head, authorization?.fields(head.method, absoluteTarget(head))),
      decoder,
      untilClose: false,
      chunked: head.framing === 'chunked',
      connectionOptions: head.connectionOptions,
      copy: this.copy,
    };
  }

  /** Takes the final answer. For a 407 it throws: `Challenged` if the request is to be sent again. */
  checkLogin(response: ResponseHead): void {
    const { upstream, authorization, copy } = this;
    if (response.status !== 407) {
      authorization?.accepted(response);
      return copy?.drop();
    }
    // Passed on, it would make the client give its proxy password to someone else.
    if (!upstream || !authorization) throw new HttpError('it asks for a proxy login');
    try {
      authorization.challenged(response);
    } catch (error) {
      throw blameUpstream(upstream.label, error);
    }
    if (!copy || copy.pieces) throw new Challenged();
    authorization.giveUp();
    const problem = 'it asked for a new login after more of the body than is kept; send the request again';
    throw new ProxyError('failed', `upstream ${upstream.label}: ${problem}`, { side: 'unknown' });
  }

  /** For a request that has failed, so an upload that was paused is not resumed. */
  dropCopy(): void {
    this.copy?.stopWaiting();
    this.copy?.drop();
  }
}
