/** The life of `run`: the proxy starts, the command runs, and what it reached is summed up. */
import { type Layers, mergeLayers, mergeWithoutState } from '../../config/layers.js';
import { reportOnlyExceptions } from '../../config/profile-warnings.js';
import { type CommandLine, settingsFrom } from '../../config/settings.js';
import { within } from '../../net/usage-error.js';
import { Daemon } from '../../daemon/daemon.js';
import { ServingProcess } from '../../daemon/serving-process.js';
import { loadConfig } from '../../daemon/load-config.js';
import { allWarnings } from '../../daemon/warnings.js';
import { fastPathWorks } from '../../io/fast-path.js';
import { flushWarnings, warn, warnLines } from '../../log/terminal.js';
import { ADMIN, portOf, PROXY, urlOf } from '../../net/listener.js';
import { describeError } from '../../net/proxy-error.js';
import type { Command } from '../../run/command/command.js';
import { Destinations, MAX_DESTINATIONS } from '../../run/destinations.js';
import { LastUploads } from '../../run/uploads/last-uploads.js';
import { checkWritable, learn } from '../../run/learn.js';
import { prepareFiles } from '../../run/mounts/prepare-files.js';
import type { Namespace } from '../../run/namespace.js';
import { openFence } from '../../run/network/open-fence.js';
import { proxyPortIn } from '../../run/network/proxy-port.js';
import { RunLog, wantsWholeLog } from '../../run/run-log.js';
import { readRunLayers } from '../../run/settings.js';
import { endAsInterrupted } from '../../run/command/signals.js';
import { loopbackWarnings, openFenceWarnings } from '../../run/warnings.js';
import { ExitCode } from '../exit-code.js';
import type { RunOptions } from '../run-options.js';

/** For a dial that carries nothing, once the uploads are delivered. A process that is left behind is not waited for. */
const DRAIN_MS = 100;
const NO_ISOLATION = 'warning: --no-isolation only sets the proxy variables, and a program can ignore them';
const PAGE_IN_REACH = 'warning: with --no-isolation the command can reach the status page';

/** The daemon runs with `no-log`, unless the whole log or the page is wanted. */
function forDaemon(layers: Layers): Layers {
  const settings = mergeWithoutState(layers);
  const noLog = settings['no-log'] || !(settings.admin ?? wantsWholeLog(settings));
  return {
    ...layers,
    flags: { given: { ...layers.flags?.given, 'no-log': noLog, 'shutdown-timeout': DRAIN_MS } },
  };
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
  { learnPath, isolate, keptSockets, published = [], failOnBlock }: RunOptions,
  command: Command,
  pendingNamespace: Promise<Namespace> | undefined,
): Promise<number> {
  const layers = await readRunLayers(commandLine);
  const settings = mergeWithoutState(layers);
  const { 'no-log': noLog, 'report-only': reportOnly } = settings;
  if (learnPath !== undefined) within(`--learn ${learnPath}`, () => checkWritable(learnPath));
  const log = await RunLog.open(settings);
  // The default folder is a server's.
  const hasStateFolder = settings['state-dir'] !== undefined;
  const own = forDaemon(layers);
  const config = await loadConfig(hasStateFolder ? await settingsFrom(own) : mergeLayers(own), 'start');
  command.check();
  allWarnings(config).forEach(warn);
  if (learnPath === undefined) openFenceWarnings(config).forEach(warn);
  if (isolate) loopbackWarnings(config).forEach(warn);
  else warn(NO_ISOLATION);
  if (!isolate && settings.admin) warn(PAGE_IN_REACH);
  if (reportOnly) warn('warning: --report-only is on, so rules block nothing');
  for (const text of reportOnlyExceptions(config.settings)) warn(`warning: report-only: ${text}`);

  const daemon = new Daemon(
    () => readRunLayers(commandLine).then(forDaemon),
    config,
    log.forDaemon,
    hasStateFolder,
  );
  // The server will ask whether the fast path works. Asked now, the answer comes while the helper starts.
  const [namespace] = await Promise.all([pendingNamespace, fastPathWorks()]);
  const endpoint = namespace
    ? await proxyPortIn(namespace, config.settings.allow, published)
    : { host: '127.0.0.1', port: 0 };
  const admin = settings.admin ? [{ ...ADMIN, endpoint: settings.admin.endpoint }] : [];
  await daemon.start([...admin, { ...PROXY, hasLocalClients: false, isInNamespace: !!namespace, endpoint }]);
  const [listener] = daemon.listeners.forClients();
  const port = listener && portOf(listener);
  if (!(daemon.dataPlane instanceof ServingProcess && listener && port))
    throw new Error('the proxy has no port');
  const { server } = daemon.dataPlane;
  const [prefix, servers] = await Promise.all([
    namespace && prepareFiles(namespace, keptSockets, warn),
    namespace && openFence({ namespace, daemon, server, listener, published, warn }),
  ]);

  const uploads = new LastUploads(server, settings['shutdown-timeout']);
  const destinations = new Destinations();
  server.events.on('request', (event) => destinations.add(event) && log.noteTrouble(event));
  const page = daemon.listeners.all().find(({ kind }) => kind === ADMIN.kind);
  if (page) warn(`Status page at ${urlOf(page)}`);
  await flushWarnings();

  const { exitCode, signal } = await log.whileCommandRuns(() =>
    command.run(prefix, port, layers.file?.variables),
  );
  const [delivered] = await Promise.all([
    uploads.deliver(!noLog),
    servers?.close(settings['shutdown-timeout']),
  ]);
  await daemon.stop();
  await log.flushStderr();
  const learned = learnPath === undefined || (await writeLearned(learnPath, destinations));
  const refusals = destinations.refusals();
  if (destinations.overflowed) warn(`warning: only the first ${MAX_DESTINATIONS} destinations were noted`);
  if (refusals.length > 0) await (await import('../../run/summary.js')).sumUp(refusals, daemon, noLog);
  await log.flush();
  await flushWarnings();
  if (signal === 'SIGINT') endAsInterrupted();
  if (exitCode !== ExitCode.ok) return exitCode;
  if (!learned || !delivered) return ExitCode.system;
  return failOnBlock && refusals.length > 0 ? ExitCode.noPermission : ExitCode.ok;
}
