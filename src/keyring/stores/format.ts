// The text of a store, version 1, as docs/reference/key-store-format.md specifies it. This file checks its shape; master-key.ts checks
// that it is authentic.

import { isPlainObject } from '../../base/arguments.js';
import { unlessRefused } from '../../base/errors.js';
import { suiteFromIds } from '../../hpke/registry.js';
import type { Suite } from '../../hpke/suite.js';
import { KeyringError } from '../errors.js';
import { MAX_DURATION } from '../generations/duration.js';
import { CREATOR, keysOf, MASTER_KEY_ID, NAME, type State, type SuiteIds } from '../generations/state.js';

export const FORMAT = 'hpkit-keyring';
export const VERSION = 1;
export const MAX_STORE_LENGTH = 16 << 20;

/** All that the MAC covers. */
export interface Body extends State {
  readonly format: typeof FORMAT;
  readonly version: typeof VERSION;
  readonly masterKey: { readonly id: string; readonly check: string };
}

/** Gives the path to a value's first malformed part, if it has one. The depth is the schema's, whatever the input's. */
type Shape = (value: unknown) => string | undefined;

const where =
  (test: (value: unknown) => boolean): Shape =>
  (value) =>
    test(value) ? undefined : '';

const integer = (min: number, max = Number.MAX_SAFE_INTEGER): Shape =>
  where((value) => typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max);

const text = (pattern: RegExp): Shape => where((value) => typeof value === 'string' && pattern.test(value));

const orNull =
  (shape: Shape): Shape =>
  (value) =>
    value === null ? undefined : shape(value);

const listOf =
  (shape: Shape, length?: number): Shape =>
  (value) => {
    if (!Array.isArray(value) || value.length !== (length ?? value.length)) return '';
    const index = value.findIndex((item) => shape(item) !== undefined);
    return index < 0 ? undefined : `[${index}]${shape(value[index])}`;
  };

const record =
  (fields: Record<string, Shape>): Shape =>
  (value) => {
    if (!isPlainObject(value)) return '';
    for (const [name, shape] of Object.entries(fields)) {
      const reason = shape(value[name]);
      if (reason !== undefined) return `.${name}${reason}`;
    }
    return Object.keys(value).length === Object.keys(fields).length ? undefined : '';
  };

const bytes = text(/^[\w-]{1,8192}$/);
const time = integer(0, 8.64e15);
const period = integer(0, MAX_DURATION);
const suite = listOf(integer(0, 0xffff), 3);
const key = { id: integer(1), suite, publicKey: bytes, privateKey: orNull(bytes), createdAt: time };

const generation = record({
  ...key,
  creator: text(CREATOR),
  grace: period,
  retiredAt: orNull(time),
  expiry: orNull(record({ at: time, setAt: time })),
  erasure: orNull(record({ at: time, reason: text(/^(expired|revoked)$/) })),
});

const profile = record({
  name: text(NAME),
  suite,
  rollover: orNull(period),
  expiration: orNull(period),
  ttl: period,
  generations: listOf(generation),
  standby: orNull(record(key)),
});

const document = record({
  format: where((value) => value === FORMAT),
  version: integer(VERSION, VERSION),
  id: bytes,
  revision: integer(1),
  slowestPoll: period,
  masterKey: record({ id: text(MASTER_KEY_ID), check: bytes }),
  profiles: listOf(profile),
  mac: bytes,
});

export const damaged = (store: string, reason: string): KeyringError =>
  new KeyringError('STORE_DAMAGED', `the key store ${store} is damaged: ${reason}; restore it from a backup`);

const tooNew = (store: string, feature: string): KeyringError =>
  new KeyringError('STORE_TOO_NEW', `the key store ${store} has ${feature}, from a newer hpkit; upgrade this one`);

/** `store` names the store in messages, which never quote the text: the file may be another one, full of secrets. */
export function decodeStore(source: string, store: string): { body: Body; mac: string } {
  if (source.trim() === '') throw damaged(store, 'it is empty');
  const value = unlessRefused((): unknown => JSON.parse(source));
  if (value === undefined) throw damaged(store, 'it is not JSON');
  if (!isPlainObject(value) || value.format !== FORMAT) {
    throw new KeyringError('STORE_DAMAGED', `${store} is not a key store: its "format" is not "${FORMAT}"`);
  }
  // Before the shape, which a later version is free to change.
  if (integer(VERSION + 1)(value.version) === undefined) throw tooNew(store, `format version ${value.version}`);
  const reason = document(value);
  if (reason !== undefined) throw damaged(store, `${reason.slice(1) || 'its outermost object'} is malformed`);
  const { mac, ...body } = value as unknown as Body & { mac: string };
  return { body, mac };
}

const suites = new Map<string, Suite>();

/** One object for each suite, since a suite caches what depends on it alone. */
export function suiteOf(ids: SuiteIds): Suite {
  const [kem, kdf, aead] = ids;
  const known = suites.get(ids.join()) ?? suiteFromIds({ kem, kdf, aead });
  suites.set(ids.join(), known);
  return known;
}

/** For a store that is known to be authentic, where an unknown algorithm is no damage. */
export function checkSuites(state: State, store: string): void {
  for (const { suite: ids } of state.profiles.flatMap((stored) => [stored, ...keysOf(stored)])) {
    if (!unlessRefused(() => suiteOf(ids))) throw tooNew(store, `the suite ${ids.join(', ')}`);
  }
}

/** The input of the MAC: RFC 8785, which for ASCII and integers is JSON with sorted names and no white space. */
export const canonicalForm = (body: Body): string =>
  JSON.stringify(body, (_name, value: unknown) =>
    isPlainObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );

export const encodeStore = (body: Body, mac: string): string => `${JSON.stringify({ ...body, mac }, null, 2)}\n`;
