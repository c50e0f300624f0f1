// The `#primitives` import on Node, Bun and Deno: `node:crypto`, and `@noble/*` for each algorithm that it lacks.

import * as noble from '#noble';
import type { OwnedBytes } from '../../base/bytes.js';
import { once } from '../../base/once.js';
import { nobleCipher, nobleHash, nobleMlKem, nobleMontgomery, nobleNist, nobleXof } from '../noble.js';
import { type MlKem, type Primitive, unlessRefused } from '../types.js';
import { nodeCipher } from './ciphers.js';
import { crypto } from './crypto.js';
import { nodeMontgomery, nodeNist } from './curves.js';
import { nodeHmac, nodeSponge } from './hashes.js';
import { nodeMlKem } from './mlkem.js';

/** Chooses at the first use, so that a program pays for no algorithm that it never calls. */
const prefer = <T extends Primitive>(native: () => T, fallback: () => T): (() => T) =>
  once(() => unlessRefused(native) ?? fallback());

function mlKem(name: string, oidArc: number, load: typeof noble.loadMlKem768): () => MlKem {
  const fallback = once(() => nobleMlKem(load()));
  return prefer(() => nodeMlKem(name, oidArc, fallback), fallback);
}

export const randomBytes = (length: number): OwnedBytes => crypto.randomFillSync(new Uint8Array(length));

export const hmacSha256 = /* @__PURE__ */ once(() => nodeHmac('sha256'));
export const hmacSha384 = /* @__PURE__ */ once(() => nodeHmac('sha384'));
export const hmacSha512 = /* @__PURE__ */ once(() => nodeHmac('sha512'));
export const sha3_256 = /* @__PURE__ */ prefer(
  () => nodeSponge('sha3-256'),
  () => nobleHash(noble.loadSha3_256()),
);
export const shake128 = /* @__PURE__ */ prefer(
  () => nodeSponge('shake128'),
  () => nobleXof(noble.loadShake128()),
);
export const shake256 = /* @__PURE__ */ prefer(
  () => nodeSponge('shake256'),
  () => nobleXof(noble.loadShake256()),
);
export const turboShake128 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake128()));
export const turboShake256 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake256()));

export const aes128Gcm = /* @__PURE__ */ once(() => nodeCipher('aes-128-gcm', 16));
export const aes256Gcm = /* @__PURE__ */ once(() => nodeCipher('aes-256-gcm', 32));
export const chaCha20Poly1305 = /* @__PURE__ */ prefer(
  () => nodeCipher('chacha20-poly1305', 32),
  () => nobleCipher(noble.loadChaCha20Poly1305()),
);

export const x25519 = /* @__PURE__ */ prefer(
  () => nodeMontgomery('X25519', '302e020100300506032b656e04220420'),
  () => nobleMontgomery(noble.loadX25519()),
);
export const x448 = /* @__PURE__ */ prefer(
  () => nodeMontgomery('X448', '3046020100300506032b656f043a0438'),
  () => nobleMontgomery(noble.loadX448()),
);
export const p256 = /* @__PURE__ */ prefer(
  () => nodeNist('P-256', 'prime256v1'),
  () => nobleNist(noble.loadP256()),
);
export const p384 = /* @__PURE__ */ prefer(
  () => nodeNist('P-384', 'secp384r1'),
  () => nobleNist(noble.loadP384()),
);
export const p521 = /* @__PURE__ */ prefer(
  () => nodeNist('P-521', 'secp521r1'),
  () => nobleNist(noble.loadP521()),
);

export const mlKem512 = /* @__PURE__ */ mlKem('ML-KEM-512', 1, () => noble.loadMlKem512());
export const mlKem768 = /* @__PURE__ */ mlKem('ML-KEM-768', 2, () => noble.loadMlKem768());
export const mlKem1024 = /* @__PURE__ */ mlKem('ML-KEM-1024', 3, () => noble.loadMlKem1024());
