// The operator's calls. Each connects, does its work beside the running nodes, and disconnects.

import { readFields, readInteger, readOptions, wrongType } from '../../base/arguments.js';
import { type KeyringLocation, LOCATION_FIELDS, openEnvironment } from '../location.js';
import { Replica } from '../running/replica.js';
import type { GenerationRecord, KeyListing } from './listing.js';
import { addMaster, list, pruneMasters, reencrypt, revoke, rotate } from './operations.js';

async function withReplica<T>(location: KeyringLocation, work: (replica: Replica) => Promise<T>): Promise<T> {
  const environment = await openEnvironment(readFields(location, 'location', LOCATION_FIELDS));
  try {
    return await work(new Replica(environment));
  } finally {
    await environment.store.close();
  }
}

function readName(profile: unknown): string {
  if (typeof profile !== 'string') throw wrongType('profile', "a profile's name", profile);
  return profile;
}

/** Every profile and generation in the store, without private keys. Changes nothing. */
export function listKeys(location: KeyringLocation): Promise<KeyListing> {
  return withReplica(location, list);
}

/**
 * Rolls a profile over now, and gives the new generation. The old one stays accepted until it expires. Calls that
 * overlap may share one rollover. It takes two seconds, in which every node learns the next key. That key was
 * stored together with the old one, so after a leak call `revokeKey` on the current generation instead.
 */
export function rotateKey(location: KeyringLocation, profile: string): Promise<GenerationRecord> {
  return withReplica(location, (replica) => rotate(replica, readName(profile)));
}

/** How to revoke a current key. */
export interface RevokeOptions {
  /** `false` leaves the profile without a current key, which suits one that no node has any more. */
  readonly replace?: boolean;
}

/**
 * Erases a generation's private key before it expires; clients that still hold the key must fetch another. A current key
 * is first replaced by a fresh one, at a pace that all nodes can follow: four seconds in all.
 */
export async function revokeKey(
  location: KeyringLocation,
  profile: string,
  generation: number,
  options?: RevokeOptions,
): Promise<GenerationRecord> {
  const { replace = true } = readOptions(options, ['replace']);
  if (typeof replace !== 'boolean') throw wrongType('replace', 'a boolean', replace);
  const id = readInteger(generation, 'generation', 1, Number.MAX_SAFE_INTEGER);
  return withReplica(location, (replica) => revoke(replica, readName(profile), id, replace));
}

/**
 * The first step in changing the master key: adds a random one to the file, and gives its id. Nothing uses it until
 * `reencryptKeys`. Before the store exists, this makes the file.
 */
export function addMasterKey(location: KeyringLocation): Promise<string> {
  return withReplica(location, addMaster);
}

/** The second step, once every node has the new file: encrypts the store under its last key, and gives that key's id. */
export function reencryptKeys(location: KeyringLocation): Promise<string> {
  return withReplica(location, reencrypt);
}

/** The last step: removes from the file the keys that come before the one in use, and gives their ids. */
export function pruneMasterKeys(location: KeyringLocation): Promise<string[]> {
  return withReplica(location, pruneMasters);
}
