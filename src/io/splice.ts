/**
 * Moves bytes from socket to socket inside the kernel, with splice(2). It needs Linux and node:ffi, which Node has from
 * release 26. libuv still does all the waiting. One pipe serves every tunnel, and is empty whenever a call returns.
 */
import { closeSync } from 'node:fs';
import { ignore } from '../net/ignore.js';
import { readNow } from './descriptor.js';
import { BULK_READ_BYTES, readBuffer } from './shared-buffers.js';

const INT = 'int32';
const SIGNATURES = {
  pipe2: { arguments: ['pointer', INT], return: INT },
  fcntl: { arguments: [INT, INT, INT], return: INT },
  ioctl: { arguments: [INT, 'uint64', 'pointer'], return: INT },
  splice: { arguments: [INT, 'pointer', INT, 'pointer', 'uint64', 'uint32'], return: 'int64' },
};
/** As Linux has them on these processors. */
const ARCHITECTURES = ['x64', 'arm64'];
const [O_NONBLOCK, O_CLOEXEC, F_SETPIPE_SZ, SPLICE_F_NONBLOCK, FIONREAD] = [0x800, 0x80000, 1031, 2, 0x541bn];
const NULL = 0n;

interface Libc {
  pipe2(ends: Int32Array, flags: number): number;
  fcntl(fd: number, command: number, value: number): number;
  ioctl(fd: number, request: bigint, result: Int32Array): number;
  splice(from: number, at: bigint, to: number, toAt: bigint, length: bigint, flags: number): bigint;
}

interface Ffi {
  dlopen(path: null, signatures: typeof SIGNATURES): { readonly functions: Libc };
}

/** The library unloads when it is collected, and the kernel writes to `ints`. So both are kept here. */
interface Pipe {
  readonly library: ReturnType<Ffi['dlopen']>;
  readonly ints: Int32Array;
  readonly outlet: number;
  readonly inlet: number;
}

/**
 * Takes up to `length` bytes that have arrived. The receiver's socket took `sent` of them, and those that are `left`
 * are at the start of `readBuffer`.
 */
export type Splice = (from: number, to: number, length: number) => { sent: number; left: number };

let splice: Splice | undefined;

/** None until it has been seen to work. */
export const workingSplice = (): Splice | undefined => splice;

function loadLibc(): Pipe['library'] | undefined {
  const node = process as { emitWarning: unknown; getBuiltinModule?: (name: string) => unknown };
  const { emitWarning } = node;
  // Node would warn that the module is experimental, which the user can do nothing about.
  node.emitWarning = ignore;
  try {
    return (node.getBuiltinModule?.('node:ffi') as Ffi | undefined)?.dlopen(null, SIGNATURES);
  } finally {
    node.emitWarning = emitWarning;
  }
}

function openPipe(): Pipe | undefined {
  const library = loadLibc();
  // The garbage collector moves a small typed array, but not the memory of an ArrayBuffer.
  const ints = new Int32Array(new ArrayBuffer(8));
  if (library?.functions.pipe2(ints, O_NONBLOCK | O_CLOEXEC) !== 0) return undefined;
  const [outlet = -1, inlet = -1] = ints;
  return { library, ints, outlet, inlet };
}

function move({ library: { functions } }: Pipe, from: number, to: number, length: number): number {
  if (length === 0) return 0;
  return Math.max(0, Number(functions.splice(from, NULL, to, NULL, BigInt(length), SPLICE_F_NONBLOCK)));
}

/**
 * `errno` cannot be read reliably, so no error may end up here. A socket gives up its error only when it has no bytes
 * left, so it is asked for no more than it has. A receiver that has failed fails again when the rest is written to it.
 */
function spliceThrough(pipe: Pipe): Splice {
  const { library, ints, inlet, outlet } = pipe;
  return (from, to, length) => {
    const arrived = library.functions.ioctl(from, FIONREAD, ints) === 0 ? (ints[0] ?? 0) : 0;
    const taken = move(pipe, from, inlet, Math.min(arrived, length, readBuffer.length));
    const sent = move(pipe, outlet, to, taken);
    const left = taken - sent;
    // One read empties a pipe. If it ever did not, the next tunnel would get these bytes.
    if (left > 0 && readNow(outlet, readBuffer, 0, left) !== left) process.abort();
    return { sent, left };
  };
}

/** Turns splicing on if this system has it, and `works` finds that it does. It never rejects. */
export async function trySplicing(works: (splice: Splice) => Promise<boolean>): Promise<void> {
  if (process.platform !== 'linux' || !ARCHITECTURES.includes(process.arch)) return;
  let pipe;
  try {
    if (!(pipe = openPipe())) return;
    const candidate = spliceThrough(pipe);
    // A pipe of the usual 64 KiB gains nothing.
    const isLarge = pipe.library.functions.fcntl(pipe.outlet, F_SETPIPE_SZ, BULK_READ_BYTES) > 0;
    if (isLarge && (await works(candidate))) return void (splice = candidate);
  } catch {
    // Node keeps the module back, or its interface has changed.
  }
  for (const end of pipe ? [pipe.outlet, pipe.inlet] : []) closeSync(end);
}
