// The `#primitives` import where there is no `node:crypto`. Each export gives the same object at every call.

import * as noble from '#noble';
import { once } from '../base/once.js';
import { nobleCipher, nobleHash, nobleHmac, nobleMlKem, nobleMontgomery, nobleNist, nobleXof } from './noble.js';
import { withWebCryptoChaCha, withWebCryptoGcm } from './webcrypto/ciphers.js';
import { withWebCryptoCurve } from './webcrypto/curves.js';
import { withWebCryptoMlKem } from './webcrypto/kems.js';

export { randomBytes } from './webcrypto/random.js';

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
export const chaCha20Poly1305 = /* @__PURE__ */ once(() =>
  withWebCryptoChaCha(nobleCipher(noble.loadChaCha20Poly1305())),
);

export const x25519 = /* @__PURE__ */ once(() => withWebCryptoCurve(nobleMontgomery(noble.loadX25519()), 'X25519', 32));
export const x448 = /* @__PURE__ */ once(() => withWebCryptoCurve(nobleMontgomery(noble.loadX448()), 'X448', 56));
export const p256 = /* @__PURE__ */ once(() => withWebCryptoCurve(nobleNist(noble.loadP256()), 'P-256', 32));
export const p384 = /* @__PURE__ */ once(() => withWebCryptoCurve(nobleNist(noble.loadP384()), 'P-384', 48));
export const p521 = /* @__PURE__ */ once(() => withWebCryptoCurve(nobleNist(noble.loadP521()), 'P-521', 66));

export const mlKem512 = /* @__PURE__ */ once(() => withWebCryptoMlKem(nobleMlKem(noble.loadMlKem512()), 'ML-KEM-512'));
export const mlKem768 = /* @__PURE__ */ once(() => withWebCryptoMlKem(nobleMlKem(noble.loadMlKem768()), 'ML-KEM-768'));
export const mlKem1024 = /* @__PURE__ */ once(() =>
  withWebCryptoMlKem(nobleMlKem(noble.loadMlKem1024()), 'ML-KEM-1024'),
);
