/**
 * A process in a namespace, which opens sockets for us. A socket stays in the namespace in which it was made, so the
 * proxy uses it with no relay in between. None ever goes the other way: it would be a way out.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { ignore } from '../../net/ignore.js';
import { systemError } from '../../net/proxy-error.js';
import type { HelperReply, HelperRequest, InnerSocket, Opened } from './helper-messages.js';
import helperScript from './listen-inside.ts?embed';

const ANSWER_WITHIN_MS = 30_000;
const MAX_COMPLAINT_LENGTH = 500;

/** Node starts a small script in half the time that it needs for our whole file. The standalone executable takes none. */
export async function helperCommand(): Promise<string[]> {
  // Node 20 has this module only from 20.12 on.
  const sea = await import('node:sea').catch(ignore);
  const args = sea?.isSea() === false ? ['--eval', helperScript] : [process.argv[1] ?? ''];
  return [process.execPath, ...args];
}

type Waiting = (result: InnerSocket | Error) => void;

export class Helper {
  private readonly child: ChildProcess;
  /** Rejects when the process has ended, with what it said. */
  private readonly ended: Promise<never>;
  private readonly waiting = new Map<number, Waiting>();
  private lastId = 0;

  /** @param words Programs that set the namespace up, of which the last replaces itself with `helperCommand`. */
  constructor([program = '', ...args]: readonly string[]) {
    // Node's own variables would only slow its start, or load someone's code into it.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_')));
    // In a session of its own, no key on the terminal reaches it. It ends when its input closes.
    const child = (this.child = spawn(program, args, {
      env: { ...env, LEPROXY_ROLE: 'listen' },
      stdio: ['pipe', 'pipe', 'pipe', 'ipc'],
      detached: true,
    }));
    const kill = (): void => void child.kill('SIGKILL');
    process.once('exit', kill);
    let complaint = '';
    child.stdin?.on('error', ignore);
    child.stderr?.on(
      'data',
      (chunk: Buffer) => (complaint = (complaint + String(chunk)).slice(0, MAX_COMPLAINT_LENGTH)),
    );
    child.on('message', (reply, socket) => this.receive(reply as HelperReply, socket));
    this.ended = once(child, 'close').then(() => {
      process.off('exit', kill);
      throw new Error(complaint.trim().replace(/\s*\n\s*/g, '; ') || 'its set-up ended early');
    });
    this.ended.catch((error: Error) => this.waiting.forEach((settle) => settle(error)));
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  /** Waits for the line that the set-up prints. */
  async readLine(): Promise<string> {
    const { stdout } = this.child;
    const timer = setTimeout(() => this.child.kill('SIGKILL'), ANSWER_WITHIN_MS);
    const printed = stdout ? once(stdout, 'data') : this.ended;
    const [line] = (await Promise.race([printed, this.ended]).finally(() => clearTimeout(timer))) as [Buffer];
    return String(line).trim();
  }

  /** Lets a set-up that waits for a line go on. */
  proceed(): void {
    this.child.stdin?.write('\n');
  }

  /** Keeps a namespace or the working folder of the helper's until we end, and gives a path to it. */
  hold(entry: string): string {
    return `/proc/${process.pid}/fd/${openSync(`/proc/${this.pid}/${entry}`, 'r')}`;
  }

  open<Action extends keyof Opened>(
    action: Action,
    host: string | undefined,
    port: number,
  ): Promise<Opened[Action]> {
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => settle(new Error('its helper does not answer')), ANSWER_WITHIN_MS);
      const settle: Waiting = (result) => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if (result instanceof Error) reject(result);
        else resolve(result as Opened[Action]);
      };
      this.waiting.set(id, settle);
      this.child.send({ id, action, host, port } satisfies HelperRequest, (error) => {
        if (error) this.ended.catch(settle);
      });
    });
  }

  async end(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended.catch(ignore);
  }

  private receive({ id, error }: HelperReply, socket: InnerSocket | undefined): void {
    const settle = this.waiting.get(id);
    if (socket && !settle) return void ('close' in socket ? socket.close() : socket.destroy());
    settle?.(
      socket ?? (error?.errno ? systemError(error.errno) : new Error(error?.code ?? 'no socket came')),
    );
  }
}
