/** Checked access to JSON from a stored file. Each function throws with the name of the field that is wrong. */
import { storable } from './wrong-clock.js';

export type Fields = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function numberIn(fields: Fields, name: string): number {
  const value = fields[name];
  if (typeof value === 'number' && Number.isFinite(value) && value >= 0) return value;
  throw new Error(`"${name}" is not a number of 0 or more`);
}

/** An earlier release's file may hold a time before 1970, from a clock that was not set. That reads as 0. */
export function timeIn(fields: Fields, name: string): number {
  const value = fields[name];
  if (typeof value === 'number' && Number.isFinite(value)) return storable(value);
  throw new Error(`"${name}" is not a time`);
}

export function timesIn(fields: Fields, name: string): number[] {
  const value = fields[name];
  if (Array.isArray(value) && value.every((each) => typeof each === 'number')) return value;
  throw new Error(`"${name}" is not a list of times`);
}

export function stringIn(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value === 'string') return value;
  throw new Error(`"${name}" is not a string`);
}

export function objectsIn(fields: Fields, name: string): Fields[] {
  const value = fields[name];
  if (Array.isArray(value) && value.every(isObject)) return value;
  throw new Error(`"${name}" is not a list of objects`);
}

export function stringsIn(fields: Fields, name: string): string[] {
  const value = fields[name];
  if (Array.isArray(value) && value.every((each) => typeof each === 'string')) return value;
  throw new Error(`"${name}" is not a list of strings`);
}

export function booleanIn(fields: Fields, name: string): boolean {
  const value = fields[name];
  if (typeof value === 'boolean') return value;
  throw new Error(`"${name}" is neither true nor false`);
}
