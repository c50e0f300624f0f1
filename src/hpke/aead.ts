// Authenticated encryption algorithms: RFC 9180 §7.3.

import * as primitives from '#primitives';
import { readKeyBytes, readSizedBytes, refuseSurplus, wrongType } from '../base/arguments.js';
import { type Bytes, copy } from '../base/bytes.js';
import { type Cipher, NONCE_LENGTH, TAG_LENGTH } from '../primitives/types.js';
import { Context, exportOnly } from './context.js';
import { Opener, Sealer } from './sealer-opener.js';

/** An authenticated cipher: one of the constants that `hpkit` exports. */
export interface Aead {
  /** The identifier in the IANA registry. */
  readonly id: number;
  /** The name in the IANA registry. */
  readonly name: string;
  /** Nk, in bytes. */
  readonly keyLength: number;
  /** Nn, in bytes. */
  readonly nonceLength: number;
  /** Nt: the bytes by which a ciphertext is longer than its plaintext. */
  readonly tagLength: number;
  /** What runs it in this runtime: 'hpkit-native', 'node:crypto', '@noble', or 'none' for export-only. */
  readonly backend: string;
  /** The bare cipher with a counter, for a key from `export`. Two sealers with one key and nonce break both. */
  sealer(key: Bytes, baseNonce: Bytes): Sealer;
  /** Opens what the `sealer` with this key and nonce sealed. */
  opener(key: Bytes, baseNonce: Bytes): Opener;
}

const ciphers = /* @__PURE__ */ new WeakMap<Aead, (() => Cipher) | undefined>();

/** `undefined` for export-only. */
export function cipherOf(aead: Aead): (() => Cipher) | undefined {
  if (!ciphers.has(aead)) throw wrongType('aead', 'an AEAD of hpkit', aead);
  return ciphers.get(aead);
}

export function requireCipher(aead: Aead): Cipher {
  const cipher = cipherOf(aead);
  if (!cipher) throw exportOnly();
  return cipher();
}

function define(id: number, name: string, keyLength: number, cipher?: () => Cipher): Aead {
  const bareContext = (key: unknown, baseNonce: unknown): Context =>
    new Context(
      requireCipher(aead).withKey(readKeyBytes(key, `${name} key`, keyLength)),
      copy(readSizedBytes(baseNonce, 'baseNonce', NONCE_LENGTH, NONCE_LENGTH)),
      0,
    );
  const aead: Aead = Object.freeze<Aead>({
    id,
    name,
    keyLength,
    nonceLength: cipher ? NONCE_LENGTH : 0,
    tagLength: cipher ? TAG_LENGTH : 0,
    get backend(): string {
      return cipher?.().backend ?? 'none';
    },
    sealer(key, baseNonce) {
      refuseSurplus(arguments, 2, 'sealer(key, baseNonce)');
      return new Sealer(bareContext(key, baseNonce));
    },
    opener(key, baseNonce) {
      refuseSurplus(arguments, 2, 'opener(key, baseNonce)');
      return new Opener(bareContext(key, baseNonce));
    },
  });
  ciphers.set(aead, cipher);
  return aead;
}

/** AES-GCM with a 128-bit key. */
export const AES_128_GCM: Aead = /* @__PURE__ */ define(0x0001, 'AES-128-GCM', 16, () => primitives.aes128Gcm());
/** AES-GCM with a 256-bit key. */
export const AES_256_GCM: Aead = /* @__PURE__ */ define(0x0002, 'AES-256-GCM', 32, () => primitives.aes256Gcm());
/** ChaCha20-Poly1305 (RFC 8439). */
export const CHACHA20_POLY1305: Aead = /* @__PURE__ */ define(0x0003, 'ChaCha20Poly1305', 32, () =>
  primitives.chaCha20Poly1305(),
);
/** No cipher: the suite exports secrets, and sealing or opening is `UNSUPPORTED`. */
export const EXPORT_ONLY: Aead = /* @__PURE__ */ define(0xffff, 'Export-only', 0);
