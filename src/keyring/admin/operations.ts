// What an operator does beside the running nodes. Each operation starts from a replica that has read nothing yet, and
// leaves settings and expiry to the nodes.

import { quote } from '../../base/arguments.js';
import type { PrivateKey } from '../../hpke/kem-keys.js';
import { KeyringError } from '../errors.js';
import { erase, stage, type WriteContext, withdraw } from '../generations/lifecycle.js';
import { currentOf, findProfile, type Generation, type StoredKey, type StoredProfile } from '../generations/state.js';
import { advance } from '../generations/upkeep.js';
import { MasterKey } from '../master-keys/master-key.js';
import { handleOf } from '../master-keys/vault.js';
import type { Replica } from '../running/replica.js';
import { type GenerationRecord, type KeyListing, profileRecordOf, recordOf } from './listing.js';

const MAX_WAIT = 30_000;

function profileIn(replica: Replica, name: string): StoredProfile {
  const { state } = replica.contents;
  const profile = findProfile(state, name);
  if (profile) return profile;
  const names = state.profiles.map((known) => known.name).join(', ');
  throw new KeyringError('NOT_FOUND', `the key store has no profile ${quote(name)}; it has ${names}`);
}

function generationIn(profile: StoredProfile, id: number): Generation {
  const generation = profile.generations.find((known) => known.id === id);
  if (generation) return generation;
  throw new KeyringError('NOT_FOUND', `profile ${profile.name} has no generation ${id}`);
}

const lastIdOf = (profile: StoredProfile): number => profile.generations.at(-1)?.id ?? 0;

type Step = (profile: StoredProfile, context: WriteContext) => StoredProfile;

function changeProfile(replica: Replica, name: string, step: Step): Promise<void> {
  return replica.update(({ profiles }, context) =>
    profiles.map((old) => (old.name === name ? step(old, context) : old)),
  );
}

/** Takes `step` until the goal is reached, by this process or another. A step may wait by changing nothing. */
async function repeatUntil(replica: Replica, name: string, isDone: (profile: StoredProfile) => boolean, step: Step) {
  const { clock } = replica.environment;
  const deadline = clock.monotonic() + MAX_WAIT;
  for (;;) {
    await changeProfile(replica, name, (profile, context) => (isDone(profile) ? profile : step(profile, context)));
    if (isDone(profileIn(replica, name))) return;
    if (clock.monotonic() > deadline) {
      throw new KeyringError('STORE_UNAVAILABLE', `others keep changing profile ${name}; try again`);
    }
    await clock.sleep(replica.timeline.pollInterval / 4);
    await replica.read();
  }
}

function rollPast(replica: Replica, name: string, id: number): Promise<void> {
  const isDone = (profile: StoredProfile): boolean => lastIdOf(profile) > id;
  return repeatUntil(replica, name, isDone, (profile, context) => advance(profile, replica.timeline, context));
}

export async function list(replica: Replica): Promise<KeyListing> {
  await replica.read();
  const { state, masterKey } = replica.contents;
  const keys = (await replica.environment.masterKeyFile.read()) ?? [];
  return {
    masterKey: masterKey.id,
    masterKeys: keys.map(({ id }) => id),
    profiles: state.profiles.map(profileRecordOf),
  };
}

export async function rotate(replica: Replica, name: string): Promise<GenerationRecord> {
  await replica.read();
  await rollPast(replica, name, lastIdOf(profileIn(replica, name)));
  const profile = profileIn(replica, name);
  return recordOf(profile, generationIn(profile, lastIdOf(profile)));
}

export async function revoke(replica: Replica, name: string, id: number, replace: boolean): Promise<GenerationRecord> {
  await replica.read();
  const isCurrent = (profile: StoredProfile): boolean => currentOf(profile)?.id === id;
  const wasCurrent = generationIn(profileIn(replica, name), id).retiredAt === null;
  if (wasCurrent && replace) {
    // Whoever has the current key may have the standby key too, since the two were stored together.
    await changeProfile(replica, name, (profile, context) => (isCurrent(profile) ? stage(profile, context) : profile));
    await rollPast(replica, name, id);
  }
  const isErased = (profile: StoredProfile): boolean => generationIn(profile, id).erasure !== null;
  await repeatUntil(replica, name, isErased, (profile, { now }) => {
    if (isCurrent(profile)) return withdraw(profile, now);
    // Until its retirement has settled, a node may be publishing it.
    if (!replica.timeline.isSettled(generationIn(profile, id))) return profile;
    return erase(profile, id, { at: now, reason: 'revoked' });
  });
  const profile = profileIn(replica, name);
  return recordOf(profile, generationIn(profile, id));
}

export async function addMaster(replica: Replica): Promise<string> {
  // A file that cannot open the store is the wrong file to extend and to copy to other nodes.
  await replica.exists();
  return replica.environment.masterKeyFile.add();
}

export async function reencrypt(replica: Replica): Promise<string> {
  await replica.read();
  // The file is read after the store at each attempt, so that a key which another rekey has pruned is never chosen.
  const chooseMasterKey = async (): Promise<MasterKey> => {
    const { id, secret } = await replica.newestMasterKey();
    return new MasterKey(id, secret, replica.contents.state.id);
  };
  await replica.update(({ profiles }, { masterKey }) => {
    const { masterKey: old, privateKeys } = replica.contents;
    if (masterKey.id === old.id) return profiles;
    return profiles.map((profile) => {
      const reseal = <Key extends StoredKey>(key: Key): Key => {
        if (key.privateKey === null) return key;
        const opened = privateKeys.get(handleOf(profile.name, key)) as PrivateKey;
        return { ...key, privateKey: masterKey.seal(profile.name, key, opened) };
      };
      return {
        ...profile,
        generations: profile.generations.map(reseal),
        standby: profile.standby && reseal(profile.standby),
      };
    });
  }, chooseMasterKey);
  return replica.contents.masterKey.id;
}

/** Later keys stay: the store only moves towards them, and may do so at any moment. */
export async function pruneMasters(replica: Replica): Promise<string[]> {
  await replica.read();
  return replica.environment.masterKeyFile.removeBefore(replica.contents.masterKey.id);
}
