// A signal to the whole group reaches its processes in no fixed order, and may find a worker without its handlers.
import { describe, expect, onTestFinished, test } from 'vitest';
import { echoServer, file } from '../test/support/servers.js';
import { dial } from '../test/support/wire.js';
import { finish, PATIENTLY, start } from './support/leproxy.js';
import { hasHandlers, stateOf, workersOf } from './support/workers.js';

async function starting() {
  const run = start(['127.0.0.1:0', '--workers=2', '--shutdown-timeout=0']);
  await expect.poll(() => workersOf(run), { ...PATIENTLY, interval: 2 }).toHaveLength(2);
  return { run, workers: workersOf(run) };
}

async function expectToServeAndStop(run) {
  const echo = await echoServer();
  const port = Number((await run.output(/now listening on http:\/\/\S+:(\d+) \(/))[1]);
  // On a loaded machine the signal may have come after the start, and the workers are then being replaced.
  await expect.poll(async () => (await dial(port)).connect(echo.authority), PATIENTLY).toBe(200);
  await expect.poll(() => workersOf(run).filter(hasHandlers), PATIENTLY).toHaveLength(2);
  run.child.kill('SIGTERM');
  expect(await run.exit).toBe(0);
}

describe('the start goes on', () => {
  test.each(['SIGTERM', 'SIGINT', 'SIGHUP'])(
    'when %s ends workers that have no handlers yet',
    async (signal) => {
      const { run, workers } = await starting();
      for (const pid of workers) process.kill(pid, signal);
      await expectToServeAndStop(run);
    },
  );

  test('when SIGTERM reaches a worker that waits for another', async () => {
    const { run, workers } = await starting();
    const [waiting, slow] = workers;
    onTestFinished(() => void (stateOf(slow) && process.kill(slow, 'SIGCONT')));
    process.kill(slow, 'SIGSTOP');
    await expect.poll(() => hasHandlers(waiting), PATIENTLY).toBe(true);
    process.kill(waiting, 'SIGTERM');
    process.kill(slow, 'SIGCONT');
    await expectToServeAndStop(run);
  });

  test('after SIGHUP to every process, and the reload follows', async () => {
    const { run, workers } = await starting();
    for (const pid of [...workers, run.child.pid]) process.kill(pid, 'SIGHUP');
    await run.output(/Reloaded the settings/);
    await expectToServeAndStop(run);
    expect(run.stderr).toBe('');
  });
});

test.each([
  ['code 3', 'process.exit(3)'],
  // After it has said that it is ready, as when large lists do not fit its memory.
  ['code 4', 'process.on("message", ({ call }) => call === "start" && process.exit(4))'],
  ['SIGKILL', 'process.kill(process.pid, "SIGKILL")'],
  ['SIGHUP', 'process.kill(process.pid, "SIGHUP")'],
])('workers that always end with %s fail the start, and the error says so', async (cause, code) => {
  const preload = file('preload.cjs', `if (process.env.LEPROXY_ROLE === 'worker') ${code};`);
  const env = { NODE_OPTIONS: `--require=${preload}` };
  expect(await finish(['127.0.0.1:0', '--workers=2'], { env })).toEqual({
    code: 71,
    stdout: '',
    stderr: `leproxy: a worker ended as it started (${cause})\n`,
  });
});
