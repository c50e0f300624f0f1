// The kinds of value in a configuration. An issue's `message` is the fault, and its `expected` is the mend.

import { resolve } from 'node:path';
import * as v from 'valibot';
import { isPlainObject, quote } from '../../base/arguments.js';
import { formatDuration, parseDuration } from '../../keyring/duration.js';
import { reasonOf } from '../errors.js';

export type Setting<Value> = v.GenericSchema<unknown, Value>;

/** TOML has no null, so it can stand for a key that is absent. */
const ABSENT = null;

function describe(input: unknown): string {
  // A password may have been put under any key.
  if (typeof input === 'string') return /@|password/i.test(input) ? 'text' : quote(input);
  if (Array.isArray(input)) return input.length > 0 ? 'a list' : 'an empty list';
  return isPlainObject(input) ? 'a table' : input instanceof Date ? 'a date' : String(input);
}

const faultOf = (input: unknown): string => (input === ABSENT ? 'it is missing' : `it cannot be ${describe(input)}`);

/** `read` refuses by giving `undefined`, or by throwing its reason. `wanted` completes "give …". */
export const setting = <Value>(wanted: string, read: (input: unknown) => Value | undefined): Setting<Value> =>
  v.pipe(
    v.unknown(),
    v.rawTransform(({ dataset: { value: input }, addIssue, NEVER }) => {
      let message = faultOf(input);
      try {
        const value = input === ABSENT ? undefined : read(input);
        if (value !== undefined) return value;
      } catch (error) {
        message = reasonOf(error);
      }
      addIssue({ message, expected: `give ${wanted}` });
      return NEVER;
    }),
  );

/** Space around the text is a slip of copying, and never meant. */
export const textSetting = <Value>(wanted: string, read: (text: string) => Value | undefined): Setting<Value> =>
  setting(wanted, (input) => (typeof input === 'string' && input.trim() ? read(input.trim()) : undefined));

/** `fallback` is written as it would be in the file. */
export const withDefault = <Value>(schema: Setting<Value>, fallback: NonNullable<unknown>) =>
  v.optional(schema, fallback);

export const required = <Value>(schema: Setting<Value>) => v.optional(schema, ABSENT);

export const optional = <Value>(schema: Setting<Value>) => v.optional(schema);

/** Keys that are often added at the end of a file, where TOML gives them to the last table. */
const PLACES = new Map([
  ['workers', 'put it at the top of the file, before the first table'],
  ['disabled_datacenters', 'put it in [discovery], before the first [[discovery.members]]'],
]);

/** Refuses keys other than `entries`. That comes first, since a misspelt key also leaves one missing. */
export function table<Entries extends v.ObjectEntries>(entries: Entries) {
  const known = Object.keys(entries);
  return v.pipe(
    setting(`a table, with ${known.join(', ')}`, (input) => (isPlainObject(input) ? input : undefined)),
    v.rawCheck(({ dataset, addIssue }) => {
      const input = dataset.value as Record<string, unknown>;
      const key = dataset.typed ? Object.keys(input).find((key) => !known.includes(key)) : undefined;
      if (key === undefined) return;
      const path: [v.ObjectPathItem] = [{ type: 'object', origin: 'key', input, key, value: input[key] }];
      const expected = PLACES.get(key) ?? `the keys here are ${known.join(', ')}`;
      addIssue({ message: 'there is no such key', expected, path });
    }),
    v.object(entries),
  ) as unknown as Setting<v.InferOutput<v.ObjectSchema<Entries, undefined>>>;
}

/** One item may stand for a list of one. `wanted` completes "give …". */
export const listOf = <Value>(item: Setting<Value>, wanted: string, minLength = 1): Setting<Value[]> =>
  v.pipe(
    setting(wanted, (input) => {
      const items: unknown[] = Array.isArray(input) ? input : [input];
      return items.length >= minLength ? items : undefined;
    }),
    v.array(item),
  );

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

/** An absolute path, from one that is relative to the configuration's `folder`. */
export function resolvePath(folder: string, text: string): string {
  // In double quotes, "certs\new.pem" is valid TOML, with a line break in it.
  if (/\p{Cc}/u.test(text)) throw new Error('a backslash was read as an escape; put the path in single quotes');
  return resolve(folder, text.replaceAll('\\', '/'));
}

export const filePath = (folder: string): Setting<string> =>
  textSetting("a file's path, absolute or relative to the configuration", (text) => resolvePath(folder, text));
