/** Answers the link of an invitation, and those who come back with their login to set up another device. */
import type { Invitations } from '../../logins/invitations.js';
import type { Login } from '../../net/login.js';
import { ProxyError } from '../../net/proxy-error.js';
import { HttpError, singleField } from '../../wire/http-head.js';
import { type HttpRequest, parseBasic } from '../../wire/http-request.js';
import { admitWithLogin, Denied, LOGIN_REQUIRED, reportRefusal } from '../admission.js';
import type { Connection } from '../connection.js';
import { ownAuthority } from '../http/pac.js';
import { type Page, textPage } from '../replies.js';
import { appleProfile, PROFILE_TYPE } from './apple-profile.js';
import { type ClientSettings, pacUrl, proxyUrl, setupUrl } from './client-settings.js';
import { readForm } from './form.js';
import { PRIVATE_FIELDS } from './layout.js';
import { busyPage, loginNeededPage, loginPage, notFoundPage, setupPage, welcomePage } from './pages.js';
import type { Route } from './paths.js';
import { prefersJson, systemsOf } from './visitor.js';

const CHALLENGE = 'WWW-Authenticate: Basic realm="LeProxy", charset="UTF-8"\r\n';
const METHODS = { invite: ['GET', 'HEAD', 'POST'], setup: ['GET', 'HEAD'], profile: ['GET', 'HEAD', 'POST'] };

/** One request, and the server as its sender is to be told of it. */
interface Visit {
  readonly head: HttpRequest;
  readonly connection: Connection;
  readonly server: Omit<ClientSettings, keyof Login>;
}

function describeServer(head: HttpRequest, connection: Connection): Visit['server'] {
  const { invitations, http2 = false, udp } = connection.settings;
  const address = invitations?.address ?? ownAuthority(head.authority, connection)?.replace(/:443$/, '');
  if (address === undefined) throw new HttpError('this page needs a valid Host field');
  return { address, http2, udp: udp !== undefined };
}

function showSettings({ head, server }: Visit, login: Login, render: typeof loginPage): Page {
  const settings = { ...login, ...server };
  if (!prefersJson(head)) return render(settings, systemsOf(head));
  const answer = {
    user: login.user,
    password: login.password,
    proxy: proxyUrl(settings),
    pac: pacUrl(settings),
    setup: setupUrl(settings),
    mobileconfig: server.http2 ? appleProfile(settings) : undefined,
  };
  return { status: 200, type: 'application/json', body: `${JSON.stringify(answer)}\n` };
}

async function openLink(visit: Visit, invitations: Invitations, token: string): Promise<Page> {
  const { head, connection, server } = visit;
  // The store bounds this wait. Our own timer could end the connection once the link is used up.
  connection.stopHandshakeTimer();
  try {
    if (head.method === 'POST') {
      const login = await invitations.accept(token, connection.peer);
      if (login) return showSettings(visit, login, loginPage);
    } else {
      const user = await invitations.find(token, connection.peer);
      if (user !== undefined) return welcomePage(user, server.address, systemsOf(head));
    }
  } catch (error) {
    // Any other error might quote the token.
    throw new Denied('busy', error instanceof ProxyError ? error.message : 'the link could not be checked');
  }
  throw new Denied('login', 'the invitation is wrong, used or expired');
}

/** A page that has just shown the password posts it back, so that nobody has to type it and no URL holds it. */
async function logIn({ head, connection }: Visit): Promise<Login> {
  const credentials =
    head.method === 'POST'
      ? (await readForm(head, connection)).get('login')
      : singleField(head, 'authorization');
  const login = parseBasic(credentials ?? undefined);
  if (!login) throw new Denied(credentials ? 'login' : 'challenge', LOGIN_REQUIRED);
  connection.startHandshakeTimer();
  await admitWithLogin(connection, login);
  return login;
}

async function answer(visit: Visit, route: Route, invitations: Invitations): Promise<Page> {
  if (route.page === 'invite') return openLink(visit, invitations, route.token);
  const login = await logIn(visit);
  if (route.page === 'setup') return showSettings(visit, login, setupPage);
  return { status: 200, type: PROFILE_TYPE, body: appleProfile({ ...login, ...visit.server }) };
}

function refusalPage({ refusal, message }: Denied, route: Route, method: string): Page {
  if (refusal === 'busy') return busyPage(message);
  if (route.page === 'invite') return notFoundPage();
  // What a browser would ask for has no place in the form that it sends again.
  return method === 'POST' ? loginNeededPage(403) : { ...loginNeededPage(401), fields: CHALLENGE };
}

async function choosePage(
  head: HttpRequest,
  connection: Connection,
  route: Route,
  invitations: Invitations,
): Promise<Page> {
  if (!connection.secure) return textPage(403, 'TLS is required; open this page with https://');
  const methods = METHODS[route.page];
  if (!methods.includes(head.method))
    return textPage(405, 'open this page in a browser', `Allow: ${methods.join(', ')}\r\n`);
  try {
    return await answer({ head, connection, server: describeServer(head, connection) }, route, invitations);
  } catch (error) {
    if (!(error instanceof Denied)) throw error;
    reportRefusal(connection, 'http', error);
    return refusalPage(error, route, head.method);
  }
}

/** For a client that has passed `checkClient`. It may read the body of a POST. */
export async function invitationPage(...request: Parameters<typeof choosePage>): Promise<Page> {
  const page = await choosePage(...request);
  return { ...page, fields: PRIVATE_FIELDS + (page.fields ?? '') };
}
