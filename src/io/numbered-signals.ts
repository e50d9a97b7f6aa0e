/** Listens for signals that Node has no name for. */
import { createHook } from 'node:async_hooks';
import { ignore } from '../net/ignore.js';

interface SignalHandle {
  onsignal: () => void;
  start(signal: number): number;
  unref(): void;
}

/** Node 24 does not give out the class, but a hook sees the handle that the first listener of a signal gets. */
function handleClass(): (new () => SignalHandle) | undefined {
  let found: unknown;
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'SIGNALWRAP') found = resource.constructor;
    },
  }).enable();
  process.on('SIGURG', ignore).off('SIGURG', ignore);
  hook.disable();
  return found as (new () => SignalHandle) | undefined;
}

/** On a Node whose internals differ, the signals keep their default action. */
export function onNumberedSignals(signals: readonly number[], listener: (signal: number) => void): void {
  try {
    const Handle = handleClass();
    if (!Handle) return;
    for (const signal of signals) {
      const handle = new Handle();
      handle.onsignal = () => listener(signal);
      handle.unref();
      handle.start(signal);
    }
  } catch {
    return;
  }
}
