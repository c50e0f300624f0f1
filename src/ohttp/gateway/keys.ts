// The keys that a gateway publishes and accepts, which may change while it runs, and their one-byte ids.

import { wrongType } from '../../base/arguments.js';
import type { OwnedBytes } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import type { Suite } from '../../hpke/suite.js';
import { type Candidate, candidatesFor, type OhttpKey, readOhttpKeys } from '../messages/encapsulation.js';
import { encodeKeyConfigs, KeyConfig } from '../messages/key-config.js';

/** One key in a series. Its id comes from its profile and generation, so every node gives it the same one. */
export interface GatewayKey {
  /** The name of the series. */
  readonly profile: string;
  /** Its number in the series. */
  readonly generation: number;
  /** The suite that it is for. */
  readonly suite: Suite;
  /** The public half. */
  readonly publicKey: PublicKey;
}

/** Keys that change over time; a `Keyring` is one. To change a list, replace it with a new array. */
export interface GatewayKeys {
  /** The keys to publish, the most preferred first, each with the milliseconds for which a client may keep it. */
  readonly current: readonly (GatewayKey & { readonly ttl: number })[];
  /** The keys to open requests with: the current ones, and those that clients may still hold. */
  readonly accepted: readonly (GatewayKey & { readonly privateKey: PrivateKey })[];
  /** Awaited before a key id is called unknown. Any client can cause that, so it must limit its own rate. */
  refresh?(): Promise<void>;
}

export interface KeyIndex {
  /** The encoded keys and their lifetime in whole seconds, unless there are none. */
  published(): { keys: OwnedBytes; maxAge: number } | undefined;
  find(header: Uint8Array): Candidate[] | Promise<Candidate[]>;
}

const FIXED_KEYS_MAX_AGE = 3600;

function fixedKeys(keys: readonly OhttpKey[]): KeyIndex {
  const encoded = encodeKeyConfigs(keys.map(({ config }) => config));
  return {
    published: () => ({ keys: encoded.slice(), maxAge: FIXED_KEYS_MAX_AGE }),
    find: (header) => candidatesFor(header, keys),
  };
}

/**
 * The ids that a key may have, in order. The first counts generations, from a start that depends on the profile's name
 * alone, so that adding a profile changes no id. The others are for when a key of another profile has that id too.
 * Clients hold these ids, so the formula must never change.
 */
export function keyIdsOf({ profile, generation }: Pick<GatewayKey, 'profile' | 'generation'>, count: number): number[] {
  let start = 0;
  for (let i = 0; i < profile.length; i++) start = (31 * start + profile.charCodeAt(i)) % 251;
  return Array.from({ length: count }, (_, choice) => (start + generation + 97 * choice) % 256);
}

class RollingKeys implements KeyIndex {
  readonly #source: GatewayKeys;
  /** Weak, so that a key is gone from here once its source has erased it. */
  readonly #indexes = new WeakMap<object, readonly OhttpKey[]>();

  constructor(source: GatewayKeys) {
    this.#source = source;
    // A suite that cannot be published is an error now, and not at the first request.
    this.published();
  }

  /** No two keys in the list have the same id. */
  published(): ReturnType<KeyIndex['published']> {
    const { current } = this.#source;
    if (current.length === 0) return undefined;
    const configs: KeyConfig[] = [];
    for (const key of current) {
      const keyId = keyIdsOf(key, current.length).find((id) => !configs.some((config) => config.keyId === id));
      configs.push(new KeyConfig(keyId as number, key.suite, key.publicKey));
    }
    const seconds = Math.floor(Math.min(...current.map(({ ttl }) => ttl)) / 1000);
    return { keys: encodeKeyConfigs(configs), maxAge: seconds > 0 ? Math.min(seconds, 2 ** 31) : 0 };
  }

  /** Another node may have published a key that this one has yet to read. */
  find(header: Uint8Array): Candidate[] | Promise<Candidate[]> {
    const found = candidatesFor(header, this.#accepted());
    if (found.length > 0 || !this.#source.refresh) return found;
    return this.#source.refresh().then(() => candidatesFor(header, this.#accepted()));
  }

  /** Each key under every id that any node may have published it with. Keys that share an id are tried in turn. */
  #accepted(): readonly OhttpKey[] {
    const { current, accepted } = this.#source;
    let index = this.#indexes.get(accepted);
    if (!index) {
      const choices = Math.max(new Set(accepted.map(({ profile }) => profile)).size, current.length);
      index = accepted.flatMap(({ suite, privateKey, ...key }) =>
        keyIdsOf(key, choices).flatMap(
          // A keyring may hold other services' keys too, in suites that Oblivious HTTP cannot use.
          (keyId) =>
            unlessRefused(() => ({ config: new KeyConfig(keyId, suite, privateKey.publicKey), privateKey })) ?? [],
        ),
      );
      this.#indexes.set(accepted, index);
    }
    return index;
  }
}

export function indexKeys(keys: unknown): KeyIndex {
  if (Array.isArray(keys)) return fixedKeys(readOhttpKeys(keys));
  const { current, accepted } = (keys ?? {}) as Partial<GatewayKeys>;
  const isInSeries = (key: Partial<GatewayKey>): boolean =>
    typeof key?.profile === 'string' && Number.isSafeInteger(key.generation);
  if (Array.isArray(current) && Array.isArray(accepted) && [...current, ...accepted].every(isInSeries)) {
    return new RollingKeys(keys as GatewayKeys);
  }
  throw wrongType('keys', 'an array of { config, privateKey }, or a keyring', keys);
}
