// The `#noble` import for Node: a module is loaded when it is first used, since all of them together take about 100 ms.

import { createRequire } from 'node:module';
import type * as Static from '../noble-static.js';

const load = (module: string) => createRequire(import.meta.url)(`@noble/${module}.js`);

export const loadGcm: typeof Static.loadGcm = () => load('ciphers/aes').gcm;
export const loadChaCha20Poly1305: typeof Static.loadChaCha20Poly1305 = () => load('ciphers/chacha').chacha20poly1305;
export const loadX25519: typeof Static.loadX25519 = () => load('curves/ed25519').x25519;
export const loadX448: typeof Static.loadX448 = () => load('curves/ed448').x448;
export const loadP256: typeof Static.loadP256 = () => load('curves/nist').p256;
export const loadP384: typeof Static.loadP384 = () => load('curves/nist').p384;
export const loadP521: typeof Static.loadP521 = () => load('curves/nist').p521;
export const loadHmac: typeof Static.loadHmac = () => load('hashes/hmac').hmac;
export const loadSha256: typeof Static.loadSha256 = () => load('hashes/sha2').sha256;
export const loadSha384: typeof Static.loadSha384 = () => load('hashes/sha2').sha384;
export const loadSha512: typeof Static.loadSha512 = () => load('hashes/sha2').sha512;
export const loadSha3_256: typeof Static.loadSha3_256 = () => load('hashes/sha3').sha3_256;
export const loadShake128: typeof Static.loadShake128 = () => load('hashes/sha3').shake128;
export const loadShake256: typeof Static.loadShake256 = () => load('hashes/sha3').shake256;
export const loadTurboShake128: typeof Static.loadTurboShake128 = () => load('hashes/sha3-addons').turboshake128;
export const loadTurboShake256: typeof Static.loadTurboShake256 = () => load('hashes/sha3-addons').turboshake256;
export const loadMlKem512: typeof Static.loadMlKem512 = () => load('post-quantum/ml-kem').ml_kem512;
export const loadMlKem768: typeof Static.loadMlKem768 = () => load('post-quantum/ml-kem').ml_kem768;
export const loadMlKem1024: typeof Static.loadMlKem1024 = () => load('post-quantum/ml-kem').ml_kem1024;
