import { setFlagsFromString } from 'node:v8';

/** Fits V8 to a proxy, whose objects die young and whose time goes to system calls. */
export function tuneV8(): void {
  // The young generation would grow to 32 MiB under load, which gains us nothing and outweighs 5,000 idle
  // tunnels. The flag for its size works only on Node's command line, so this stops the growth.
  setFlagsFromString('--semi-space-growth-factor=1');
  // The default is 920. With less, the compiler's threads take a third less time, and keep 3 MiB less.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=120');
}
