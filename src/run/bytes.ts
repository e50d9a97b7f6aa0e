/** Arguments, variables and paths need not be UTF-8. They are kept in strings with one character for each byte. */
import { isUtf8 } from 'node:buffer';

export const toBuffer = (bytes: string): Buffer => Buffer.from(bytes, 'latin1');
export const toBytes = (text: string): string => Buffer.from(text).toString('latin1');
export const toText = (bytes: string): string => toBuffer(bytes).toString();

/** Whether Node can pass them to a program unchanged. */
export const isText = (bytes: string): boolean => isUtf8(toBuffer(bytes));
