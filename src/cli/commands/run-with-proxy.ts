/** The life of `run`: the proxy starts, the command runs, and what it reached is summed up. */
import { EventEmitter } from 'node:events';
import { type Layers, mergeLayers, originOf } from '../../config/layers.js';
import { type CommandLine, settingsFrom } from '../../config/settings.js';
import { within } from '../../net/usage-error.js';
import { Daemon } from '../../daemon/daemon.js';
import { ServingProcess } from '../../daemon/serving-process.js';
import { loadConfig } from '../../daemon/load-config.js';
import { allWarnings } from '../../daemon/warnings.js';
import { fastPathWorks } from '../../io/fast-path.js';
import { Log } from '../../log/log.js';
import { flushWarnings, toStderr, warn, warnLines } from '../../log/terminal.js';
import { portOf, PROXY } from '../../net/listener.js';
import { describeError } from '../../net/proxy-error.js';
import { checkCommand, runCommand } from '../../run/command.js';
import { Destinations, MAX_DESTINATIONS } from '../../run/destinations.js';
import { checkWritable, learn } from '../../run/learn.js';
import type { Namespace } from '../../run/namespace.js';
import { openFence } from '../../run/open-fence.js';
import { readRunLayers } from '../../run/settings.js';
import { endAsInterrupted } from '../../run/signals.js';
import type { ServerEvents } from '../../server/events.js';
import { ExitCode } from '../exit-code.js';
import type { RunOptions } from '../run-options.js';

/** For what the command sent just before its end. A process that it leaves behind is not waited for. */
const DRAIN_MS = 100;
const NO_ISOLATION = 'warning: --no-isolation only sets the proxy variables, and a program can ignore them';

/** The daemon logs nothing by itself: which lines are logged is decided here. */
function forDaemon({ file, flags }: Layers): Layers {
  return { file, flags: { given: { ...flags?.given, 'no-log': true, 'shutdown-timeout': DRAIN_MS } } };
}

/** Says whether it worked. If not, the lines are printed, so that the run was not in vain. */
async function writeLearned(path: string, { reached }: Destinations): Promise<boolean> {
  try {
    const added = await learn(path, [...reached.values()]);
    if (added > 0) warn(`added ${added} destination(s) to ${path}`);
    return true;
  } catch (error) {
    warn(`cannot write ${path}: ${describeError(error)}; these were reached:`);
    await warnLines([...reached.keys()].sort());
    return false;
  }
}

export async function runWithProxy(
  commandLine: CommandLine,
  { command, learnPath, isolate, published = [], failOnBlock }: RunOptions,
  pendingNamespace: Promise<Namespace> | undefined,
): Promise<number> {
  const layers = await readRunLayers(commandLine);
  const settings = mergeLayers(layers);
  const { 'no-log': noLog, 'report-only': reportOnly, 'log-format': logFormat } = settings;
  if (learnPath !== undefined) within(`--learn ${learnPath}`, () => checkWritable(learnPath));
  const config = await loadConfig(await settingsFrom(forDaemon(layers)), 'start');
  checkCommand(command[0] ?? '');
  allWarnings(config).forEach(warn);
  if (!isolate) warn(NO_ISOLATION);
  if (reportOnly) warn('warning: --report-only is on, so rules block nothing');

  const log = await Log.create(logFormat, toStderr);
  const daemon = new Daemon(
    () => readRunLayers(commandLine).then(forDaemon),
    config,
    log,
    settings['state-dir'] !== undefined,
  );
  // The server needs that answer too, and here it is found while the helper starts.
  const [namespace] = await Promise.all([pendingNamespace, fastPathWorks()]);
  const endpoint = namespace?.listener ?? { host: '127.0.0.1', port: 0 };
  await daemon.start([{ ...PROXY, hasLocalClients: false, endpoint }]);
  const [listener] = daemon.listeners.forClients();
  const port = listener && portOf(listener);
  if (!(daemon.dataPlane instanceof ServingProcess && listener && port))
    throw new Error('the proxy has no port');
  const { server } = daemon.dataPlane;
  if (namespace) await openFence({ namespace, daemon, server, listener, published, warn });

  // The terminal is the command's. Unless a log is asked for, a destination gets one line, and only for trouble.
  const destinations = new Destinations();
  const trouble = new EventEmitter<ServerEvents>();
  const wantsLog = logFormat === 'json' || originOf(settings, 'log-format') === 'flags';
  if (!noLog) daemon.log.follow(wantsLog ? server.events : trouble);
  server.events.on('request', (event) => destinations.add(event) && trouble.emit('request', event));
  await flushWarnings();

  const { exitCode, signal } = await runCommand([...(namespace?.prefix ?? []), ...command], port);
  await daemon.stop();
  const learned = learnPath === undefined || (await writeLearned(learnPath, destinations));
  const refusals = destinations.refusals();
  if (destinations.overflowed) warn(`warning: only the first ${MAX_DESTINATIONS} destinations were noted`);
  if (refusals.length > 0) await (await import('../../run/summary.js')).sumUp(refusals, daemon, noLog);
  await flushWarnings();
  if (signal === 'SIGINT') endAsInterrupted();
  if (exitCode !== ExitCode.ok) return exitCode;
  if (!learned) return ExitCode.system;
  return failOnBlock && refusals.length > 0 ? ExitCode.noPermission : ExitCode.ok;
}
