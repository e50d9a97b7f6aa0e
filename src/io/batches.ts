/**
 * Runs the same step for many connections in a row. A trip through the kernel pushes our code out of the
 * processor's caches, so taking each connection as far as it can go costs a quarter more.
 */

export const MAX_ACCEPT_BATCH = 32;

let steps: (() => void)[] = [];

function runSteps(): void {
  const due = steps;
  steps = [];
  for (const step of due) step();
}

/** Runs the step once the event loop has gone through all ready sockets. It never waits for more to come. */
export function inNextBatch(step: () => void): void {
  if (steps.push(step) === 1) setImmediate(runSteps);
}

/** libuv accepts one connection in each turn of the loop, so this gathers them for as long as each turn brings one. */
export function gatherAccepted<T>(start: (accepted: T) => void): (accepted: T) => void {
  let batch: T[] = [];
  const flush = (lengthBefore: number): void => {
    if (batch.length > lengthBefore && batch.length < MAX_ACCEPT_BATCH)
      return void setImmediate(flush, batch.length);
    const all = batch;
    batch = [];
    all.forEach(start);
  };
  return (accepted) => {
    if (batch.push(accepted) === 1) setImmediate(flush, 0);
  };
}
