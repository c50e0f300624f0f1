// Authenticated encryption algorithms: RFC 9180 §7.3.

import * as primitives from '#primitives';
import { readKeyBytes, readSizedBytes, wrongType } from '../base/arguments.js';
import { type Bytes, copy } from '../base/bytes.js';
import { type Cipher, NONCE_LENGTH, TAG_LENGTH } from '../primitives/types.js';
import { Opener, Sealer, type Traffic, unlessExportOnly } from './counter-cipher.js';
import type { TrafficKey } from './key-schedule.js';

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
  /** What runs it in this runtime: 'node:crypto', '@noble', or 'none' for export-only. */
  readonly backend: string;
  /** The bare cipher with a counter, for a key from `export`. Two sealers with one key and nonce break both. */
  sealer(key: Bytes, baseNonce: Bytes): Sealer;
  /** Opens what the `sealer` with this key and nonce sealed. */
  opener(key: Bytes, baseNonce: Bytes): Opener;
}

/** Takes ownership of the key. */
export type StartTraffic = (key: TrafficKey) => Traffic;

const starters = /* @__PURE__ */ new WeakMap<Aead, StartTraffic | undefined>();

/** `undefined` for export-only. */
export function trafficStarterOf(aead: Aead): StartTraffic | undefined {
  if (!starters.has(aead)) throw wrongType('aead', 'an AEAD of hpkit', aead);
  return starters.get(aead);
}

function define(id: number, name: string, keyLength: number, cipher?: () => Cipher): Aead {
  const start: StartTraffic | undefined =
    cipher && (({ key, baseNonce }) => ({ cipher: cipher().withKey(key), baseNonce }));
  const importTraffic = (key: unknown, baseNonce: unknown): Traffic =>
    unlessExportOnly(start)({
      key: readKeyBytes(key, `${name} key`, keyLength),
      baseNonce: copy(readSizedBytes(baseNonce, 'baseNonce', NONCE_LENGTH, NONCE_LENGTH)),
    });
  const aead = Object.freeze<Aead>({
    id,
    name,
    keyLength,
    nonceLength: cipher ? NONCE_LENGTH : 0,
    tagLength: cipher ? TAG_LENGTH : 0,
    get backend(): string {
      return cipher?.().backend ?? 'none';
    },
    sealer: (key, baseNonce) => new Sealer(importTraffic(key, baseNonce)),
    opener: (key, baseNonce) => new Opener(importTraffic(key, baseNonce)),
  });
  starters.set(aead, start);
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
