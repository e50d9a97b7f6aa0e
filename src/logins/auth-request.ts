/** One question to the login service, as nginx's `auth_request` puts it. */
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { withoutZone } from '../net/address.js';
import { ignore } from '../net/ignore.js';
import { decodeLoginText, type Login, splitGroups } from '../net/login.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { formatBasic } from '../wire/http-request.js';
import { isUserName } from './htpasswd.js';
import type { Identity, LoginServiceOptions } from './identity.js';

/** Two questions in a row still end before the default handshake timeout. */
const DEADLINE_MS = 4000;
const MAX_SOCKETS = 64;
/** It bounds the groups too. To cut their list short would free someone of a profile. */
const MAX_HEAD_BYTES = 32 * 1024;

/** Clients read the cause too, and Node's own words would name the service's host. */
const CAUSES: Record<string, string | undefined> = {
  ABORT_ERR: `it did not answer within ${DEADLINE_MS / 1000} s`,
  ENOTFOUND: 'its name was not found',
  EPROTO: 'the TLS handshake failed, as it does if the service speaks plain HTTP',
  ERR_TLS_CERT_ALTNAME_INVALID: 'its certificate is for another name',
  HPE_HEADER_OVERFLOW: `its answer has over ${MAX_HEAD_BYTES / 1024} KiB of header fields`,
};

/** Gives nothing for a refusal. Rejects at a fault, with a message that has no part of the URL or the login. */
export type AuthRequest = (login: Login, address: string | undefined) => Promise<Person | undefined>;
export type Person = Omit<Identity, 'maxAgeMs'>;

export class UnexpectedStatus extends Error {
  constructor(readonly status: number) {
    super(`it answered with status ${status}`);
  }
}

function describeFault(error: unknown): string {
  return (
    CAUSES[errorCode(error) ?? ''] ?? describeError(error instanceof AggregateError ? error.errors[0] : error)
  );
}

function readAnswer(
  { statusCode = 0, headersDistinct }: http.IncomingMessage,
  asked: string,
): Person | undefined {
  if (statusCode === 401 || statusCode === 403) return undefined;
  if (statusCode < 200 || statusCode > 299) throw new UnexpectedStatus(statusCode);
  const linesOf = (name: string): string[] =>
    (headersDistinct[name] ?? []).map((line) => decodeLoginText(Buffer.from(line, 'latin1')));
  const [user = asked, ...others] = new Set(linesOf('remote-user').filter(Boolean));
  if (others.length > 0 || !isUserName(user)) throw new Error('its Remote-User is not one valid user name');
  return { user, groups: splitGroups(linesOf('remote-groups')) };
}

export function createAuthRequest({ url, publicAddress }: LoginServiceOptions): AuthRequest {
  const target = Object.assign(new URL(url), { username: '', password: '' });
  const { Agent, request } = target.protocol === 'https:' ? https : http;
  // Node's global agent may follow the proxy variables.
  const agent = new Agent({ maxSockets: MAX_SOCKETS });
  const ownFields = {
    // A kept connection may close under the next question, which would look like a fault.
    Connection: 'close',
    'User-Agent': `leproxy/${LEPROXY_VERSION}`,
    // There is no default: a service may let everyone through to its own name, whatever the password.
    ...(publicAddress && { 'X-Original-URL': `https://${publicAddress}/`, 'X-Original-Method': 'GET' }),
  };

  return async (login, address) => {
    const from = address && withoutZone(address);
    const headers = {
      ...ownFields,
      Authorization: formatBasic(login),
      ...(from && { 'X-Forwarded-For': from, 'X-Real-IP': from }),
    };
    const question = request(target, { agent, headers, maxHeaderSize: MAX_HEAD_BYTES }).on('error', ignore);
    // By default, Node drops the fields after the first thousand.
    question.maxHeadersCount = 0;
    try {
      const signal = AbortSignal.timeout(DEADLINE_MS);
      const [answer] = (await once(question.end(), 'response', { signal })) as [http.IncomingMessage];
      return readAnswer(answer.on('error', ignore), login.user);
    } catch (error) {
      throw error instanceof UnexpectedStatus ? error : new Error(describeFault(error), { cause: error });
    } finally {
      // The body is of no use, and may have no end.
      question.destroy();
    }
  };
}
