// What a store holds. Times and periods are in milliseconds, a period of `null` is "never", and bytes are base64url.

export const NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;
export const MASTER_KEY_ID = /^[A-Za-z0-9][\w.-]{0,31}$/;
export const CREATOR = /^[ -~]{1,128}$/;

export type SuiteIds = readonly [kem: number, kdf: number, aead: number];

export interface Settings {
  readonly name: string;
  readonly suite: SuiteIds;
  readonly rollover: number | null;
  readonly expiration: number | null;
  readonly ttl: number;
}

export interface StoredKey {
  /** The generation that the key is, or will be. */
  readonly id: number;
  readonly suite: SuiteIds;
  readonly publicKey: string;
  /** Encrypted under the master key; `null` once it is erased. */
  readonly privateKey: string | null;
  readonly createdAt: number;
}

/** A key that has been published, since `createdAt`. */
export interface Generation extends StoredKey {
  readonly creator: string;
  /** The least time that it stays accepted once retired: the longest that any of its profile's settings promised. */
  readonly grace: number;
  readonly retiredAt: number | null;
  /** `setAt` shows whether the clock has gone back since. */
  readonly expiry: { readonly at: number; readonly setAt: number } | null;
  readonly erasure: { readonly at: number; readonly reason: 'expired' | 'revoked' } | null;
}

export interface StoredProfile extends Settings {
  /** Oldest first. */
  readonly generations: readonly Generation[];
  /** The key of the next generation. It is accepted at once, so that every node has it before any publishes it. */
  readonly standby: StoredKey | null;
}

export interface State {
  /** Random, and the same for the life of the store. */
  readonly id: string;
  /** Goes up by one with each write. */
  readonly revision: number;
  /** The longest interval at which any node may be reading the store. */
  readonly slowestPoll: number;
  readonly profiles: readonly StoredProfile[];
}

export const sameSuite = (a: SuiteIds, b: SuiteIds): boolean => a.every((id, index) => id === b[index]);

export const sameSettings = (a: Settings, b: Settings): boolean =>
  sameSuite(a.suite, b.suite) && a.rollover === b.rollover && a.expiration === b.expiration && a.ttl === b.ttl;

export const findProfile = (state: State, name: string): StoredProfile | undefined =>
  state.profiles.find((profile) => profile.name === name);

export function currentOf(profile: StoredProfile): Generation | undefined {
  const last = profile.generations.at(-1);
  return last?.retiredAt === null ? last : undefined;
}

export const keysOf = ({ generations, standby }: StoredProfile): readonly StoredKey[] =>
  standby ? [...generations, standby] : generations;

/** When a key is to be erased. For the current one this supposes a punctual rollover. `null` is never. */
export function plannedExpiryOf({ rollover, expiration }: Settings, generation: Generation): number | null {
  const { createdAt, retiredAt, grace, expiry } = generation;
  if (retiredAt !== null) return expiry?.at ?? null;
  return expiration && rollover && createdAt + Math.max(expiration, rollover + grace);
}
