/** The frame of a worker's own program: its signals, and its tie to the main process. */
import { ignore } from '../net/ignore.js';
import { singleFlight } from '../net/single-flight.js';
import { JOB, type LocalJob, SUPERVISOR } from './lifecycle.js';
import { Rpc } from './rpc.js';

/** Under the default handshake timeout, so that a client is told why, and long enough for a busy main process. */
const DEADLINE = { ms: 5000, message: 'the main process does not answer' };

export function runJob(createJob: (main: Rpc, warn: (message: string) => void) => LocalJob): void {
  const main = new Rpc(process, DEADLINE);
  const supervisor = main.remote(SUPERVISOR);
  const job = createJob(main, (message) => void supervisor.warn(message).catch(ignore));
  const leave = (): never => process.exit(0);
  let isListening = false;
  let isLameDuck = false;

  main.answer(JOB, {
    async listen(wanted) {
      const listeners = await job.listen(wanted);
      isListening = true;
      return listeners;
    },
    enterLameDuck() {
      isLameDuck = true;
      job.enterLameDuck();
    },
    close: (graceMs) => job.close(graceMs).then(leave),
  });

  // The main process writes this warning once it runs again.
  const warnOfSilence = singleFlight(() =>
    supervisor.warn(
      `warning: the main process did not answer for over ${DEADLINE.ms / 1000}s, so clients that needed it were turned away`,
    ),
  );
  main.heartbeat.on('missed', () => void warnOfSilence().catch(ignore));

  // A terminal or a service manager may signal the whole group. A worker that does not listen yet has nothing to drain
  // and would fail the start by leaving, so it waits for the main process to end it.
  const stop = (): void => {
    if (isListening) void job.close().then(leave);
  };
  // If the main process got the signal too, it says so within the delay, and then it says when to stop.
  const stopAfterDelay = (): void => {
    const delayMs = job.drainDelayMs();
    if (!isListening || isLameDuck) return;
    if (delayMs === 0) return stop();
    job.enterLameDuck();
    setTimeout(() => isLameDuck || stop(), delayMs);
  };
  process.on('SIGHUP', ignore).on('SIGINT', stop).on('SIGTERM', stopAfterDelay);
  // No worker outlives the main process. If that is gone already, the first call fails.
  process.on('disconnect', leave);
  supervisor.ready().catch(leave);
}
