/** The frame of a worker's own program: its signals, and its tie to the main process. */
import { ignore } from '../net/ignore.js';
import { type Job, JOB, SUPERVISOR } from './lifecycle.js';
import { Rpc } from './rpc.js';

export function runJob(createJob: (main: Rpc, warn: (message: string) => void) => Job): void {
  const main = new Rpc(process);
  const supervisor = main.remote(SUPERVISOR);
  const job = createJob(main, (message) => void supervisor.warn(message).catch(ignore));
  const leave = (): never => process.exit(0);
  let isListening = false;

  main.answer(JOB, {
    async listen(wanted) {
      const listeners = await job.listen(wanted);
      isListening = true;
      return listeners;
    },
    close: (graceMs) => job.close(graceMs).then(leave),
  });

  // A terminal or a service manager may signal the whole group. A worker that does not listen yet has nothing to drain
  // and would fail the start by leaving, so it waits for the main process to end it.
  const stop = (): void => {
    if (isListening) void job.close().then(leave);
  };
  process.on('SIGHUP', ignore).on('SIGINT', stop).on('SIGTERM', stop);
  // No worker outlives the main process. If that is gone already, the first call fails.
  process.on('disconnect', leave);
  supervisor.ready().catch(leave);
}
