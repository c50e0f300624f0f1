// A pool under watch, with the configs to publish for it. New settings make a new directory.

import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PublicKey } from '../../hpke/kem-keys.js';
import type { Suite } from '../../hpke/suite.js';
import { encodeConfigs, OdohConfig } from '../../odoh/configs.js';
import { type Member, Pool } from './pool.js';
import { type FetchedConfigs, type ProbeSettings, probe } from './probe.js';
import type { readDiscoverySettings } from './settings.js';
import type { PublishedConfigs, Zone } from './zone.js';

/** The keys that the members share. A `Keyring` is one. */
export interface DiscoveryKeys {
  /** The keys to publish, best first, each with the milliseconds for which a client may keep it. */
  readonly current: readonly { readonly suite: Suite; readonly publicKey: PublicKey; readonly ttl: number }[];
}

/** Told of each probe. `error` is absent when it went well, and `changed` is true when the member's state did. */
export type ProbeListener = (member: Member, outcome: { duration: number; changed: boolean; error?: Error }) => void;

const encoded = new WeakMap<DiscoveryKeys['current'], PublishedConfigs & { readonly first: OdohConfig }>();

/** Made once for each change of keys. */
function sharedConfigs({ current }: DiscoveryKeys) {
  if (!encoded.has(current) && current.length > 0) {
    const configs = current.map(({ suite, publicKey }) => new OdohConfig(suite, publicKey));
    const ttl = Math.floor(Math.min(...current.map((key) => key.ttl)) / 1000);
    encoded.set(current, { bytes: encodeConfigs(configs), ttl, first: configs[0] as OdohConfig });
  }
  return encoded.get(current);
}

export class Directory implements Zone {
  readonly name: Uint8Array;
  readonly ttl: number;
  readonly nameservers: readonly string[];
  readonly params: ReadonlyMap<number, Uint8Array>;
  readonly pool: Pool;
  readonly #probe: ProbeSettings;
  readonly #keys: DiscoveryKeys | undefined;
  readonly #fetched = new Map<string, FetchedConfigs>();
  readonly #stop = new AbortController();

  constructor(settings: ReturnType<typeof readDiscoverySettings>, keys?: DiscoveryKeys, previous?: Directory) {
    this.name = settings.name;
    this.ttl = settings.ttl;
    this.nameservers = settings.nameservers;
    this.params = settings.params;
    this.pool = new Pool(settings.members, settings.method, previous?.pool);
    this.#probe = settings.probe;
    this.#keys = keys;
    for (const [address, fetched] of previous ? previous.#fetched : []) {
      if (settings.members.some((member) => member.address === address)) this.#fetched.set(address, fetched);
    }
    // Each member's probe listens to it.
    setMaxListeners(0, this.#stop.signal);
  }

  configsOf({ address }: Member): PublishedConfigs | undefined {
    if (this.#keys) return sharedConfigs(this.#keys);
    const fetched = this.#fetched.get(address);
    // Configs that may not be kept are still the best that is known, and go out with a TTL of zero.
    return (
      fetched && { bytes: fetched.bytes, ttl: Math.max(0, Math.floor((fetched.expires - performance.now()) / 1000)) }
    );
  }

  /** Probes the enabled members from now until `stop`. */
  watch(listener: ProbeListener): void {
    for (const member of this.pool.members) if (member.enabled) void this.#watch(member, listener);
  }

  stop(): void {
    this.#stop.abort();
  }

  async #watch(member: Member, listener: ProbeListener): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      const started = performance.now();
      let error: Error | undefined;
      try {
        // Sealed to the key that is being published, so that a member which lacks it is not listed beside it.
        const fetched = await probe(member, this.#probe, this.#keys && sharedConfigs(this.#keys)?.first, signal);
        if (fetched) this.#fetched.set(member.address, fetched);
      } catch (cause) {
        error = cause as Error;
      }
      if (signal.aborted) return;
      const duration = performance.now() - started;
      listener(member, { duration, changed: this.pool.report(member, !error), error });
      await sleep(Math.max(0, this.#probe.interval - duration), undefined, { signal }).catch(() => {});
    }
  }
}
