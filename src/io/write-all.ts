import { write } from 'node:fs';
import { errorCode } from '../net/proxy-error.js';

const RETRY_MS = 20;

/** Writes from another thread, so it does not matter whether the descriptor blocks. */
export function writeAll(
  fd: number,
  bytes: Buffer,
  done: (error: Error | undefined, written: number) => void,
  from = 0,
): void {
  write(fd, bytes, from, bytes.length - from, null, (error, written) => {
    if (errorCode(error) === 'EAGAIN') setTimeout(() => writeAll(fd, bytes, done, from), RETRY_MS);
    else if (error) done(error, from);
    else if (from + written === bytes.length) done(undefined, bytes.length);
    else writeAll(fd, bytes, done, from + written);
  });
}
