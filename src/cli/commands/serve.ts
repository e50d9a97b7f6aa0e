import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { HTTPS_PORT } from '../../config/groups/invitations.js';
import { sharedProxyAddress } from '../../config/proxy-addresses.js';
import { LayerReader } from '../../config/layer-reader.js';
import type { Settings } from '../../config/layers.js';
import { type CommandLine, settingsFrom } from '../../config/settings.js';
import { formatDuration } from '../../config/values.js';
import { Daemon } from '../../daemon/daemon.js';
import { describeListeners, routerLine } from '../../daemon/listener-lines.js';
import { wantedListeners } from '../../daemon/listeners.js';
import { loadConfig } from '../../daemon/load-config.js';
import { editLines, summaryLines } from '../../daemon/summary.js';
import { allWarnings } from '../../daemon/warnings.js';
import { Log } from '../../log/log.js';
import { showProgress, toStdout, warn } from '../../log/terminal.js';
import { bracketed } from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import { ignore } from '../../net/ignore.js';
import { ADMIN, formatEndpoint, PROXY } from '../../net/listener.js';
import { ExitCode } from '../exit-code.js';
import { waitForStop } from '../signals.js';
import { followWatchSetting } from '../watch.js';

async function openLog({ 'log-file': path, 'log-format': format }: Settings): Promise<Log> {
  const onStdout = await Log.create(format, toStdout);
  if (path === undefined) return onStdout;
  const file = await (await import('../../log/log-file.js')).LogFile.open(path);
  // It does not wait for the reload, which may fail or take long.
  process.on('SIGHUP', () => file.reopen());
  const log = await Log.create(format, file.deliver);
  // Scripts wait for "now listening" on standard output.
  log.echo = onStdout;
  return log;
}

async function createDaemon(reader: LayerReader): Promise<Daemon> {
  const settings = await settingsFrom(await reader.read());
  const log = await openLog(settings);
  return new Daemon(() => reader.read(), await loadConfig(settings, 'start'), log);
}

/** A client checks the certificate, so it needs a name. Behind NAT, the port is another than ours too. */
function tlsAddress({ config, listeners }: Daemon, host: string, port: number): string {
  const { settings, certificate } = config.current;
  const given = settings['public-address'];
  if (given !== undefined) return Destination.parse(given, HTTPS_PORT).toString();
  // The other port may be there only for the authority's challenge.
  const hasHttpsPort = settings.acme.length > 0 && listeners.portsOf(PROXY.kind).includes(HTTPS_PORT);
  return `${certificate?.name ?? bracketed(host)}:${hasHttpsPort ? HTTPS_PORT : port}`;
}

function announceToDevices(daemon: Daemon): void {
  const { config, listeners, log } = daemon;
  const { settings } = config.current;
  const { endpoint, networkAddress: host } = sharedProxyAddress(listeners, settings) ?? {};
  if (host === undefined || !endpoint || !('port' in endpoint)) return;
  const prefersTls = settings['require-tls'] || settings.acme.length > 0;
  const address = prefersTls
    ? tlsAddress(daemon, host, endpoint.port)
    : `${bracketed(host)}:${endpoint.port}`;
  const pac = `${prefersTls ? 'https' : 'http'}://${address}/pac`;
  log.notice('notice', `Other devices connect to ${address}, or use the PAC URL ${pac}`);
}

async function listenAndAnnounce(daemon: Daemon): Promise<void> {
  const { log, listeners } = daemon;
  const config = daemon.config.current;
  // Counting large lists takes a moment, which no client should have to wait for.
  const summary = summaryLines(config);
  const wanted = wantedListeners(config.settings);
  const activated = wanted.filter(({ kind, endpoint }) => kind === PROXY.kind && 'fd' in endpoint);
  if (activated.length > 0 && activated.length <= config.settings['also-listen'].length)
    warn('warning: only the sockets from systemd are served; give each --also-listen a ListenStream= line');
  allWarnings(config).forEach(warn);

  await daemon.start(wanted);
  const mode = config.settings['report-only'] ? '; report-only mode' : '';
  for (const { name, url, access } of describeListeners(listeners, config.settings))
    log.notice('listening', `LeProxy ${name} now listening on ${url} (${access}${mode})`, { url });
  for (const line of [...summary, ...editLines(daemon.config.current.settings)]) log.notice('notice', line);
  announceToDevices(daemon);
  const forRouter = routerLine(listeners, config.settings);
  if (forRouter) log.notice('notice', forRouter);
  const admin = listeners.all().find(({ kind }) => kind === ADMIN.kind);
  const adminUrl = admin && formatEndpoint(admin.endpoint);
  if (adminUrl) log.notice('admin', `Status page at ${adminUrl}`, { url: adminUrl });
}

/** Gives nothing if a signal ended it first. */
async function start(commandLine: CommandLine, stopped: Promise<undefined>): Promise<Daemon | undefined> {
  const reader = new LayerReader(commandLine);
  const daemon = await Promise.race([createDaemon(reader), stopped]);
  try {
    if (!daemon) return undefined;
    await listenAndAnnounce(daemon);
    followWatchSetting(daemon, reader, stopped);
    return daemon;
  } catch (error) {
    // A start that was called off has not failed.
    if (await Promise.race([stopped, nextTurn(true)])) throw error;
    return undefined;
  }
}

/** Gives a load balancer the time to see the health check fail. */
async function serveAsLameDuck(daemon: Daemon): Promise<void> {
  const delayMs = daemon.config.current.settings['drain-delay'];
  if (delayMs === 0) return;
  daemon.enterLameDuck();
  daemon.log.notice('notice', `Stopping in ${formatDuration(delayMs)}; the health check fails from now on`);
  await sleep(delayMs);
}

export async function serve(commandLine: CommandLine): Promise<number> {
  // Lists may take a while to load, and a SIGHUP meanwhile must neither kill the process nor be lost.
  const signal = waitForStop(() => void started.then((daemon) => daemon?.reload()).catch(ignore));
  const started: Promise<Daemon | undefined> = start(
    commandLine,
    signal.then(() => undefined),
  );
  const daemon = await started;
  // Someone at a terminal is no balancer, and wants it to stop now.
  if ((await signal) === 'SIGTERM' && daemon) await serveAsLameDuck(daemon);
  if (daemon) showProgress('Waiting for open transfers; Ctrl-C again stops at once');
  await daemon?.stop();
  showProgress('');
  return ExitCode.ok;
}
