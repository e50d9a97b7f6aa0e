/** Holds connections that are already open to a change: the turn of a profile's hours, a reload, or a change from the page. */
import { ProxyError } from '../net/proxy-error.js';
import { underProfiles } from '../routing/asker.js';
import { Blocked } from '../routing/blocked.js';
import type { Block, Question } from '../routing/verdict.js';
import { sameProfiles } from '../rules/profiles.js';
import { recheckClient, USER_REMOVED } from './admission.js';
import { renewAsker, updateLimits } from './admit-request.js';
import type { AdmittedRouter } from './admitted.js';
import type { Connection } from './connection.js';
import type { Request } from './request.js';

/** Says why a request must end. It has its new profiles, and `before` are those that it had. */
export type Check = (
  connection: Connection,
  request: Request,
  before: readonly string[],
) => ProxyError | undefined;

const DIAL_POLL_MS = 50;

function blockUnder(
  { settings }: Connection,
  { question }: Request,
  profiles: readonly string[],
): Block | undefined {
  return settings.router.decide({ ...question, asker: underProfiles(question.asker, profiles) }).blocked;
}

/** Only what the turn itself blocks. A tunnel that an earlier reload let go on is left alone. */
export const afterTurn: Check = (connection, request, before) => {
  const { profiles } = request.asker;
  const now = sameProfiles(before, profiles) ? undefined : blockUnder(connection, request, profiles);
  if (!now || !blockUnder(connection, request, before)) return now && new Blocked(now);
  const begun = profiles.filter((name) => !before.includes(name));
  const byBegun = blockUnder(connection, request, begun);
  return byBegun?.rule.profile === undefined ? undefined : new Blocked(byBegun);
};

/** All that a new request would be refused for. */
export const afterReload: Check = (connection, request) => {
  const { blocked } = connection.settings.router.decide(request.question);
  return recheckClient(connection, request.client) ?? (blocked && new Blocked(blocked));
};

/**
 * Only what the change itself blocks. A tunnel that was let go on before is left alone, unless a new block matches it,
 * or a profile that the change brought into force.
 */
export function afterChange(
  earlier: AdmittedRouter,
  matchesNewBlock: (question: Question) => boolean,
): Check {
  return (connection, request, before) => {
    const { question } = request;
    const { blocked } = connection.settings.router.decide(question);
    if (!blocked) return undefined;
    const wasLetGoOn = earlier.decide({ ...question, asker: underProfiles(question.asker, before) }).blocked;
    return wasLetGoOn && !matchesNewBlock(question)
      ? afterTurn(connection, request, before)
      : new Blocked(blocked);
  };
}

/** If it was logged as connected, its end gets a line of its own. */
function reportEnd(request: Request, error: ProxyError): void {
  (request.isOpen ? request.again() : request).fail(error);
}

function endIfRefused(
  connection: Connection,
  request: Request,
  before: readonly string[],
  check: Check,
): void {
  const { activity, phase } = connection;
  if (phase === 'dialling' && connection.request === request) {
    const refusal = check(connection, request, before);
    if (refusal instanceof Blocked) connection.abortDial(refusal);
    // Its address is not known before the dial is over.
    return void setTimeout(endIfRefused, DIAL_POLL_MS, connection, request, before, check).unref();
  }
  if (!activity?.forget && !(connection.request === request && connection.isTransferring)) return;
  // Datagrams that were refused, or still wait for their check, are checked afresh when the next one comes.
  if (activity?.forget && !request.isOpen) return activity.forget(request);
  const error = check(connection, request, before);
  if (!error) return;
  reportEnd(request, error);
  if (activity?.forget) activity.forget(request);
  else connection.destroy();
}

function requestsOf({ activity, request }: Connection): Iterable<Request> {
  return activity?.requests?.() ?? (request ? [request] : []);
}

/** Ends whatever these users have logged in for, also a handshake that has not named its destination yet. */
export function closeAllOf(connections: Iterable<Connection>, users: ReadonlySet<string>): void {
  const error = new ProxyError('blocked', USER_REMOVED);
  for (const connection of [...connections]) {
    const { loginName } = connection;
    if (loginName === undefined || !users.has(loginName)) continue;
    for (const each of requestsOf(connection)) reportEnd(each, error);
    connection.destroy();
  }
}

/** Without a `check`, only their profiles and limits are brought up to date. */
export function recheckAll(connections: Iterable<Connection>, check: Check | undefined): void {
  for (const connection of connections) {
    const { request, activity, phase } = connection;
    const earlier = activity?.owner ?? request?.asker;
    if (!earlier || phase === 'closing') continue;
    const asker = renewAsker(connection, earlier);
    for (const each of requestsOf(connection)) {
      const before = each.asker.profiles;
      each.asker = asker;
      if (check) endIfRefused(connection, each, before, check);
    }
    if (!connection.ended) updateLimits(connection, asker);
  }
}
