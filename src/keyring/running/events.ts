import type { KeyringError } from '../errors.js';
import { currentOf, findProfile, plannedExpiryOf, type StoredProfile, sameSettings } from '../generations/state.js';
import { MAX_SETTLING_TIME } from '../generations/timeline.js';
import type { Contents } from '../master-keys/vault.js';

/** Something for logs and metrics. No event holds a secret, and later versions may add types. */
export type KeyringEvent =
  /** `current` or `accepted` is a new array. Not sent while the keyring opens. */
  | { readonly type: 'keys-changed' }
  /** A new generation is current. Every process reports it; `local` is true in the one that made it. */
  | {
      readonly type: 'rolled-over';
      readonly profile: string;
      readonly generation: number;
      readonly creator: string;
      readonly local: boolean;
    }
  /** A private key is gone from the store. */
  | {
      readonly type: 'erased';
      readonly profile: string;
      readonly generation: number;
      readonly reason: 'expired' | 'revoked';
    }
  /**
   * A key stays accepted for longer than was planned, because its rollover is late or its profile's periods grew.
   * `expiresAt` is `null` while the rollover has yet to succeed.
   */
  | {
      readonly type: 'expiry-postponed';
      readonly profile: string;
      readonly generation: number;
      readonly expiresAt: Date | null;
    }
  /** A key will not expire after all, because its profile's expiration is now 'never'. */
  | { readonly type: 'expiry-cancelled'; readonly profile: string; readonly generation: number }
  /** A jump of the store's clock, or an outage, had made a stored expiry date wrong, and a node has corrected it. */
  | { readonly type: 'date-corrected'; readonly profile: string; readonly generation: number; readonly expiresAt: Date }
  /** The store was encrypted under another master key, which this node's file lacks. `store-failed` is sent too. */
  | { readonly type: 'reencryption-failed'; readonly error: KeyringError }
  /** A rollover is due and could not be stored. The current key stays, and `retryIn` is in milliseconds. */
  | {
      readonly type: 'rollover-failed';
      readonly profile: string;
      readonly error: KeyringError;
      readonly retryIn: number;
    }
  /** The store cannot be read or written, and the keys in memory stay in use. Repeated ever more rarely. */
  | { readonly type: 'store-failed'; readonly error: KeyringError }
  /** The store works again. */
  | { readonly type: 'store-recovered' }
  /** The store had gone back to an earlier state, and this process wrote the later one again. */
  | { readonly type: 'store-restored' }
  /** A start found no store, and made one with new keys. Running processes follow it, drop theirs, and report it too. */
  | { readonly type: 'store-created' }
  /** A node has brought other settings for this profile, and all nodes now follow them. */
  | { readonly type: 'profile-changed'; readonly profile: string }
  /** The store is now encrypted under another master key. */
  | { readonly type: 'master-key-changed'; readonly id: string }
  /** The first start made the master key file, which needs a backup. */
  | { readonly type: 'master-key-created'; readonly id: string };

function* expiryEvents(before: StoredProfile, after: StoredProfile): Generator<KeyringEvent> {
  for (const key of after.generations) {
    const old = before.generations.find(({ publicKey }) => publicKey === key.publicKey);
    const planned = old && plannedExpiryOf(before, old);
    if (!planned || key.erasure) continue;
    const subject = { profile: after.name, generation: key.id };
    const at = plannedExpiryOf(after, key);
    if (at === null) yield { type: 'expiry-cancelled', ...subject };
    else if (old.expiry && at !== planned) yield { type: 'date-corrected', ...subject, expiresAt: new Date(at) };
    // Every rollover is a little late, since nodes only poll.
    else if (at > planned + MAX_SETTLING_TIME) yield { type: 'expiry-postponed', ...subject, expiresAt: new Date(at) };
  }
}

/** What happened between two states, whoever did it. */
export function* eventsBetween(before: Contents, after: Contents, local: boolean): Generator<KeyringEvent> {
  if (before.state.id !== after.state.id) yield { type: 'store-created' };
  if (before.masterKey.check !== after.masterKey.check) yield { type: 'master-key-changed', id: after.masterKey.id };
  for (const stored of after.state.profiles) {
    const profile = stored.name;
    const old = findProfile(before.state, profile);
    if (old && !sameSettings(old, stored)) yield { type: 'profile-changed', profile };
    const current = currentOf(stored);
    if (current && current.publicKey !== old?.generations.at(-1)?.publicKey) {
      yield { type: 'rolled-over', profile, generation: current.id, creator: current.creator, local };
    }
    if (old) yield* expiryEvents(old, stored);
    for (const { id, erasure } of stored.generations) {
      if (erasure && old?.generations.some((earlier) => earlier.id === id && !earlier.erasure)) {
        yield { type: 'erased', profile, generation: id, reason: erasure.reason };
      }
    }
  }
}
