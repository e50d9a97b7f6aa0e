import { unescape } from 'node:querystring';

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** Reads the percent-encoded `user:pass` of a URL. A stray `%` stays as it is. */
export function parseUserInfo(text: string): Login {
  const [user = '', ...password] = text.split(':');
  return { user: unescape(user), password: unescape(password.join(':')) };
}

const SOCKET_PATH = /^(?:(.*?)@)?(\.{0,2}\/.*)$/s;

/** Splits `[user:pass@]place`, where the place is a socket path or else an authority. */
export function splitLogin(text: string): { login: Login | undefined; place: string; isPath: boolean } {
  const path = /^\.{0,2}\//.test(text) ? [text, undefined, text] : SOCKET_PATH.exec(text);
  const [, userInfo, place = ''] = path ?? /^(?:(.*)@)?(.*)$/s.exec(text) ?? [];
  return {
    login: userInfo === undefined ? undefined : parseUserInfo(userInfo),
    place,
    isPath: path !== null,
  };
}
