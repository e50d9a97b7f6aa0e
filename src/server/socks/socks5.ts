import type { Channel } from '../../io/channel.js';
import { BATCHED } from '../../io/channel-reader.js';
import { Destination } from '../../net/destination.js';
import { ProxyError } from '../../net/proxy-error.js';
import * as socks5 from '../../wire/socks5.js';
import {
  admitWithLogin,
  admitWithoutLogin,
  checkClient,
  Denied,
  mustLogIn,
  needsTls,
  reportRefusal,
} from '../admission.js';
import type { Incoming } from '../admit-request.js';
import type { AdmittedClient } from '../admitted.js';
import type { Connection } from '../connection.js';
import { openTunnel, type TunnelReplies } from '../open-tunnel.js';
import { socks5Code } from '../replies.js';
import { bind } from './bind.js';

const { Command, Method, Reply } = socks5;

const REPLIES: TunnelReplies = {
  success: socks5.formatReply(Reply.succeeded),
  failure: (error) => socks5.formatReply(socks5Code(error)),
};
const NO_LOGIN_NEEDED = Buffer.from([socks5.VERSION, Method.none]);
const SEND_LOGIN = Buffer.from([socks5.VERSION, Method.password]);
const NO_METHOD = Buffer.from([socks5.VERSION, Method.unacceptable]);
const LOGIN_ACCEPTED = Buffer.from([socks5.LOGIN_VERSION, 0]);
const LOGIN_REFUSED = Buffer.from([socks5.LOGIN_VERSION, 1]);

/**
 * Runs the steps before the request, and answers a failure in them. A client that is not admitted
 * passes with its password unchecked, since only the reply to its request has a code for that.
 */
async function greet(connection: Connection, client: Channel): Promise<AdmittedClient | Denied> {
  const methods = await client.reader.read(socks5.parseGreeting, BATCHED);
  const denied = checkClient(connection);
  const mayGoWithout = methods.includes(Method.none) && !mustLogIn(connection);
  const offersLogin = connection.settings.authenticate !== undefined && methods.includes(Method.password);
  if (denied ? methods.includes(Method.none) : mayGoWithout && !offersLogin) {
    client.write(NO_LOGIN_NEEDED);
    return denied ?? admitWithoutLogin(connection);
  }
  if (!methods.includes(Method.password) || needsTls(connection)) {
    client.write(NO_METHOD);
    throw denied ?? new Denied('login', 'the client offers no login method that is accepted');
  }
  client.write(SEND_LOGIN);
  try {
    const login = await client.reader.read(socks5.parseLogin, BATCHED);
    // Some clients, such as Java's, always offer a login, and send an empty password if they have none.
    const isEmpty = mayGoWithout && login?.password === '';
    const who = denied ?? (isEmpty ? admitWithoutLogin(connection) : await admitWithLogin(connection, login));
    client.write(LOGIN_ACCEPTED);
    return who;
  } catch (error) {
    if (error instanceof ProxyError) client.write(LOGIN_REFUSED);
    throw error;
  }
}

export async function serveSocks5(connection: Connection, client: Channel): Promise<void> {
  let who, destination, isBind;
  try {
    who = await greet(connection, client);
    const { code: command, host, port } = await client.reader.read(socks5.parseMessage, BATCHED);
    if (who instanceof Denied) throw who;
    if (command === Command.udpAssociate && connection.settings.udp && connection.reached) {
      const { associate } = await import('./udp-associate.js');
      return await associate(connection, client, who, { host, port });
    }
    isBind = command === Command.bind && connection.settings.bind !== undefined;
    if (command !== Command.connect && !isBind)
      throw new socks5.Unsupported('the SOCKS5 command is not supported', Reply.unknownCommand);
    destination = isBind ? Destination.ofPeer(host, port) : Destination.of(host, port);
  } catch (error) {
    if (error instanceof ProxyError) reportRefusal(connection, 'socks5', error);
    if (error instanceof ProxyError && who) client.write(REPLIES.failure(error));
    return connection.close();
  }
  const incoming: Incoming = { client: who, protocol: 'socks5', destination };
  if (!isBind) return openTunnel(connection, incoming, REPLIES);
  return bind(connection, incoming, REPLIES, (address, port) =>
    socks5.formatMessage(Reply.succeeded, address, port),
  );
}
