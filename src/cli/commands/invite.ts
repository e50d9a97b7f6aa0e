import type { InvitationReport } from '../../admin/invitation-report.js';
import {
  invitationLink,
  INVITATIONS_OFF,
  linkObstacle,
  publicAddressOf,
  refuseOwnLogin,
} from '../../config/groups/invitations.js';
import { mergeWithoutState, originOf, type Settings } from '../../config/layers.js';
import { listenersOf } from '../../config/listener-kinds.js';
import { type CommandLine, readLayers } from '../../config/settings.js';
import { formatDuration } from '../../config/values.js';
import { loadUsers } from '../../daemon/load-config.js';
import { print, printLines, warn } from '../../log/terminal.js';
import { ListenerTable } from '../../net/listener-table.js';
import { ProxyError } from '../../net/proxy-error.js';
import { SystemError } from '../../net/system-error.js';
import { printable, quote, shellWord } from '../../net/text.js';
import { UsageError } from '../../net/usage-error.js';
import { ExitCode } from '../exit-code.js';
import { SERVICE, whyNoConfig } from '../service.js';
import { terminalQrCode } from '../terminal-qr-code.js';
import { InvitationAccess } from './invitation-access.js';

const formatTime = (time: number): string =>
  `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** A proxy that takes invitations knows best where it is reached. Only a flag of this command goes before that. */
function chooseAddress(settings: Settings, running: InvitationReport | undefined): string {
  const own = publicAddressOf(settings, new ListenerTable(listenersOf(settings)));
  const isGiven = originOf(settings, 'public-address') === 'flags';
  const ofProxy = running?.obstacle === null ? running.address : null;
  const address = isGiven ? own : (ofProxy ?? own);
  const obstacle = ofProxy === null ? linkObstacle(settings, address !== undefined) : undefined;
  if (obstacle || address === undefined)
    throw new UsageError((running?.enabled && running.obstacle) || obstacle);
  if (ofProxy !== null && settings['public-address'] !== undefined && ofProxy !== own)
    warn(`warning: these settings have the public address ${own}, but the running proxy has ${ofProxy}`);
  return address;
}

function whyNotYet(running: InvitationReport | undefined, folder: string): string | null {
  if (!running && folder === SERVICE.stateFolder)
    return 'no proxy runs; type "sudo systemctl enable --now leproxy", or if you have, see why it ended with "sudo journalctl -u leproxy"';
  if (!running)
    return `no proxy with invitations runs on the state folder ${folder}; start it, or reload one that runs`;
  return running.obstacle === null
    ? running.delay
    : 'the running proxy has other settings; reload or restart it with these';
}

/** Names are taken to the letter, so a slip invites somebody else. */
function slipIn(name: string, known: readonly string[]): string | undefined {
  const undo = `if that was not meant, type: leproxy revoke ${shellWord(name)}`;
  if (name === 'list') return `this invited someone named "list", as the list needs no word; ${undo}`;
  const other = known.find((each) => each !== name && each.toLowerCase() === name.toLowerCase());
  return (
    other && `${quote(name)} and ${quote(other)} are two people, each with a login of their own; ${undo}`
  );
}

export async function invite(commandLine: CommandLine, name: string, durationMs: number): Promise<number> {
  const settings = mergeWithoutState(await readLayers(commandLine));
  const access = new InvitationAccess(settings['state-dir']);
  const running = await access.askProxy();
  const noConfig = !running && whyNoConfig(commandLine);
  if (noConfig) throw new UsageError(noConfig);
  const address = chooseAddress(settings, running);
  // A running proxy asks its own users file.
  if (!running?.enabled) refuseOwnLogin({ settings, ...(await loadUsers(settings)) }, name);
  const { token, endsAt, hadLink, hadLogin, isRunning } = await access
    .change({ call: 'invite', name, durationMs }, (store) => store.invite(name, durationMs))
    .catch((error: unknown) => {
      throw error instanceof ProxyError ? new UsageError(error.message) : error;
    });

  const link = invitationLink(address, token);
  const hasColours = process.stdout.isTTY === true && process.env.TERM !== 'dumb';
  await print(`${[printable(link), '', ...terminalQrCode(link, hasColours), ''].join('\n')}\n`);
  await printLines([
    `Send ${name} this link, or let them scan the code. Whoever accepts it first gets the login.`,
    `It holds for ${formatDuration(durationMs)}, until ${formatTime(endsAt)}, and is not shown again.`,
    ...(hadLink ? [`The earlier link for ${name} no longer works.`] : []),
    ...(hadLogin
      ? [`The old password of ${name} works until this link is accepted, which replaces it.`]
      : []),
  ]);
  const slip = hadLogin || hadLink ? undefined : slipIn(name, await access.names());
  if (slip) warn(`warning: ${slip}`);
  // A proxy may have started or ended meanwhile.
  const now = isRunning ? (running ?? (await access.askProxy().catch(() => undefined))) : undefined;
  const reason = whyNotYet(now, access.path);
  if (reason) warn(`warning: the link does not work yet: ${reason}`);
  return ExitCode.ok;
}

export async function listInvitations(commandLine: CommandLine): Promise<number> {
  const settings = mergeWithoutState(await readLayers(commandLine));
  const access = new InvitationAccess(settings['state-dir']);
  const running = await access.askProxy();
  const { problem, people, invitations } = running ?? (await access.read()).list();
  if (problem) throw new SystemError(problem);
  const noConfig = !running && people.length + invitations.length === 0 && whyNoConfig(commandLine);
  if (noConfig) throw new UsageError(noConfig);

  const width = Math.max(0, ...[...people, ...invitations].map(({ name }) => printable(name).length));
  const section = (title: string, rows: (readonly [name: string, text: string])[]): string[] =>
    rows.length === 0
      ? []
      : [title, ...rows.map(([name, text]) => `  ${printable(name).padEnd(width)}  ${text}`)];
  const lines = [
    ...section(
      'People:',
      people.map(({ name, acceptedAt }) => [name, `accepted ${formatTime(acceptedAt)}`]),
    ),
    ...section(
      'Open invitations:',
      invitations.map(({ name, endsAt }) => [name, `open until ${formatTime(endsAt)}`]),
    ),
  ];
  await printLines(
    lines.length > 0 ? lines : ['Nobody is invited. To invite someone, type: leproxy invite NAME'],
  );
  if (!(running?.enabled ?? settings.invitations)) warn(`warning: ${INVITATIONS_OFF}`);
  return ExitCode.ok;
}
