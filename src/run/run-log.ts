/** Where our lines go during a run. The terminal is the command's, so it gets few, and with `--log-file` none. */
import { EventEmitter } from 'node:events';
import { originOf, type Settings } from '../config/layers.js';
import { Log } from '../log/log.js';
import type { LogFile } from '../log/log-file.js';
import { copyWarnings, FLUSH_TIMEOUT_MS, muteWarnings, toStderr, warn } from '../log/terminal.js';
import type { RequestEvent, ServerEvents } from '../server/events.js';

export function wantsWholeLog(settings: Settings): boolean {
  const { 'log-file': path, 'log-format': format } = settings;
  return path !== undefined || format === 'json' || originOf(settings, 'log-format') === 'flags';
}

export class RunLog {
  private readonly trouble = new EventEmitter<ServerEvents>();

  private constructor(
    private readonly log: Log,
    /** It leads nowhere, unless the whole log is wanted. */
    readonly forDaemon: Log,
    private readonly file: LogFile | undefined,
  ) {}

  static async open(settings: Settings): Promise<RunLog> {
    const { 'log-file': path, 'log-format': format, 'no-log': noLog } = settings;
    const file =
      path === undefined ? undefined : await (await import('../log/log-file.js')).LogFile.open(path);
    const log = await Log.create(format, file?.deliver ?? toStderr);
    if (file) copyWarnings(log);
    if (wantsWholeLog(settings)) return new RunLog(log, log, file);
    const runLog = new RunLog(log, await Log.create(format, (_text, _lines, done) => done()), file);
    if (!noLog) log.follow(runLog.trouble);
    return runLog;
  }

  /** For the first time that a destination is blocked or fails. */
  noteTrouble(event: RequestEvent): void {
    this.trouble.emit('request', event);
  }

  async whileCommandRuns<T>(run: () => Promise<T>): Promise<T> {
    const { file } = this;
    if (!file) return run();
    process.on('SIGHUP', () => file.reopen());
    muteWarnings(true);
    try {
      return await run();
    } finally {
      muteWarnings(false);
    }
  }

  /** The log gathers lines for a moment, so on standard error they could come after the summary. */
  async flushStderr(): Promise<void> {
    if (!this.file) await this.log.sink.flush(FLUSH_TIMEOUT_MS);
  }

  /** A file that could not be written has not taken the warning about that either. */
  async flush(): Promise<void> {
    const { file, log } = this;
    await log.sink.flush(FLUSH_TIMEOUT_MS);
    if (file && log.sink.dropped > 0) warn(`warning: ${log.sink.dropped} line(s) did not reach ${file.path}`);
  }
}
