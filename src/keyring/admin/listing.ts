// A store's contents for people and their scripts: all but the private keys.

import type { Suite } from '../../hpke/suite.js';
import { type Generation, plannedExpiryOf, type StoredProfile } from '../generations/state.js';
import type { KeyringKey } from '../running/key-set.js';
import { suiteOf } from '../stores/format.js';

/** One generation, as the store records it. Dates are by the store's clock. */
export interface GenerationRecord extends KeyringKey {
  /** 'current' is published, and 'retired' still accepted. The other two have had their private keys erased. */
  readonly state: 'current' | 'retired' | 'expired' | 'revoked';
  /** The node or command that made it. */
  readonly creator: string;
  /** When it was first published. */
  readonly createdAt: Date;
  /** When it stopped being published or, while it is current, when that is due. `null` is never. */
  readonly retiresAt: Date | null;
  /** When it was erased or, until then, the earliest that it will expire. `null` is never. */
  readonly expiresAt: Date | null;
}

/** A profile with the settings that all nodes follow. Periods are in milliseconds. */
export interface ProfileRecord {
  /** The profile's name. */
  readonly name: string;
  /** The suite of its future keys. */
  readonly suite: Suite;
  /** How long a key is published. */
  readonly rollover: number | 'never';
  /** How long a key is accepted. */
  readonly expiration: number | 'never';
  /** How long a client may keep a published key. */
  readonly ttl: number;
  /** Oldest first: all that are accepted, and up to 16 that were erased. */
  readonly generations: readonly GenerationRecord[];
}

/** What `listKeys` finds. */
export interface KeyListing {
  /** The id of the master key under which the store is encrypted. */
  readonly masterKey: string;
  /** The ids in this node's master key file, oldest first. */
  readonly masterKeys: readonly string[];
  /** Every profile in the store, whichever node brought it. */
  readonly profiles: readonly ProfileRecord[];
}

const dateOf = (time: number | null | undefined): Date | null => (typeof time === 'number' ? new Date(time) : null);

export function recordOf(profile: StoredProfile, generation: Generation): GenerationRecord {
  const { id, creator, createdAt, retiredAt, erasure } = generation;
  const { name, rollover } = profile;
  const suite = suiteOf(generation.suite);
  const isCurrent = retiredAt === null;
  return {
    profile: name,
    generation: id,
    state: erasure?.reason ?? (isCurrent ? 'current' : 'retired'),
    suite,
    publicKey: suite.kem.importPublicKey(Buffer.from(generation.publicKey, 'base64url')),
    creator,
    createdAt: new Date(createdAt),
    retiresAt: dateOf(isCurrent ? rollover && createdAt + rollover : retiredAt),
    expiresAt: dateOf(erasure?.at ?? plannedExpiryOf(profile, generation)),
  };
}

export const profileRecordOf = (profile: StoredProfile): ProfileRecord => ({
  name: profile.name,
  suite: suiteOf(profile.suite),
  rollover: profile.rollover ?? 'never',
  expiration: profile.expiration ?? 'never',
  ttl: profile.ttl,
  generations: profile.generations.map((generation) => recordOf(profile, generation)),
});
