import type { KeyringError } from './errors.js';
import { currentOf, findProfile, sameSettings } from './state.js';
import type { Contents } from './vault.js';

/** Something for logs and metrics. No event holds a secret, and later versions may add types. */
export type KeyringEvent =
  /** `current` or `accepted` is a new array. Not sent while the keyring opens. */
  | { readonly type: 'keys-changed' }
  /** A new generation is current. Every process tells of it; `local` is true in the one that made it. */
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
  /** A start found no store, and made one with new keys. Running processes follow it, drop theirs, and tell of it too. */
  | { readonly type: 'store-created' }
  /** A node started with other settings for this profile, and all nodes now follow them. */
  | { readonly type: 'profile-changed'; readonly profile: string }
  /** The store is now encrypted under another master key. */
  | { readonly type: 'master-key-changed'; readonly id: string }
  /** The first start made the master key file, which needs a backup. */
  | { readonly type: 'master-key-created'; readonly id: string };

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
    for (const { id, erasure } of stored.generations) {
      if (erasure && old?.generations.some((earlier) => earlier.id === id && !earlier.erasure)) {
        yield { type: 'erased', profile, generation: id, reason: erasure.reason };
      }
    }
  }
}
