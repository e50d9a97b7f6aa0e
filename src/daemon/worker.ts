/** A worker's own program. It reads no file and writes no output: all comes from and goes to the main process. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { timestamp } from '../connectors/pools/member.js';
import { fastPathWorks } from '../io/fast-path.js';
import { Log } from '../log/log.js';
import { FLUSH_TIMEOUT_MS } from '../log/terminal.js';
import { ignore } from '../net/ignore.js';
import type { Endpoint } from '../net/this-machine.js';
import { InProcessProxy } from './serving-process.js';
import type { LoadedConfig } from './load-config.js';
import { usageOfThisProcess } from '../io/resources.js';
import type { MainCalls, WorkerCalls } from './worker-calls.js';
import { applyUpdate } from './config-update.js';
import { Rpc } from '../workers/rpc.js';
import { WorkerSlots } from '../server/shared-slots.js';

type MainProcess = Rpc<MainCalls, WorkerCalls>;

interface Started {
  readonly proxy: InProcessProxy;
  readonly log: Log;
  config: LoadedConfig;
}

async function start(
  main: MainProcess,
  config: LoadedConfig,
  admin: Endpoint | undefined,
  slots: WorkerSlots,
): Promise<Started> {
  const log = await Log.create(
    config.settings['log-format'],
    (text, lines, done) => void main.call('log', text, lines).then(done, done),
    (count) => main.notify('droppedLogLines', count),
  );
  const proxy = await InProcessProxy.create(
    config,
    {
      log,
      admin,
      isWorker: true,
      warn: (message) => main.notify('warn', message),
      checkLogin: (login, client) => main.call('checkLogin', login, client),
      joinLedger: () => ({
        renew: (...args) => main.call('renewLease', ...args),
        report: (reports) => main.call('reportLeases', reports),
        tokens: (...args) => main.call('takeTokens', ...args),
      }),
    },
    config.settings['max-connections'] === undefined ? undefined : slots,
  );
  // Left to `listen`, this check would give other programs time to take a port that was chosen for 0.
  await fastPathWorks();
  return { proxy, log, config };
}

export function runWorker(): void {
  const slots = new WorkerSlots((wanted) => main.call('takeSlots', wanted));
  let starting: Promise<Started> | undefined;
  let isListening = false;
  let reportedAt = 0;

  async function close(graceMs?: number): Promise<void> {
    const started = await starting;
    await started?.proxy.close(graceMs ?? started.config.settings['shutdown-timeout']);
    await started?.log.sink.flush(FLUSH_TIMEOUT_MS);
    process.exit(0);
  }

  const main: MainProcess = new Rpc<MainCalls, WorkerCalls>(process, {
    async start(config, admin) {
      await (starting = start(main, config, admin, slots));
    },
    async listen(targets) {
      if (!starting) throw new Error('the worker was not started');
      const endpoints = await (await starting).proxy.listen(targets);
      isListening = true;
      return endpoints;
    },
    async apply(update) {
      const started = await starting;
      if (started) await started.proxy.apply((started.config = applyUpdate(started.config, update)));
    },
    async noteChecks(results) {
      (await starting)?.proxy.upstreams.note('lastCheck', results);
    },
    async report() {
      const started = await starting;
      const since = reportedAt;
      reportedAt = timestamp();
      return {
        report: started?.proxy.takeReport(),
        members: started?.proxy.upstreams.results('lastUse', since) ?? [],
        usage: usageOfThisProcess(started?.log.sink.dropped ?? 0),
      };
    },
    // A grant that came just before this call has to be counted first.
    giveBackSlots: () => nextTurn().then(() => slots.giveBack()),
    recallLease: (key) => nextTurn().then(async () => (await starting)?.proxy.people.limiter?.recall(key)),
    close,
  });

  // A terminal or a service manager may signal the whole group. A worker that does not listen yet has nothing to drain
  // and would fail the start by leaving, so it waits for the main process to end it.
  const stop = (): void => {
    if (isListening) void close();
  };
  process.on('SIGHUP', ignore).on('SIGINT', stop).on('SIGTERM', stop);
  // No worker outlives the main process. If that is gone already, the first call fails.
  const leave = (): never => process.exit(0);
  process.on('disconnect', leave);
  main.call('ready').catch(leave);
}
