import { asIntercepted, type HttpRequest } from '../../wire/http-request.js';
import { admitConnectionByAddress } from '../admission.js';
import type { Connection } from '../connection.js';
import type { Protocol } from '../events.js';
import type { NextStep } from '../http/forwarder.js';
import { HttpSession } from '../http/handler.js';

/** Plain HTTP on a transparent port. Each request goes to its Host, and none is for the proxy itself. */
export class InterceptedSession extends HttpSession {
  constructor(
    connection: Connection,
    private readonly port: number,
  ) {
    super(connection, connection.client);
  }

  protected override serve(head: HttpRequest): Promise<NextStep> {
    const client = admitConnectionByAddress(this.connection);
    const request = asIntercepted(head, this.port);
    this.connection.stopHandshakeTimer();
    return this.forward(request, { client, protocol: 'transparent', destination: request.destination });
  }

  protected override protocolOf(): Protocol {
    return 'transparent';
  }
}
