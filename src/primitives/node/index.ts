// The `#primitives` import on Node, Bun and Deno. Each algorithm runs on the first of these that has it: the optional
// add-on, `node:crypto`, `@noble/*`.

import * as noble from '#noble';
import type { OwnedBytes } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { once } from '../../base/once.js';
import {
  nativeCipher,
  nativeCurve,
  nativeHmac,
  nativeMlKem,
  nativeRandom,
  nativeSponge,
} from '../native/algorithms.js';
import type { Binding } from '../native/binding.js';
import { loadAddon } from '../native/load.js';
import { nobleCipher, nobleHash, nobleMlKem, nobleMontgomery, nobleNist, nobleXof } from '../noble.js';
import type { MlKem, Primitive } from '../types.js';
import { nodeCipher } from './ciphers.js';
import { crypto } from './crypto.js';
import { nodeMontgomery, nodeNist } from './curves.js';
import { nodeHmac, nodeSponge } from './hashes.js';
import { nodeMlKem } from './mlkem.js';

/** The back ends of one algorithm. `node` throws if the runtime lacks the algorithm. */
interface Choices<T> {
  native?: (addon: Binding) => T;
  node: () => T;
  noble?: () => T;
}

/** Chooses at the first use, so that a program pays for no algorithm that it never calls. */
const choose = <T extends Primitive>(choices: Choices<T>): (() => T) =>
  once(() => {
    const addon = loadAddon();
    if (addon && choices.native) return choices.native(addon);
    return choices.noble ? (unlessRefused(choices.node) ?? choices.noble()) : choices.node();
  });

function mlKem(name: keyof Binding['MlKem'], oidArc: number, load: typeof noble.loadMlKem768): () => MlKem {
  const fallback = once(() => nobleMlKem(load()));
  return choose({
    native: (addon) => nativeMlKem(addon, name),
    node: () => nodeMlKem(oidArc, fallback),
    noble: fallback,
  });
}

export function randomBytes(length: number): OwnedBytes {
  const addon = loadAddon();
  return addon ? nativeRandom(addon, length) : crypto.randomFillSync(new Uint8Array(length));
}

export const hmacSha256 = /* @__PURE__ */ choose({
  native: (addon) => nativeHmac(addon, 'Sha256', 32),
  node: () => nodeHmac('sha256'),
});
export const hmacSha384 = /* @__PURE__ */ choose({
  native: (addon) => nativeHmac(addon, 'Sha384', 48),
  node: () => nodeHmac('sha384'),
});
export const hmacSha512 = /* @__PURE__ */ choose({
  native: (addon) => nativeHmac(addon, 'Sha512', 64),
  node: () => nodeHmac('sha512'),
});
export const sha3_256 = /* @__PURE__ */ choose({
  native: (addon) => nativeSponge(addon, 'Sha3'),
  node: () => nodeSponge('sha3-256'),
  noble: () => nobleHash(noble.loadSha3_256()),
});
export const shake128 = /* @__PURE__ */ choose({
  native: (addon) => nativeSponge(addon, 'Shake128'),
  node: () => nodeSponge('shake128'),
  noble: () => nobleXof(noble.loadShake128()),
});
export const shake256 = /* @__PURE__ */ choose({
  native: (addon) => nativeSponge(addon, 'Shake256'),
  node: () => nodeSponge('shake256'),
  noble: () => nobleXof(noble.loadShake256()),
});
export const turboShake128 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake128()));
export const turboShake256 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake256()));

export const aes128Gcm = /* @__PURE__ */ choose({
  native: (addon) => nativeCipher(addon, 'Aes128Gcm'),
  node: () => nodeCipher('aes-128-gcm', 16),
});
export const aes256Gcm = /* @__PURE__ */ choose({
  native: (addon) => nativeCipher(addon, 'Aes256Gcm'),
  node: () => nodeCipher('aes-256-gcm', 32),
});
export const chaCha20Poly1305 = /* @__PURE__ */ choose({
  native: (addon) => nativeCipher(addon, 'ChaCha20Poly1305'),
  node: () => nodeCipher('chacha20-poly1305', 32),
  noble: () => nobleCipher(noble.loadChaCha20Poly1305()),
});

export const x25519 = /* @__PURE__ */ choose({
  native: (addon) => nativeCurve(addon, 'X25519', 32),
  node: () => nodeMontgomery('X25519', '302e020100300506032b656e04220420'),
  noble: () => nobleMontgomery(noble.loadX25519()),
});
export const x448 = /* @__PURE__ */ choose({
  node: () => nodeMontgomery('X448', '3046020100300506032b656f043a0438'),
  noble: () => nobleMontgomery(noble.loadX448()),
});
export const p256 = /* @__PURE__ */ choose({
  native: (addon) => nativeCurve(addon, 'P256', 32),
  node: () => nodeNist('P-256', 'prime256v1'),
  noble: () => nobleNist(noble.loadP256()),
});
export const p384 = /* @__PURE__ */ choose({
  native: (addon) => nativeCurve(addon, 'P384', 48),
  node: () => nodeNist('P-384', 'secp384r1'),
  noble: () => nobleNist(noble.loadP384()),
});
export const p521 = /* @__PURE__ */ choose({
  native: (addon) => nativeCurve(addon, 'P521', 66),
  node: () => nodeNist('P-521', 'secp521r1'),
  noble: () => nobleNist(noble.loadP521()),
});

export const mlKem512 = /* @__PURE__ */ mlKem('MlKem512', 1, () => noble.loadMlKem512());
export const mlKem768 = /* @__PURE__ */ mlKem('MlKem768', 2, () => noble.loadMlKem768());
export const mlKem1024 = /* @__PURE__ */ mlKem('MlKem1024', 3, () => noble.loadMlKem1024());
