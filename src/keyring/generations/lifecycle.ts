// The steps in a key's life: standby, current, retired, erased. Each is a function from a profile to a profile.
// timeline.ts decides when a step is due.

import { toBase64Url } from '../../base/bytes.js';
import type { MasterKey } from '../master-keys/master-key.js';
import { suiteOf } from '../stores/format.js';
import { MAX_DURATION } from './duration.js';
import { currentOf, type Generation, type Settings, type StoredKey, type StoredProfile } from './state.js';
import { MAX_SETTLING_TIME } from './timeline.js';

/** How many erased generations a profile remembers. */
const HISTORY = 16;

/** Who changes a profile, when, and under which master key. */
export interface WriteContext {
  /** By the store's clock. */
  readonly now: number;
  readonly creator: string;
  readonly masterKey: MasterKey;
}

/** How long a retired key stays accepted. With no expiration, this is the TTL, in case an expiration is set later. */
const graceOf = ({ rollover, expiration, ttl }: Settings): number =>
  rollover === null || expiration === null ? Math.min(ttl + MAX_SETTLING_TIME, MAX_DURATION) : expiration - rollover;

export const changeGeneration = (profile: StoredProfile, id: number, change: Partial<Generation>): StoredProfile => ({
  ...profile,
  generations: profile.generations.map((old) => (old.id === id ? { ...old, ...change } : old)),
});

/** The end of the expiration period, or of the grace if that is later, as it is after a late rollover. */
function expiryOf({ createdAt, grace }: Generation, { expiration }: Settings, now: number): Generation['expiry'] {
  if (expiration === null) return null;
  return { at: Math.max(Math.min(createdAt, now) + expiration, now + grace), setAt: now };
}

export const emptyProfile = (settings: Settings): StoredProfile => ({ ...settings, generations: [], standby: null });

/** New settings break no promise that the old ones made: a grace never shrinks, and an expiry that is set stays. */
export function applySettings(profile: StoredProfile, settings: Settings, now: number): StoredProfile {
  const generations = profile.generations.map((old) => {
    if (old.expiry || old.erasure) return old;
    const generation = { ...old, grace: Math.max(old.grace, graceOf(settings)) };
    return old.retiredAt === null ? generation : { ...generation, expiry: expiryOf(generation, settings, now) };
  });
  return { ...profile, ...settings, generations };
}

/** Makes a new standby key. One that was there has never been published, and is simply dropped. */
export function stage(profile: StoredProfile, { now, masterKey }: WriteContext): StoredProfile {
  const key = suiteOf(profile.suite).kem.generateKey();
  const id = (profile.generations.at(-1)?.id ?? 0) + 1;
  const identity = { id, suite: profile.suite, publicKey: toBase64Url(key.publicKey.toBytes()) };
  return {
    ...profile,
    standby: { ...identity, privateKey: masterKey.seal(profile.name, identity, key), createdAt: now },
  };
}

/** Ends publication: the current key is retired and the standby dropped. */
export function withdraw(profile: StoredProfile, now: number): StoredProfile {
  const current = currentOf(profile);
  const idle = { ...profile, standby: null };
  if (!current) return idle;
  return changeGeneration(idle, current.id, { retiredAt: now, expiry: expiryOf(current, profile, now) });
}

/** The standby key becomes the current generation, and a new one takes its place. */
export function rollOver(profile: StoredProfile, context: WriteContext): StoredProfile {
  const { now, creator } = context;
  const generation: Generation = {
    ...(profile.standby as StoredKey),
    createdAt: now,
    creator,
    grace: graceOf(profile),
    retiredAt: null,
    expiry: null,
    erasure: null,
  };
  return stage({ ...profile, generations: [...withdraw(profile, now).generations, generation] }, context);
}

/** For a generation that is retired. */
export function erase(profile: StoredProfile, id: number, erasure: NonNullable<Generation['erasure']>): StoredProfile {
  const { generations } = changeGeneration(profile, id, { privateKey: null, erasure });
  // The last generation is never among these, so ids go on counting from it.
  const forgotten = new Set(generations.filter((old) => old.erasure && old.id !== id).slice(0, 1 - HISTORY));
  return { ...profile, generations: generations.filter((generation) => !forgotten.has(generation)) };
}
