// What callers pass is checked here, once, so that the code behind can trust its types.

import { EMPTY, isWellFormed, utf8 } from './bytes.js';
import { invalidArgument, invalidKey } from './errors.js';

/** The most bytes in one input: a round number below the 2 GiB at which runtimes' buffers and OpenSSL's lengths end. */
export const MAX_INPUT_LENGTH = 2_000_000_000;

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** Names a value's type for an error message, and never its content, which may be a secret. */
export const describe = (value: unknown): string =>
  value === null ? 'null' : typeof value === 'object' ? tagOf(value) : typeof value;

/** Quotes a name that the caller gave, cut short and in printable ASCII, so that it is safe in a log or terminal. */
export const quote = (name: string): string => `"${name.slice(0, 40).replace(/[^ -~]/g, '?')}"`;

export const wrongType = (name: string, expected: string, value: unknown): Error =>
  invalidArgument(`${name} must be ${expected}, got ${describe(value)}`);

/** By tag and not by `instanceof`, which fails across realms. */
export const isBytes = (value: unknown): value is ArrayBufferView | ArrayBuffer =>
  ArrayBuffer.isView(value) || /^(Shared)?ArrayBuffer$/.test(tagOf(value));

/** A view of the caller's bytes. Whoever keeps them copies them. */
export function readBytes(value: unknown, name: string, expected = 'bytes'): Uint8Array {
  if (!isBytes(value)) throw wrongType(name, expected, value);
  if (value instanceof Uint8Array && value.length > 0) return value;
  try {
    const view = ArrayBuffer.isView(value) ? value : new DataView(value);
    // Out of bounds, a DataView's getters throw. A typed array's give 0, and only its methods throw.
    (view as Partial<Uint8Array>).keys?.();
    return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  } catch {
    // Bytes that were transferred, or cut off by `resize`, would otherwise pass for an empty message or aad.
    throw invalidArgument(`${name} must be ${expected}, got a detached buffer or a view that is out of bounds`);
  }
}

export function checkLength(length: number, name: string, min: number, max = MAX_INPUT_LENGTH): void {
  if (length >= min && length <= max) return;
  throw invalidArgument(`${name} must be ${min === max ? min : `${min} to ${max}`} bytes, got ${length}`);
}

export function readSizedBytes(value: unknown, name: string, min: number, max?: number): Uint8Array {
  const bytes = readBytes(value, name);
  checkLength(bytes.length, name, min, max);
  return bytes;
}

export function readData(value: unknown, name: string, max?: number): Uint8Array {
  if (typeof value === 'string') {
    // UTF-8 has at least a byte for each code unit, so this refuses before anything is allocated.
    checkLength(value.length, name, 0, max);
    // Every lone surrogate would encode as U+FFFD, making different strings the same bytes.
    if (!isWellFormed(value)) throw invalidArgument(`${name} must be well-formed, got a lone surrogate`);
  }
  const bytes = typeof value === 'string' ? utf8(value) : readBytes(value, name, 'bytes or a string');
  checkLength(bytes.length, name, 0, max);
  return bytes;
}

export const readOptionalData = (value: unknown, name: string, max?: number): Uint8Array =>
  value === undefined ? EMPTY : readData(value, name, max);

/** Memory that will be written to. */
export function readBuffer(value: unknown): Uint8Array {
  if (tagOf(value) !== 'Uint8Array') throw wrongType('buffer', 'a Uint8Array', value);
  return readBytes(value, 'buffer');
}

/** A copy of a key's bytes, taken before any check so that what was checked cannot change. */
export function readKeyBytes(value: unknown, name: string, length: number): Uint8Array {
  const bytes = readBytes(value, name);
  if (bytes.length !== length) throw invalidKey(`${name} must be ${length} bytes, got ${bytes.length}`);
  return new Uint8Array(bytes);
}

export function readInteger(value: unknown, name: string, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  const got = typeof value === 'number' ? value : describe(value);
  throw invalidArgument(`${name} must be an integer, ${min} to ${max}, got ${got}`);
}

/** Made by a literal, in any realm, or without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === null || Object.hasOwn(prototype, 'isPrototypeOf');
}

/** Refuses whatever could hide a mistake: a promise that was not awaited, bytes in the options' place, a misspelt name. */
export function readFields<Field extends string>(
  value: unknown,
  name: string,
  known: readonly Field[],
): { readonly [Name in Field]?: unknown } {
  if (!isPlainObject(value)) throw wrongType(name, 'a plain object', value);
  for (const field of Object.keys(value)) {
    if (!known.includes(field as Field)) {
      throw invalidArgument(`${name} may have ${known.join(', ')}, got ${quote(field)}`);
    }
  }
  return value as { readonly [Name in Field]?: unknown };
}

/** Whether the arguments after the first `count` are those that `map`, `Array.from` and their like add to an item. */
function isCallback(args: IArguments, count: number): boolean {
  const [item, index, items] = [args[count - 1], args[count], args[count + 1]];
  if (args.length === 2 && count === 1) return typeof index === 'number';
  if (/^(Map|Set)$/.test(tagOf(items))) return items.has(index);
  return typeof items === 'object' && /^(number|string)$/.test(typeof index) && items?.[index] === item;
}

/**
 * Plain JavaScript drops a surplus argument, and with it perhaps the `aad` or a sender's key. `count` is the most
 * arguments that the call takes, and `usage` shows the call to the user.
 */
export function refuseSurplus(args: IArguments, count: number, usage: string): void {
  for (let i = count; i < args.length; i++) {
    if (args[i] === undefined || isCallback(args, count)) continue;
    throw invalidArgument(`too many arguments: the call is ${usage}, but it got ${args.length}`);
  }
}

/** `generateKey` would ignore a seed, and the key could never be made again. The arguments of `map` do no harm. */
export function refuseSeed(args: IArguments, instead: string): void {
  const [seed] = args;
  if (args.length === 1 && (isBytes(seed) || typeof seed === 'string' || isPlainObject(seed))) {
    throw invalidArgument(`generateKey takes no seed: use ${instead}`);
  }
}

export const readOptions = <Field extends string>(
  options: unknown,
  known: readonly Field[],
): { readonly [Name in Field]?: unknown } => (options === undefined ? {} : readFields(options, 'options', known));
