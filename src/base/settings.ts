// Checks of the options that clients and servers have in common.

import { quote, readInteger, wrongType } from './arguments.js';
import { invalidArgument } from './errors.js';
import { isPromise } from './steps.js';

/** The longest delay that `setTimeout` keeps. */
export const MAX_DELAY = 0x7fffffff;

export const readMilliseconds = (value: unknown, name: string, fallback: number, min = 1): number =>
  value === undefined ? fallback : readInteger(value, name, min, MAX_DELAY);

export function readFlag(value: unknown, name: string, byDefault = false): boolean {
  if (value !== undefined && typeof value !== 'boolean') throw wrongType(name, 'true or false', value);
  return value ?? byDefault;
}

export function readString(value: unknown, name: string): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  return value;
}

export function readStrings(value: unknown, name: string): string[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array of strings', value);
  return Array.from(value, (each) => readString(each, `each of ${name}`));
}

/** An absolute path of RFC 3986 §3.3 that does not start with two slashes, which would make it a host. */
export const isPath = (text: string): boolean =>
  /^\/(?!\/)[\w\-.~!$&'()*+,;=:@/%]*$/.test(text) && !/%(?![\da-f]{2})/i.test(text);

export function readPath(value: unknown, fallback: string): string {
  const path = value === undefined ? fallback : readString(value, 'path');
  if (!isPath(path)) throw invalidArgument(`path must be like ${fallback}, got ${quote(path)}`);
  return path;
}

/** What the hook throws or rejects with is ignored, so that a broken observer cannot stop a server. */
export function readHook<Event>(onEvent: unknown): (event: Event) => void {
  if (onEvent === undefined) return () => {};
  if (typeof onEvent !== 'function') throw wrongType('onEvent', 'a function', onEvent);
  return (event) => {
    try {
      const result: unknown = onEvent(event);
      if (isPromise(result)) result.then(undefined, () => {});
    } catch {
      // The hook is where it would be reported.
    }
  };
}
