import { ignore } from '../net/ignore.js';
import { describeError, ProxyError } from '../net/proxy-error.js';

type Calls = Record<string, (...args: never[]) => unknown>;
export type Handlers<C extends Calls> = {
  [Name in keyof C]: (...args: Parameters<C[Name]>) => ReturnType<C[Name]> | Promise<ReturnType<C[Name]>>;
};
type Message = { id: number; call: string; args: never[] } | { id: number; result?: unknown; error?: string };

interface Port {
  send?(message: Message, callback: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: Message) => void): unknown;
  on(event: 'disconnect', listener: () => void): unknown;
}

/** Typed calls in both directions between a process and its child. */
export class Rpc<Theirs extends Calls, Ours extends Calls> {
  private readonly pending = new Map<
    number,
    { resolve(result: unknown): void; reject(error: Error): void }
  >();
  private nextId = 0;

  constructor(
    private readonly port: Port,
    private readonly handlers: Handlers<Ours>,
  ) {
    port.on('message', (message) => void this.receive(message));
    port.on('disconnect', () => {
      for (const id of this.pending.keys()) this.settle({ id, error: 'the process is gone' });
    });
  }

  call<Name extends keyof Theirs & string>(
    call: Name,
    ...args: Parameters<Theirs[Name]>
  ): Promise<ReturnType<Theirs[Name]>> {
    return new Promise((resolve, reject) => {
      const id = ++this.nextId;
      if (!this.port.send) throw new Error('the process could not be started');
      this.pending.set(id, { resolve, reject });
      this.port.send({ id, call, args }, (error) => error && this.settle({ id, error: error.message }));
    });
  }

  /** A call whose result and failure do not matter. */
  notify<Name extends keyof Theirs & string>(call: Name, ...args: Parameters<Theirs[Name]>): void {
    this.call(call, ...args).catch(ignore);
  }

  private async receive(message: Message): Promise<void> {
    const { id } = message;
    if (!('call' in message)) return this.settle(message);
    let answer: Message;
    try {
      answer = {
        id,
        result: await this.handlers[message.call]?.(...(message.args as Parameters<Ours[string]>)),
      };
    } catch (error) {
      answer = { id, error: describeError(error) };
    }
    this.port.send?.(answer, ignore);
  }

  private settle({ id, result, error }: { id: number; result?: unknown; error?: string }): void {
    const waiting = this.pending.get(id);
    this.pending.delete(id);
    if (error === undefined) waiting?.resolve(result);
    else waiting?.reject(new ProxyError('overloaded', error));
  }
}
