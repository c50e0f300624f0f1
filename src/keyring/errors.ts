import { reasonOf } from '../base/node/errors.js';

/** What went wrong, for programs to branch on. The codes are stable; the messages are for people. */
export type KeyringErrorCode =
  | 'INVALID_PROFILE'
  | 'STORE_UNAVAILABLE'
  | 'STORE_MISSING'
  | 'STORE_DAMAGED'
  | 'STORE_TOO_NEW'
  | 'MASTER_KEY'
  | 'NOT_FOUND';

/** A failure of a profile, a store or a master key. Its message never holds a key or a password. */
export class KeyringError extends Error {
  /** Tells it from other errors where `instanceof` cannot, as between two copies of hpkit. */
  override readonly name = 'KeyringError';
  /** The kind of failure. */
  readonly code: KeyringErrorCode;
  /** With `INVALID_PROFILE`, the index of the profile at reason. */
  declare readonly profile?: number;
  /** With `INVALID_PROFILE`, the field to change. */
  declare readonly field?: string;
  /** @internal With `STORE_UNAVAILABLE`, whether a database is down, and not named wrongly or refusing the login. */
  declare readonly isOutage?: boolean;

  constructor(code: KeyringErrorCode, message: string, place?: { profile: number; field: string }) {
    super(message);
    this.code = code;
    Object.assign(this, place);
  }
}

export const asKeyringError = (error: unknown): KeyringError =>
  error instanceof KeyringError ? error : new KeyringError('STORE_UNAVAILABLE', reasonOf(error));
