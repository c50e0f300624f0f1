/**
 * HPKE keys that roll over and expire, kept encrypted in a file or in PostgreSQL and shared by any number of processes.
 * @module
 */

export {
  addMasterKey,
  listKeys,
  pruneMasterKeys,
  type RevokeOptions,
  reencryptKeys,
  revokeKey,
  rotateKey,
} from './admin.js';
export type { Duration } from './duration.js';
export { KeyringError, type KeyringErrorCode } from './errors.js';
export type { KeyringEvent } from './events.js';
export type { AcceptedKey, KeyringKey, PublishedKey } from './key-set.js';
export type { Keyring } from './keyring.js';
export type { GenerationRecord, KeyListing, ProfileRecord } from './listing.js';
export type { KeyringLocation } from './location.js';
export { checkKeyring, type KeyringOptions, openKeyring } from './open.js';
export { checkProfiles, type Profile } from './profile.js';
