// The `#primitives` import where there is no `node:crypto`. Each export gives the same object at every call.

import * as noble from '#noble';
import type { OwnedBytes } from '../base/bytes.js';
import { once } from '../base/once.js';
import { nobleCipher, nobleHash, nobleHmac, nobleMlKem, nobleMontgomery, nobleNist, nobleXof } from './noble.js';
import { withWebCryptoGcm, withWebCryptoMontgomery, withWebCryptoNist } from './webcrypto.js';

export const randomBytes = (length: number): OwnedBytes => crypto.getRandomValues(new Uint8Array(length));

export const hmacSha256 = /* @__PURE__ */ once(() => nobleHmac(noble.loadSha256()));
export const hmacSha384 = /* @__PURE__ */ once(() => nobleHmac(noble.loadSha384()));
export const hmacSha512 = /* @__PURE__ */ once(() => nobleHmac(noble.loadSha512()));
export const sha3_256 = /* @__PURE__ */ once(() => nobleHash(noble.loadSha3_256()));
export const shake128 = /* @__PURE__ */ once(() => nobleXof(noble.loadShake128()));
export const shake256 = /* @__PURE__ */ once(() => nobleXof(noble.loadShake256()));
export const turboShake128 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake128()));
export const turboShake256 = /* @__PURE__ */ once(() => nobleXof(noble.loadTurboShake256()));

export const aes128Gcm = /* @__PURE__ */ once(() => withWebCryptoGcm(nobleCipher(noble.loadGcm())));
export const aes256Gcm = aes128Gcm; // the key's length selects the variant
export const chaCha20Poly1305 = /* @__PURE__ */ once(() => nobleCipher(noble.loadChaCha20Poly1305()));

export const x25519 = /* @__PURE__ */ once(() =>
  withWebCryptoMontgomery(nobleMontgomery(noble.loadX25519()), 'X25519', 32),
);
export const x448 = /* @__PURE__ */ once(() => withWebCryptoMontgomery(nobleMontgomery(noble.loadX448()), 'X448', 56));
export const p256 = /* @__PURE__ */ once(() => withWebCryptoNist(nobleNist(noble.loadP256()), 'P-256', 32));
export const p384 = /* @__PURE__ */ once(() => withWebCryptoNist(nobleNist(noble.loadP384()), 'P-384', 48));
export const p521 = /* @__PURE__ */ once(() => withWebCryptoNist(nobleNist(noble.loadP521()), 'P-521', 66));

export const mlKem512 = /* @__PURE__ */ once(() => nobleMlKem(noble.loadMlKem512()));
export const mlKem768 = /* @__PURE__ */ once(() => nobleMlKem(noble.loadMlKem768()));
export const mlKem1024 = /* @__PURE__ */ once(() => nobleMlKem(noble.loadMlKem1024()));
