/** Runs the user's command as `env` would, with the variables that point to the proxy. */
import { closeSync } from 'node:fs';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import { toBytes, toText } from '../bytes.js';
import { type Ending, startChild } from './child.js';
import { CommandError } from './command-error.js';
import { inheritedDescriptors } from './descriptors.js';
import { parentDeathPrefix, startWatchdog } from './die-with-us.js';
import { whyNotRunnable } from '../find-program.js';
import { planLaunch } from './launch.js';
import { entriesOf, readProc } from '../proc.js';
import { outlast, withSignals } from './signals.js';
import { nameOf, readStartState, valueIn } from './start-state.js';

const OWN_LOOPBACK = 'localhost,127.0.0.1,::1';
/** They hold no secret, and the command needs them even if the config reads them too. */
const STANDARD_VARIABLES = /^(?:HOME|PATH|PWD|TMPDIR|TZ|USER|XDG_\w+)$/;

function proxyVariables(port: number): Record<string, string> {
  const url = `http://127.0.0.1:${port}`;
  const lower = { http_proxy: url, https_proxy: url, all_proxy: url, no_proxy: OWN_LOOPBACK };
  const upper = Object.entries(lower).map(([name, value]) => [name.toUpperCase(), value] as const);
  return { ...lower, ...Object.fromEntries(upper), NODE_USE_ENV_PROXY: '1' };
}

const notFound = (name: string): CommandError => new CommandError(`${quote(name)}: command not found`, false);
const cannotRun = (name: string, cause: string): CommandError =>
  new CommandError(`${quote(name)} cannot be run: ${cause}`, true);

/** Node has decoded our last arguments, which loses what is not UTF-8. */
function bytesOf(words: readonly string[]): string[] {
  const given = entriesOf(readProc('self', 'cmdline') ?? '').slice(-words.length);
  return words.every((word, at) => toText(given[at] ?? '\0') === word) ? given : words.map(toBytes);
}

/** It notes what we were started with, so it must be made before we open any file or stream. */
export class Command {
  private readonly descriptors = inheritedDescriptors();
  private readonly state = readStartState();
  private readonly words: readonly string[];
  private readonly name: string;
  private readonly ourArguments: readonly string[];

  constructor(words: readonly string[]) {
    this.words = bytesOf(words);
    this.name = words[0] ?? '';
    this.ourArguments = process.argv.slice(2, -words.length);
    outlast(this.state.ignoredSignals);
  }

  /** Another program starts the command, and would report these failures under its own name. */
  check(): void {
    if (process.platform === 'win32') return;
    const fault = whyNotRunnable(this.words[0] ?? '', valueIn(this.state.variables, 'PATH'));
    if (fault) throw fault === 'missing' ? notFound(this.name) : cannotRun(this.name, fault);
  }

  /**
   * @param prefix The words that lead into the namespace, where the command dies with us.
   * @param secrets The variables that the config took values from.
   */
  async run(
    prefix: readonly string[] | undefined,
    port: number,
    secrets: readonly string[] = [],
  ): Promise<Ending> {
    const before = prefix ?? parentDeathPrefix();
    const added = proxyVariables(port);
    const withheld = [...Object.keys(added), ...secrets.filter((name) => !STANDARD_VARIABLES.test(name))];
    const variables = [
      ...this.state.variables.filter((variable) => !withheld.includes(nameOf(variable))),
      ...Object.entries(added).map(([name, value]) => `${name}=${value}`),
    ];
    const launch = planLaunch([...(before ?? []).map(toBytes), ...this.words], { ...this.state, variables });
    let finish: (() => Promise<unknown>) | undefined;
    let callOff: (() => void) | undefined;
    try {
      const running = withSignals(() => {
        const child = startChild(launch, this.stdio());
        this.closeDescriptors();
        if (!before && child.pid) callOff = startWatchdog(child.pid);
        return child;
      });
      finish = running.finish;
      return await running.command.ended;
    } catch (error) {
      throw errorCode(error) === 'ENOENT' ? notFound(this.name) : cannotRun(this.name, describeError(error));
    } finally {
      callOff?.();
      await finish?.();
    }
  }

  /** We keep 0, 1 and 2 open until we end. Node then undoes any change that the command made to the terminal's mode. */
  private stdio(): (number | 'ignore')[] {
    const passed = [0, 1, 2, ...this.descriptors.filter((it) => it.closesOnExec).map(({ fd }) => fd)];
    return Array.from({ length: Math.max(...passed) + 1 }, (_, fd) => (passed.includes(fd) ? fd : 'ignore'));
  }

  /** The other end of a pipe must see it when the command closes it. One that a flag names may be opened again. */
  private closeDescriptors(): void {
    for (const { fd } of this.descriptors)
      if (!this.ourArguments.some((argument) => argument.endsWith(`/fd/${fd}`))) closeSync(fd);
  }
}
