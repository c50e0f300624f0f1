// The `#noble` import for bundlers and browsers: plain imports, of which a bundle keeps those that are used.
// For Node, scripts/build/commonjs.js derives from these lines a version that loads each module at its first use.

import { gcm } from '@noble/ciphers/aes.js';
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { x448 } from '@noble/curves/ed448.js';
import { x25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { sha3_256, shake128, shake256 } from '@noble/hashes/sha3.js';
import { turboshake128, turboshake256 } from '@noble/hashes/sha3-addons.js';
import { ml_kem512, ml_kem768, ml_kem1024 } from '@noble/post-quantum/ml-kem.js';

export const loadGcm = (): typeof gcm => gcm;
export const loadChaCha20Poly1305 = (): typeof chacha20poly1305 => chacha20poly1305;
export const loadX25519 = (): typeof x25519 => x25519;
export const loadX448 = (): typeof x448 => x448;
export const loadP256 = (): typeof p256 => p256;
export const loadP384 = (): typeof p384 => p384;
export const loadP521 = (): typeof p521 => p521;
export const loadHmac = (): typeof hmac => hmac;
export const loadSha256 = (): typeof sha256 => sha256;
export const loadSha384 = (): typeof sha384 => sha384;
export const loadSha512 = (): typeof sha512 => sha512;
export const loadSha3_256 = (): typeof sha3_256 => sha3_256;
export const loadShake128 = (): typeof shake128 => shake128;
export const loadShake256 = (): typeof shake256 => shake256;
export const loadTurboShake128 = (): typeof turboshake128 => turboshake128;
export const loadTurboShake256 = (): typeof turboshake256 => turboshake256;
export const loadMlKem512 = (): typeof ml_kem512 => ml_kem512;
export const loadMlKem768 = (): typeof ml_kem768 => ml_kem768;
export const loadMlKem1024 = (): typeof ml_kem1024 => ml_kem1024;
