import { readFields } from '../../base/arguments.js';
import { readHook } from '../../base/settings.js';
import { type Profile, readProfiles } from '../generations/profile.js';
import { type KeyringLocation, LOCATION_FIELDS, openEnvironment } from '../location.js';
import type { KeyringEvent } from './events.js';
import { Keyring } from './keyring.js';
import { Replica } from './replica.js';

/** What a node needs to take part in a keyring. */
export interface KeyringOptions extends KeyringLocation {
  /** The profiles that this node publishes, in order of preference. */
  readonly profiles: readonly Profile[];
  /** Called for each change and failure, also while the keyring opens. What it throws is ignored. */
  readonly onEvent?: (event: KeyringEvent) => void;
}

async function prepare(options: KeyringOptions) {
  const fields = readFields(options, 'options', [...LOCATION_FIELDS, 'profiles', 'onEvent']);
  const profiles = readProfiles(fields.profiles);
  const onEvent = readHook<KeyringEvent>(fields.onEvent);
  return { profiles, onEvent, environment: await openEnvironment(fields) };
}

/**
 * Joins a store, making it if need be, and resolves once every profile has a current key. Any number of processes may
 * do so at once. A wrong or missing master key, or a damaged or newer store, is a `KeyringError` and changes nothing.
 *
 * Settings that differ from the stored ones replace them for all nodes. A new profile or suite, or a rollover or expiry
 * that is overdue, adds two seconds to the start. The keyring does not keep the process alive.
 */
export async function openKeyring(options: KeyringOptions): Promise<Keyring> {
  const { environment, profiles, onEvent } = await prepare(options);
  return Keyring.open(environment, profiles, onEvent);
}

/** @internal As `openKeyring`, for a process that another one leads: it leaves the stored settings as they are. */
export async function followKeyring(options: KeyringOptions): Promise<Keyring> {
  const { environment, profiles, onEvent } = await prepare(options);
  return Keyring.open(environment, profiles, onEvent, true);
}

/** Rejects as `openKeyring` would for these options, the store and the master key file, but only reads. */
export async function checkKeyring(options: KeyringOptions): Promise<void> {
  const { environment } = await prepare(options);
  const replica = new Replica(environment);
  try {
    if (await replica.exists()) return;
    await (environment.store.isShared ? replica.newestMasterKey() : environment.masterKeyFile.checkCreatable());
    await environment.store.checkCreatable();
  } finally {
    await environment.store.close();
  }
}
