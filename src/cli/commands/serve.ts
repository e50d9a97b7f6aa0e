import { Log } from '../../report/log.js';
import { Daemon } from '../daemon.js';
import { ExitCode } from '../exit.js';
import { load } from '../loadout.js';
import { toStdout } from '../output.js';
import { type Invocation, readSettings } from '../settings/settings.js';

/** Resolves on the first SIGTERM or SIGINT. A second one exits at once. */
function stopSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    let seen = false;
    const onSignal = (): void => {
      if (seen) process.exit(ExitCode.ok);
      seen = true;
      resolve(undefined);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}

async function prepare(invocation: Invocation): Promise<Daemon> {
  const settings = await readSettings(invocation);
  return new Daemon(
    invocation,
    await load(settings, 'start'),
    await Log.create(settings['log-format'], toStdout),
  );
}

export async function serve(invocation: Invocation): Promise<number> {
  const stopped = stopSignal();
  // Lists may take a while to load, and a SIGHUP meanwhile must neither kill the process nor be lost.
  const started = Promise.race([prepare(invocation), stopped]).then(async (daemon) => {
    await daemon?.start();
    return daemon;
  });
  process.on(
    'SIGHUP',
    () =>
      void started.then(
        (daemon) => daemon?.reload(),
        () => undefined,
      ),
  );
  const daemon = await started;
  await stopped;
  await daemon?.stop();
  return ExitCode.ok;
}
