// The keys that a target publishes and accepts, which may change while it runs.

import { wrongType } from '../base/arguments.js';
import type { OwnedBytes } from '../base/bytes.js';
import { invalidArgument, invalidKey, unlessRefused } from '../base/errors.js';
import { type PrivateKey, type PublicKey, privateMaterialOf } from '../hpke/kem-keys.js';
import type { Suite } from '../hpke/suite.js';
import { encodeConfigs, OdohConfig, readConfig } from './configs.js';
import type { OdohKey } from './messages.js';

/** Keys that change over time; a `Keyring` is one. The lists are read anew for each request. */
export interface TargetKeys {
  /** The keys to publish, the most preferred first, each with the milliseconds for which a client may keep it. */
  readonly current: readonly { readonly suite: Suite; readonly publicKey: PublicKey; readonly ttl: number }[];
  /** The keys to open queries with: the current ones, and those that clients may still hold. */
  readonly accepted: readonly { readonly suite: Suite; readonly privateKey: PrivateKey }[];
  /** Awaited before a key id is called unknown. Any client can cause that, so it must limit its own rate. */
  refresh?(): Promise<void>;
}

const FIXED_KEYS_TTL = 3_600_000;
/** RFC 9111 §1.2.2. */
const LONGEST_MAX_AGE = 2 ** 31;

function fixedKeys(keys: readonly unknown[]): TargetKeys {
  if (keys.length === 0) throw invalidArgument('keys must not be empty');
  const entries = Array.from(keys, (key) => {
    const { config, privateKey } = (key ?? {}) as OdohKey;
    const { suite, publicKey } = readConfig(config, 'the config of each of keys');
    privateMaterialOf(privateKey, suite.kem, 'the privateKey of each of keys');
    if (!privateKey.publicKey.equals(publicKey)) throw invalidKey('a privateKey of keys does not belong to its config');
    return { suite, publicKey, privateKey, ttl: FIXED_KEYS_TTL };
  });
  return { current: entries, accepted: entries };
}

function readTargetKeys(keys: unknown): TargetKeys {
  if (Array.isArray(keys)) return fixedKeys(keys);
  const { current, accepted } = (keys ?? {}) as Partial<TargetKeys>;
  if (Array.isArray(current) && Array.isArray(accepted)) return keys as TargetKeys;
  throw wrongType('keys', 'an array of { config, privateKey }, or a keyring', keys);
}

/** Finds keys by their ids, each of which it computes once. */
export class KeyIndex {
  readonly #keys: TargetKeys;
  /** Weak, so that a key is gone from here once its source has erased it. `null` marks a suite that ODoH cannot use. */
  readonly #known = new WeakMap<object, OdohKey | null>();

  constructor(keys: unknown) {
    this.#keys = readTargetKeys(keys);
    // A suite that cannot be published is an error now, and not at the first request.
    this.published();
  }

  /** The encoded configs and their lifetime in whole seconds, unless there are none. */
  published(): { configs: OwnedBytes; maxAge: number } | undefined {
    const { current } = this.#keys;
    if (current.length === 0) return undefined;
    const seconds = Math.floor(Math.min(...current.map(({ ttl }) => ttl)) / 1000);
    return {
      configs: encodeConfigs(current.map(({ suite, publicKey }) => new OdohConfig(suite, publicKey))),
      maxAge: seconds > 0 ? Math.min(seconds, LONGEST_MAX_AGE) : 0,
    };
  }

  find(keyId: Uint8Array): OdohKey | undefined {
    for (const entry of this.#keys.accepted) {
      let key = this.#known.get(entry);
      if (key === undefined) {
        const { suite, privateKey } = entry;
        // A keyring may hold other services' keys too.
        key = unlessRefused(() => ({ config: new OdohConfig(suite, privateKey.publicKey), privateKey })) ?? null;
        this.#known.set(entry, key);
      }
      if (key?.config.hasKeyId(keyId)) return key;
    }
    return undefined;
  }

  /** Another node may have published a key that this one has yet to read. */
  async findAfterRefresh(keyId: Uint8Array): Promise<OdohKey | undefined> {
    await this.#keys.refresh?.();
    return this.find(keyId);
  }
}
