// The keys that a node uses, as they follow from a state and the time.

import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import type { Suite } from '../../hpke/suite.js';
import { findProfile, type Settings, type StoredKey } from '../generations/state.js';
import type { Timeline } from '../generations/timeline.js';
import { type Contents, handleOf } from '../master-keys/vault.js';
import { suiteOf } from '../stores/format.js';

/** What names a key, and what a sender needs of it. */
export interface KeyringKey {
  /** The name of its profile. */
  readonly profile: string;
  /** Its id within the profile: 1, 2, 3 and so on. */
  readonly generation: number;
  /** The suite that it is for. */
  readonly suite: Suite;
  /** The public half. */
  readonly publicKey: PublicKey;
}

/** A key to hand to clients. */
export interface PublishedKey extends KeyringKey {
  /** When it was first published. */
  readonly createdAt: Date;
  /** The milliseconds for which a client may keep it: the profile's `ttl`, or another node's if that is shorter. */
  readonly ttl: number;
}

/** A key to open messages with. */
export interface AcceptedKey extends KeyringKey {
  /** The private half. */
  readonly privateKey: PrivateKey;
}

export interface KeySet {
  readonly current: readonly PublishedKey[];
  readonly accepted: readonly AcceptedKey[];
}

/** Keeps the old array if the new one says the same, so that callers can cache by its identity. */
function keepIfSame<T extends KeyringKey & { ttl?: number }>(old: readonly T[], keys: T[]): readonly T[] {
  const isSame = (key: T, other: T): boolean =>
    key.ttl === other.ttl && (key.publicKey === other.publicKey || key.publicKey.equals(other.publicKey));
  if (keys.length === old.length && keys.every((key, index) => isSame(key, old[index] as T))) return old;
  return Object.freeze(keys.map((key) => Object.freeze(key)));
}

export function nextKeySet(old: KeySet, contents: Contents, own: readonly Settings[], timeline: Timeline): KeySet {
  const unlock = (profile: string, key: StoredKey): AcceptedKey => {
    const privateKey = contents.privateKeys.get(handleOf(profile, key)) as PrivateKey;
    return { profile, generation: key.id, suite: suiteOf(key.suite), publicKey: privateKey.publicKey, privateKey };
  };

  const current = own.flatMap(({ name, ttl }): PublishedKey[] => {
    const profile = findProfile(contents.state, name);
    // Retired only if a node without this profile withdrew it. It then serves until the next is ready.
    const last = profile?.generations.at(-1);
    if (!profile || !last || last.erasure || timeline.isExpired(last)) return [];
    const { privateKey: _, ...key } = unlock(name, last);
    return [{ ...key, createdAt: new Date(last.createdAt), ttl: Math.min(ttl, profile.ttl) }];
  });

  const accepted = contents.state.profiles.flatMap(({ name, generations, standby }) => {
    const live = generations.filter((generation) => !generation.erasure && !timeline.isExpired(generation)).reverse();
    return [...live, ...(standby ? [standby] : [])].map((key) => unlock(name, key));
  });

  return { current: keepIfSame(old.current, current), accepted: keepIfSame(old.accepted, accepted) };
}
