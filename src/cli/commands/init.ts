import { open, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { UsageError } from '../../net/usage-error.js';
import { printLines } from '../../log/terminal.js';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { shellWord } from '../../net/text.js';
import { ExitCode } from '../exit-code.js';
import { TEMPLATES, USERS_FILE } from '../templates.js';

function remedy(path: string, error: unknown): string {
  const code = errorCode(error);
  if (code === 'ENOENT') return `; make its folder first: mkdir -p ${shellWord(dirname(path))}`;
  return code === 'EACCES' ? '; use sudo, or name a file in a folder of your own' : '';
}

/** Gives false if anything is at that path, a link to nowhere too. */
async function create(path: string, text: string, mode: number): Promise<boolean> {
  try {
    const handle = await open(path, 'wx', mode);
    try {
      await handle.writeFile(text);
    } catch (error) {
      await rm(path);
      throw error;
    } finally {
      await handle.close();
    }
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw new UsageError(`cannot write ${path}: ${describeError(error)}${remedy(path, error)}`);
  }
}

export async function init(name: keyof typeof TEMPLATES, path: string): Promise<number> {
  const { text, hasUsers, steps } = TEMPLATES[name];
  const users = join(dirname(path), USERS_FILE);
  const otherName = `name another file: leproxy init ${name} ${shellWord(join(dirname(path), `new-${basename(path, '.toml')}.toml`))}`;
  if (hasUsers && basename(path) === USERS_FILE)
    throw new UsageError(`${path} is the name of the users file; ${otherName}`);
  if (!(await create(path, text, 0o644)))
    throw new UsageError(`${path} already exists, and is left as it is; ${otherName}`);
  // Empty, it admits nobody and still passes `check`.
  const madeUsers = hasUsers && (await create(users, '', 0o600));

  await printLines([
    `Wrote ${path}${madeUsers ? `, and the empty users file ${users}` : ''}.`,
    ...(hasUsers && !madeUsers ? [`It admits the users who are already in ${users}.`] : []),
    '',
    'Next steps:',
    ...steps(shellWord(path), shellWord(users)).flatMap(([sentence, command], index) => [
      `  ${index + 1}. ${sentence}`,
      ...(command ? [`       ${command}`] : []),
    ]),
  ]);
  return ExitCode.ok;
}
