/** Reads and writes that never wait, straight on a socket's descriptor. */
import { readSync, writeSync } from 'node:fs';
import { errorCode } from '../net/proxy-error.js';

/** Reads what the kernel has ready, which may be nothing. Throws the socket's error. */
export function readNow(fd: number, buffer: Buffer, offset: number, length: number): number {
  try {
    return readSync(fd, buffer, offset, length, null);
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return 0;
    throw error;
  }
}

/** Writes what the kernel takes at once, which may be nothing. Throws the socket's error. */
export function writeNow(fd: number, bytes: Buffer, offset: number, length: number): number {
  try {
    return writeSync(fd, bytes, offset, length, null);
  } catch (error) {
    // A kernel that is short of buffers takes the bytes later, as a full socket does.
    if (errorCode(error) === 'EAGAIN' || errorCode(error) === 'ENOBUFS') return 0;
    throw error;
  }
}

const oneByte = Buffer.alloc(1);

/** libuv reports a reset right behind data as a clean end. The kernel still holds the error, and a read gets it. */
export function errorBehindEnd(fd: number): Error | undefined {
  try {
    if (fd >= 0) readNow(fd, oneByte, 0, 1);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}
