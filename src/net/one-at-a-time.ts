import { ignore } from './ignore.js';

/** Gives a function that runs each piece of work once the one before has ended, whether or not that failed. */
export function oneAtATime(): <T>(work: () => T | Promise<T>) => Promise<T> {
  let queue: Promise<unknown> = Promise.resolve();
  return (work) => {
    const done = queue.then(work);
    queue = done.catch(ignore);
    return done;
  };
}
