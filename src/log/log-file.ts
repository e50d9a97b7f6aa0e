/** The file of `--log-file`. It is written from another thread, so a slow disk holds up no traffic. */
import { close, constants, open } from 'node:fs';
import { promisify } from 'node:util';
import { writeAll } from '../io/write-all.js';
import { ignore } from '../net/ignore.js';
import { describeError, errorCode } from '../net/proxy-error.js';
import { UsageError } from '../net/usage-error.js';
import type { Deliver } from './log-sink.js';
import { warn } from './terminal.js';

const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK, O_NOCTTY } = constants;
/** It holds browsing history. */
const OWNER_ONLY = 0o600;
const NEWLINE = 10;

/** Without `O_NONBLOCK`, a named pipe that nobody reads would hang the start, or the exit. */
const openToAppend = (path: string): Promise<number> =>
  promisify(open)(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY, OWNER_ONLY);

const describeOpenError = (error: unknown): string =>
  errorCode(error) === 'ENXIO' ? 'it is a socket, or a pipe that nobody reads' : describeError(error);

export class LogFile {
  private queue = Promise.resolve();
  private failing = false;
  /** A full disk has cut a line, and the next one must not be joined to it. */
  private endsMidLine = false;

  private constructor(
    readonly path: string,
    private fd: number,
  ) {}

  static async open(path: string): Promise<LogFile> {
    try {
      return new LogFile(path, await openToAppend(path));
    } catch (error) {
      throw new UsageError(`--log-file ${path}: ${describeOpenError(error)}`);
    }
  }

  readonly deliver: Deliver = (text, _lines, done) => {
    this.queue = this.queue.then(() => this.append(text)).then(done);
  };

  /** For logrotate. It waits its turn, so each line is whole in one of the two files. */
  reopen(): void {
    this.queue = this.queue.then(async () => {
      try {
        const old = this.fd;
        this.fd = await openToAppend(this.path);
        close(old, ignore);
      } catch (error) {
        warn(
          `warning: cannot open ${this.path} again: ${describeOpenError(error)}; the log stays in the old file`,
        );
      }
    });
  }

  /** Gives the error that lost the text, and warns once for a run of failures. */
  private append(text: string): Promise<unknown> {
    const bytes = Buffer.from(this.endsMidLine ? `\n${text}` : text);
    return new Promise((resolve) => {
      writeAll(this.fd, bytes, (error, written) => {
        if (written > 0) this.endsMidLine = bytes[written - 1] !== NEWLINE;
        if (error && !this.failing)
          warn(
            `warning: cannot write ${this.path}: ${describeError(error)}; traffic goes on, and lines are dropped`,
          );
        this.failing = error !== undefined;
        resolve(error);
      });
    });
  }
}
