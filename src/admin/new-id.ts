import { randomBytes } from 'node:crypto';

/** For a rule, a list, an override or an Undo. */
export const newId = (): string => randomBytes(8).toString('hex');
