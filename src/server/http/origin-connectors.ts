/** The ways in which a plain request's dial differs from a tunnel's. */
import type { Connector } from '../../connectors/connector.js';
import { timeout } from '../../connectors/timeout.js';
import { tls } from '../../connectors/tls.js';
import type { HttpRequest } from '../../wire/http-request.js';

/** The answer to TRACE, and to Microsoft's TRACK, is the request itself. Some proxies ignore a method's case. */
export const isReflected = ({ method }: HttpRequest): boolean =>
  method.length === 5 && /^trac[ek]$/i.test(method);

/** For `GET https://…`. The handshake gets a limit of its own, since each route has its own for the dial. */
function overTls(connector: Connector, handshakeMs: number): Connector {
  return {
    async connect(destination, context) {
      const outbound = await connector.connect(destination, { ...context, plainHttp: false });
      const secure = tls({ connect: () => Promise.resolve(outbound) }, { ALPNProtocols: ['http/1.1'] });
      return timeout(secure, handshakeMs).connect(destination, context);
    },
  };
}

export function connectorFor(head: HttpRequest, connector: Connector, connectTimeout: number): Connector {
  if (head.secure) return overTls(connector, connectTimeout);
  if (!head.needsTunnel && !isReflected(head)) return connector;
  const change = head.needsTunnel ? { plainHttp: false } : { reflected: true };
  return { connect: (destination, context) => connector.connect(destination, { ...context, ...change }) };
}
