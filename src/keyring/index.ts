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
} from './admin/index.js';
export type { GenerationRecord, KeyListing, ProfileRecord } from './admin/listing.js';
export { KeyringError, type KeyringErrorCode } from './errors.js';
export type { Duration } from './generations/duration.js';
export { checkProfiles, type Profile } from './generations/profile.js';
export type { KeyringLocation } from './location.js';
export type { KeyringEvent } from './running/events.js';
export type { AcceptedKey, KeyringKey, PublishedKey } from './running/key-set.js';
export type { Keyring } from './running/keyring.js';
export { checkKeyring, type KeyringOptions, openKeyring } from './running/open.js';
