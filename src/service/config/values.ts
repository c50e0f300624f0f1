// The kinds of value in a configuration, and the tables and lists that are built from them.

import { resolve } from 'node:path';
import { isPlainObject, quote } from '../../base/arguments.js';
import { HintedError, reasonOf } from '../../base/node/errors.js';
import { readSmallFile } from '../../base/node/small-file.js';
import { formatDuration, parseDuration } from '../../keyring/generations/duration.js';

/** An error in one setting. `key` is its whole name, such as `keys.profiles[0].ttl`. */
export class SettingError extends HintedError {
  readonly key: string;
  readonly reason: string;

  constructor(key: string, reason: string, hint?: string) {
    super(`${key}: ${reason}`, { hint });
    this.key = key;
    this.reason = reason;
  }
}

/** Where a value stands: under which key, and in a file of which folder. */
export interface Place {
  readonly key: string;
  readonly folder: string;
  /** Gathers the content of each file that a setting has read, by its path. */
  readonly files: Map<string, Uint8Array>;
}

/** Checks and converts a value, which is `undefined` when its key is absent. Throws a `SettingError`. */
export type Setting<Value> = (input: unknown, place: Place) => Value;

/** Gives a library's refusal the name of the key that it is about. */
export function checkKey<Value>(key: string, hint: string, check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    throw new SettingError(key, reasonOf(error), hint);
  }
}

function describe(input: unknown): string {
  // A password may have been put under any key.
  if (typeof input === 'string') return /@|password/i.test(input) ? 'text' : quote(input);
  if (Array.isArray(input)) return input.length > 0 ? 'a list' : 'an empty list';
  return isPlainObject(input) ? 'a table' : input instanceof Date ? 'a date' : String(input);
}

type Reader<Input, Value> = (input: Input, place: Place) => Value | undefined;

/** A required value. `read` refuses it by giving `undefined` or by throwing. `wanted` completes the hint "give …". */
export const setting =
  <Value>(wanted: string, read: Reader<unknown, Value>): Setting<Value> =>
  (input, place) =>
    checkKey(place.key, `give ${wanted}`, () => {
      if (input === undefined) throw new Error('it is missing');
      const value = read(input, place);
      if (value === undefined) throw new Error(`it cannot be ${describe(input)}`);
      return value;
    });

/** Space around the text comes from copying, and is never meant. */
export const textSetting = <Value>(wanted: string, read: Reader<string, Value>): Setting<Value> =>
  setting(wanted, (input, place) =>
    typeof input === 'string' && input.trim() ? read(input.trim(), place) : undefined,
  );

/** Text that is kept as it is, unless `check` throws for it. */
export const checkedText = (wanted: string, check: (text: string) => unknown): Setting<string> =>
  textSetting(wanted, (text) => {
    check(text);
    return text;
  });

/** `fallback` is written as it would be in the file. */
export const withDefault =
  <Value>(read: Setting<Value>, fallback: NonNullable<unknown>): Setting<Value> =>
  (input, place) =>
    read(input ?? fallback, place);

export const optional =
  <Value>(read: Setting<Value>): Setting<Value | undefined> =>
  (input, place) =>
    input === undefined ? undefined : read(input, place);

/** The place of a table's key. */
export const within = (place: Place, name: string): Place => ({
  ...place,
  key: `${place.key && `${place.key}.`}${name.slice(0, 40)}`,
});

/** Keys that are often added at the end of a file, where TOML gives them to the last table. */
const MISPLACED_KEY_HINTS = new Map<string, string>([
  ['workers', 'put it at the top of the file, before the first table'],
  ...['disabled_datacenters', 'records', 'prober_pools', 'node'].map(
    (key) => [key, 'put it in [discovery], before the first [[discovery.members]]'] as const,
  ),
]);

export type TableOf<Entries> = { readonly [Name in keyof Entries]: Entries[Name] extends Setting<infer V> ? V : never };

/** Refuses keys other than `entries`. That comes first, since a misspelt key also leaves one missing. */
export function table<Entries extends Record<string, Setting<unknown>>>(entries: Entries): Setting<TableOf<Entries>> {
  const known = Object.keys(entries);
  const readTable = setting(`a table, with ${known.join(', ')}`, (input) => (isPlainObject(input) ? input : undefined));
  return (input, place) => {
    const given = readTable(input, place);
    const unknown = Object.keys(given).find((name) => !known.includes(name));
    if (unknown !== undefined) {
      const hint = MISPLACED_KEY_HINTS.get(unknown) ?? `the keys here are ${known.join(', ')}`;
      throw new SettingError(within(place, unknown).key, 'there is no such key', hint);
    }
    const values = Object.entries(entries).map(([name, read]) => [name, read(given[name], within(place, name))]);
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  };
}

