// The options of a setup. The mode follows from them, so a slip must be an error and never a weaker mode.

import { checkLength, readData, readFields, readOptionalData, readOptions, readSizedBytes } from '../base/arguments.js';
import { type Bytes, type Data, EMPTY } from '../base/bytes.js';
import { unsupported } from '../base/errors.js';
import type { Kem } from './kem.js';
import type { PrivateKey, PublicKey } from './kem-keys.js';
import type { ScheduleInputs } from './key-schedule.js';

/** A pre-shared key, which travels with its identifier. */
export interface Psk {
  /** Names the key. Not empty, and not a secret. */
  id: Data;
  /** At least 32 random bytes; never a password. */
  key: Bytes;
}

/** The sender's options. The mode follows from what is given: nothing, `psk`, `senderKey`, or both. */
export interface SenderOptions {
  /** Binds the keys to a purpose. It is not sent: both sides must give the same. */
  info?: Data | undefined;
  /** Proves that the sender has this key. Present but `undefined` is an error. */
  psk?: Psk;
  /** Proves that the sender has this private key (DHKEMs only). Present but `undefined` is an error. */
  senderKey?: PrivateKey;
}

/** The recipient's options, which must mirror the sender's. */
export interface RecipientOptions {
  /** The `info` that the sender gave. */
  info?: Data | undefined;
  /** The key that the sender must have had. Present but `undefined` is an error. */
  psk?: Psk;
  /** The public half of the key that the sender must have had. Present but `undefined` is an error. */
  senderKey?: PublicKey;
}

export const CONTEXT_OPTIONS = ['info', 'psk', 'senderKey'] as const;
export const MESSAGE_OPTIONS = ['info', 'psk', 'senderKey', 'aad'] as const;
const PSK_FIELDS = ['id', 'key'] as const;

/** RFC 9180 §5.1.2. */
export const MIN_PSK_LENGTH = 32;

const MODE_PSK = 1;
const MODE_AUTH = 2;

export interface SetupOptions<SenderKey> extends ScheduleInputs {
  senderKey: SenderKey | undefined;
  aad: Uint8Array;
}

export function readSetupOptions<SenderKey>(
  options: unknown,
  known: readonly (typeof MESSAGE_OPTIONS)[number][],
  kem: Kem,
  maxLength: number,
  readKey: (key: unknown, kem: Kem, name: string) => SenderKey,
): SetupOptions<SenderKey> {
  const given = readOptions(options, known);
  let mode = 0;
  let psk = EMPTY;
  let pskId = EMPTY;
  let senderKey: SenderKey | undefined;

  // Presence decides, and not the value: a failed look-up gives `undefined`.
  if ('psk' in given) {
    // VerifyPSKInputs (RFC 9180 §5.1): neither half may be empty.
    const { id, key } = readFields(given.psk, 'psk', PSK_FIELDS);
    psk = readSizedBytes(key, 'psk.key', MIN_PSK_LENGTH, maxLength);
    pskId = readData(id, 'psk.id', maxLength);
    checkLength(pskId.length, 'psk.id', 1);
    mode |= MODE_PSK;
  }
  if ('senderKey' in given) {
    if (given.senderKey && !kem.supportsAuth) throw unsupported(`${kem.name} has no Auth mode`);
    senderKey = readKey(given.senderKey, kem, 'senderKey');
    mode |= MODE_AUTH;
  }
  const info = readOptionalData(given.info, 'info', maxLength);
  return { mode, info, psk, pskId, senderKey, aad: readOptionalData(given.aad, 'aad') };
}
