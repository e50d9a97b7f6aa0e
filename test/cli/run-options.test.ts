import { expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/arguments.js';
import { readRunLayers } from '../../src/run/settings.js';

test('all that follows -- is the command, and the address in the environment is left aside', () => {
  const args = ['run', '--learn', 'hosts', '--block=a.test', '--', 'npm', '--help', '--', 'run'];
  expect(parseArguments(args, { LEPROXY_LISTEN: ':1' })).toEqual({
    name: 'run',
    commandLine: { given: { block: ['a.test'] }, configPath: undefined },
    options: { command: ['npm', '--help', '--', 'run'], learnPath: 'hosts', isolate: true },
  });
});

test.each([
  ['run', /command after --/],
  ['run --', /command after --/],
  ['run npm ci', /command after --/],
  ['run :8080 -- npm', /no address/],
  ['run --learn --no-log -- npm', /--learn needs a value/],
  ['run --keep-socket=agent -- npm', /goes with --hide-sockets/],
  ['run --hide-sockets --keep-socket --no-log -- npm', /--keep-socket needs a value/],
  ['run --hide-sockets --no-isolation -- npm', /does not go with --no-isolation/],
  ['run --learn=hosts ls -d .', /command after --, as in/],
  ['run -p 3000 -- npm', /--publish/],
  ['--learn=hosts', /with run/],
  ['check --no-isolation', /with run/],
  ['--replay=log', /with check/],
])('leproxy %s is a usage error', (line, message) => {
  expect(() => parseArguments(line.split(' '), {})).toThrow(message);
});

test.each(['--workers=2', '--keep-history=1d', '--users=file', '--udp'])(
  '%s does not go with run',
  async (flag) => {
    const { commandLine } = parseArguments(['run', flag, '--', 'true'], {});
    await expect(readRunLayers(commandLine)).rejects.toThrow('is for a server');
  },
);

test('an empty --keep-socket, as from a variable that is not set, keeps none', () => {
  const { options } = parseArguments(['run', '--hide-sockets', '--keep-socket=', '--', 'true'], {});
  expect(options.keptSockets).toEqual([]);
});
