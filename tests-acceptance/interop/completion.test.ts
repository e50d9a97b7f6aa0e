// Each shell runs on a terminal of its own, where the test types a line and a Tab.
import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { file, folder } from '../../test/support/servers.js';
import { cleanEnv, finish, PATIENTLY } from '../support/leproxy.js';

/** How each starts without the user's own files, and loads a script. */
const SHELLS = {
  bash: ['bash --norc --noprofile', (path) => `eval "$(cat ${path})"`],
  zsh: ['zsh -f', (path) => `eval "$(cat ${path})"`],
  fish: ['fish --no-config --private', (path) => `cat ${path} | source`],
} as const;

/** What is typed before the Tab, and the arguments that the line then has. */
const LINES = {
  ini: 'init',
  'init ho': 'init home',
  'init home adbl': 'init home adblock.txt',
  'completion z': 'completion zsh',
  '--allow-unp': '--allow-unprotected',
  '127.0.0.1:8080 --block=a.test:25 --block-priv': '127.0.0.1:8080 --block=a.test:25 --block-private',
  '--block-list=adbl': '--block-list=adblock.txt',
  '--block-list adbl': '--block-list adblock.txt',
  '--config=my': '--config=my proxy.toml',
  '--state-dir=adm': '--state-dir=admin',
  '--log-format=j': '--log-format=json',
  '--log-format j': '--log-format json',
  '--block=adbl': '--block=adbl',
  '--js': '--js',
  'explain a.test --js': 'explain a.test --json',
  '--users=users che': '--users=users check',
  'explain a.test --block-list=adbl': 'explain a.test --block-list=adblock.txt',
  'check --block-priv': 'check --block-private',
  'passwd adbl': 'passwd adblock.txt',
  'passwd users ann --del': 'passwd users ann --delete',
  'run --lea': 'run --learn',
  'run --keep-socket=adbl': 'run --keep-socket=adblock.txt',
  'run --publish=3000 --hide-s': 'run --publish=3000 --hide-sockets',
  '--public-address=a.test inv': '--public-address=a.test invite',
  'invite ann --state-d': 'invite ann --state-dir',
  'init server --na': 'init server --name',
  'services youtu': 'services youtube',
  'run --learn=x -- sha256s': 'run --learn=x -- sha256sum',
};

describe.each(Object.entries(SHELLS))('%s', (name, [start, load]) => {
  test('completes commands, flags, choices, files and folders', async () => {
    const [home, cwd] = [folder(), folder()];
    const script = file('script', (await finish(['completion', name])).stdout, home);
    for (const each of ['adblock.txt', 'my proxy.toml', 'admin.txt']) file(each, '', cwd);
    mkdirSync(join(cwd, 'admin'));
    // In place of the real command, it shows its arguments.
    chmodSync(file('leproxy', '#!/bin/sh\necho "<<$*>>"\n', home), 0o755);

    const env = { ...cleanEnv, HOME: home, TERM: 'xterm', PATH: `${home}:${process.env.PATH}` };
    const shell = spawn('script', ['--quiet', '--command', `stty cols 200 rows 50; ${start}`, '/dev/null'], {
      cwd,
      env,
    });
    onTestFinished(() => void shell.kill('SIGKILL'));
    let screen = '';
    shell.stdout.on('data', (text) => (screen += text));
    async function type(keys) {
      screen = '';
      shell.stdin.write(`${keys}\n`);
      await expect.poll(() => screen, PATIENTLY).toMatch(/<<.*>>/);
      // zsh adds the = of a flag, and takes the / of a folder away again.
      return /<<(.*?)[=/]?>>/.exec(screen)[1];
    }

    await type(`${load(script)}; leproxy ready`);
    const found = {};
    for (const typed of Object.keys(LINES)) found[typed] = await type(`leproxy ${typed}\t`);
    expect(found).toEqual(LINES);
  });
});