/** One item may stand for a list of one. `wanted` completes the hint "give …". */
export function listOf<Value>(item: Setting<Value>, wanted: string, minLength = 1): Setting<Value[]> {
  const readList = setting(wanted, (input) => ([input].flat().length >= minLength ? [input].flat() : undefined));
  return (input, place) =>
    readList(input, place).map((each, index) => item(each, { ...place, key: `${place.key}[${index}]` }));
}

/** A table whose keys the operator chooses. `wanted` completes the hint "give …". */
export function mapOf<Value>(
  key: Setting<string>,
  value: Setting<Value>,
  wanted: string,
): Setting<Record<string, Value>> {
  const readTable = setting(wanted, (input) => (isPlainObject(input) ? input : undefined));
  return (input, place) =>
    Object.fromEntries(
      Object.entries(readTable(input, place)).map(([name, each]) => [
        key(name, place),
        value(each, within(place, name)),
      ]),
    );
}

export const flag: Setting<boolean> = setting('true or false, without quotation marks', (input) =>
  typeof input === 'boolean' ? input : undefined,
);

export const integer = (min: number, max: number): Setting<number> =>
  setting(`a whole number from ${min} to ${max}, without quotation marks`, (input) =>
    typeof input === 'number' && Number.isInteger(input) && input >= min && input <= max ? input : undefined,
  );

export const oneOf = <Choice extends string>(choices: readonly Choice[]): Setting<Choice> =>
  textSetting(`one of ${choices.map((choice) => `"${choice}"`).join(', ')}`, (text) =>
    choices.find((choice) => choice === text.toLowerCase()),
  );

/** In milliseconds. A bare number is refused: some would mean seconds by it, and some milliseconds. */
export const duration = (min: number, max: number): Setting<number> =>
  textSetting(`a duration with its unit, from "${formatDuration(min)}" to "${formatDuration(max)}"`, (text) => {
    const milliseconds = parseDuration(text);
    return milliseconds !== undefined && milliseconds >= min && milliseconds <= max ? milliseconds : undefined;
  });

const SIZE_UNITS: Readonly<Record<string, number>> = {
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

/** In bytes: a number, or text such as "8MiB". */
export const size = (min: number, max: number): Setting<number> =>
  setting(`a size such as "8MiB", from ${min} to ${max} bytes`, (input) => {
    const text = typeof input === 'object' ? '' : String(input).trim().toLowerCase();
    const [, digits, unit = 'b'] = /^(\d+) ?([kmg]i?b|b)?$/.exec(text) ?? [];
    const bytes = Number(digits) * (SIZE_UNITS[unit] as number);
    return bytes >= min && bytes <= max ? bytes : undefined;
  });

/** An absolute path, from one that is relative to the configuration. */
export function resolvePath(text: string, { folder }: Place): string {
  // In double quotes, "certs\new.pem" is valid TOML, with a line break in it.
  if (/\p{Cc}/u.test(text)) throw new Error('a backslash was read as an escape; put the path in single quotes');
  return resolve(folder, text.replaceAll('\\', '/'));
}

export const filePath = textSetting("a file's path, absolute or relative to the configuration", resolvePath);

/** The content of the file that the setting names, as `read` converts it. */
export const fileContent = <Value>(wanted: string, read: (bytes: Uint8Array, path: string) => Value): Setting<Value> =>
  textSetting(`the path of ${wanted}, absolute or relative to the configuration`, (text, place) => {
    // This is no path, and it must not be quoted back.
    if (text.includes('-----BEGIN')) throw new Error('it holds PEM, and not the path of a file');
    const path = resolvePath(text, place);
    try {
      const bytes = readSmallFile(path);
      place.files.set(path, bytes);
      return read(bytes, path);
    } catch (cause) {
      // A HintedError names the file already.
      throw cause instanceof HintedError ? cause : new Error(`cannot use ${path}: ${reasonOf(cause)}`, { cause });
    }
  });
