// The configs that a name's bindings carry, when the node has the keys that the members share.

import type { PublicKey } from '../../hpke/kem-keys.js';
import type { Suite } from '../../hpke/suite.js';
import { encodeConfigs, OdohConfig } from '../../odoh/configs.js';

/** The keys that the members share. A `Keyring` is one. */
export interface DiscoveryKeys {
  /** The keys to publish, best first, each with the milliseconds for which a client may keep it. */
  readonly current: readonly {
    readonly suite: Suite;
    readonly publicKey: PublicKey;
    readonly ttl: number;
    readonly profile?: string | undefined;
  }[];
}

/** An `ObliviousDoHConfigs` structure, and the seconds for which it may be kept. */
export interface PublishedConfigs {
  readonly bytes: Uint8Array;
  readonly ttl: number;
}

type Encoded = PublishedConfigs & { readonly first: OdohConfig };

function encode(keys: DiscoveryKeys['current']): Encoded | undefined {
  const configs = keys.map(({ suite, publicKey }) => new OdohConfig(suite, publicKey));
  const [first] = configs;
  return (
    first && { bytes: encodeConfigs(configs), ttl: Math.floor(Math.min(...keys.map(({ ttl }) => ttl)) / 1000), first }
  );
}

/** A function that gives the current configs of `profiles`. It encodes them once for each change of keys. */
export function publishedKeys(keys: DiscoveryKeys, profiles: readonly string[] | undefined): () => Encoded | undefined {
  let last: { current: DiscoveryKeys['current']; encoded: Encoded | undefined } | undefined;
  return () => {
    const { current } = keys;
    if (last?.current !== current) {
      const chosen = profiles?.flatMap((name) => current.filter(({ profile }) => profile === name)) ?? current;
      last = { current, encoded: encode(chosen) };
    }
    return last.encoded;
  };
}
