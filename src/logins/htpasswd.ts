/** The users file, as Apache's htpasswd writes it. */
import { invalid } from '../net/proxy-error.js';

/** From user name to password hash. */
export type Users = ReadonlyMap<string, string>;

// Costs beyond 17 are more than htpasswd writes, and take minutes to check.
const BCRYPT = /^\$2[aby]\$(?:0[4-9]|1[0-7])\$[./A-Za-z\d]{53}$/;
const APR1 = /^\$apr1\$[^$\s]{1,8}\$[./A-Za-z\d]{22}$/;

function splitLine(line: string): { user: string; hash: string } | undefined {
  const text = line.trim();
  if (text === '' || text.startsWith('#')) return undefined;
  const [user = '', hash = ''] = text.split(':');
  return { user: user.trimEnd(), hash: hash.replace(/\s+#.*/, '').trim() };
}

/** Errors never quote a line, since it may hold a password in the clear. */
export function parseUsers(text: string): Users {
  const users = new Map<string, string>();
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const entry = splitLine(line);
    if (!entry) continue;
    if (!entry.user || !entry.hash)
      throw invalid(`line ${index + 1} is not user:hash; leproxy passwd writes such lines`);
    if (!BCRYPT.test(entry.hash) && !APR1.test(entry.hash)) {
      throw invalid(
        `line ${index + 1} has a hash that is neither bcrypt nor $apr1$; set it again with leproxy passwd`,
      );
    }
    // As in Apache, the first line for a name counts.
    if (!users.has(entry.user)) users.set(entry.user, entry.hash);
  }
  return users;
}

export function isUserName(user: string): boolean {
  return Buffer.byteLength(user) <= 255 && /^(?![#\s])[^:\p{Cc}]+(?<!\s)$/u.test(user);
}

export function checkUserName(user: string): void {
  if (!isUserName(user)) {
    throw invalid(
      'a user name has 1 to 255 bytes, no colon or control character, and no # or blank at its edge',
    );
  }
}

/** Sets a user's hash, or with none removes the user. All other lines stay as they are. */
export function editUsers(
  text: string,
  user: string,
  hash: string | undefined,
): { text: string; existed: boolean } {
  const lineEnd = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const lines = text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
  const isTheirs = (line: string): boolean => splitLine(line)?.user === user;
  const at = lines.findIndex(isTheirs);
  const kept = lines
    .filter((line) => !isTheirs(line))
    .map((line) => (/[\r\n]$/.test(line) ? line : line + lineEnd));
  if (hash !== undefined) kept.splice(at < 0 ? kept.length : at, 0, `${user}:${hash}${lineEnd}`);
  return { text: kept.join(''), existed: at >= 0 };
}
