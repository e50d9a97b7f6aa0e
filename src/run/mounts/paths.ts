/**
 * A path is any bytes. So in this folder it is a string with one character for each byte, as in latin1.
 * What is gone or closed to us is no error here, since the machine changes while we look.
 */
import { type BigIntStats, lstatSync, readFileSync, realpathSync } from 'node:fs';
import { attempt } from '../../net/attempt.js';
import { toBuffer } from '../bytes.js';

export const statusOf = (path: string): BigIntStats | undefined =>
  attempt(() => lstatSync(toBuffer(path), { bigint: true, throwIfNoEntry: false }));

export const realPath = (path: string): string | undefined =>
  attempt(() => realpathSync.native(toBuffer(path), 'latin1'));

export const contentOf = (path: string): string =>
  attempt(() => readFileSync(toBuffer(path), 'latin1')) ?? '';
