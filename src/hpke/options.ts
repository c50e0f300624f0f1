// The arguments of setups and messages. The mode follows from the options, so a mistake must be an error, and never
// a weaker mode.

import {
  checkLength,
  MAX_INPUT_LENGTH,
  readBuffer,
  readBytes,
  readData,
  readFields,
  readInteger,
  readOptionalData,
  readOptions,
  readSizedBytes,
} from '../base/arguments.js';
import { type Bytes, type Data, EMPTY } from '../base/bytes.js';
import { unsupported } from '../base/errors.js';
import { TAG_LENGTH } from '../primitives/types.js';
import { exportOnly } from './context.js';
import type { Kem, PrivateKey, PrivateMaterial, PublicKey, PublicMaterial } from './kem-keys.js';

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

/** The option that belongs to one message. */
export interface AadOptions {
  /** Associated data: authenticated, but neither encrypted nor sent. Both sides must give the same. */
  aad?: Data | undefined;
}

const AAD_ONLY = ['aad'] as const;
const CONTEXT_OPTIONS = ['info', 'psk', 'senderKey'] as const;
export const MESSAGE_OPTIONS = ['info', 'psk', 'senderKey', 'aad'] as const;
const PSK_FIELDS = ['id', 'key'] as const;

/** RFC 9180 §5.1.2. */
export const MIN_PSK_LENGTH = 32;

// RFC 9180 §5, Table 1: `mode_base` is 0, and `mode_auth_psk` has both bits.
const MODE_PSK = 1;
const MODE_AUTH = 2;

/** The checked options, and a single-shot call's message: all of the caller's bytes that are read after a wait. */
export interface Inputs<SenderKey> {
  mode: number;
  info: Uint8Array;
  psk: Uint8Array;
  pskId: Uint8Array;
  senderKey: SenderKey | undefined;
  aad: Uint8Array;
  message: Uint8Array;
}
export type SenderInputs = Inputs<PrivateMaterial>;
export type RecipientInputs = Inputs<PublicMaterial>;

/** Only a call with a `message` takes `aad`, and needs a cipher. */
export function readSetupOptions<SenderKey>(
  { kem, kdf, cipher }: { kem: Kem; kdf: { maxInputLength: number }; cipher?: unknown },
  options: unknown,
  readKey: (key: unknown, kem: Kem, name: string) => SenderKey,
  message?: Uint8Array,
): Inputs<SenderKey> {
  if (message && !cipher) throw exportOnly();
  const given = readOptions(options, message ? MESSAGE_OPTIONS : CONTEXT_OPTIONS);
  let mode = 0;
  let psk = EMPTY;
  let pskId = EMPTY;
  let senderKey: SenderKey | undefined;

  // Presence decides, and not the value: a failed look-up gives `undefined`.
  if ('psk' in given) {
    // VerifyPSKInputs (RFC 9180 §5.1): neither half may be empty.
    const { id, key } = readFields(given.psk, 'psk', PSK_FIELDS);
    psk = readSizedBytes(key, 'psk.key', MIN_PSK_LENGTH, kdf.maxInputLength);
    pskId = readData(id, 'psk.id', kdf.maxInputLength);
    checkLength(pskId.length, 'psk.id', 1);
    mode |= MODE_PSK;
  }
  if ('senderKey' in given) {
    if (given.senderKey && !kem.supportsAuth) throw unsupported(`${kem.name} has no Auth mode`);
    senderKey = readKey(given.senderKey, kem, 'senderKey');
    mode |= MODE_AUTH;
  }
  const info = readOptionalData(given.info, 'info', kdf.maxInputLength);
  return { mode, info, psk, pskId, senderKey, aad: readOptionalData(given.aad, 'aad'), message: message ?? EMPTY };
}

export const readAad = (options: unknown): Uint8Array =>
  options === undefined ? EMPTY : readOptionalData(readOptions(options, AAD_ONLY).aad, 'aad');

export function readPlaintextBuffer(value: unknown): Uint8Array {
  const buffer = readBuffer(value);
  checkLength(buffer.length, 'buffer', 0);
  return buffer;
}

/** A ciphertext that is too long is dropped before anything copies it, and then fails as one that is too short. */
export function readCiphertext(value: unknown): Uint8Array {
  const ciphertext = readBytes(value, 'ciphertext');
  return ciphertext.length > MAX_INPUT_LENGTH + TAG_LENGTH ? EMPTY : ciphertext;
}

/** Checks both arguments of an export, and returns the exporter context. */
export function readExport(context: unknown, length: unknown, kdf: { maxOutputLength: number }): Uint8Array {
  readInteger(length, 'length', 0, kdf.maxOutputLength);
  return readData(context, 'context');
}
