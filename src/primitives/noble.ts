// The `@noble/*` packages, fitted to the primitives' interfaces. They refuse bytes of another realm, so every input
// goes through `inThisRealm`. They are handed their randomness, so that a runtime without any gets a clear error.

import type { MontgomeryECDH } from '@noble/curves/abstract/montgomery.js';
import type { ECDSA } from '@noble/curves/abstract/weierstrass.js';
import type { CHash } from '@noble/hashes/utils.js';
import type { KEMPrepared, MLKEM } from '@noble/post-quantum/ml-kem.js';
import { loadHmac } from '#noble';
import { concat, copy, inThisRealm, type OwnedBytes } from '../base/bytes.js';
import { unlessRefused } from '../base/errors.js';
import { once } from '../base/once.js';
import type { Cipher, DhSecret, DiffieHellman, Hmac, MlKem, MlKemPublic, Sponge } from './types.js';
import { randomBytes } from './webcrypto/random.js';

const backend = '@noble';

interface Hasher {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

function digest(hasher: Hasher, message: readonly Uint8Array[]): Uint8Array {
  for (const part of message) hasher.update(inThisRealm(part));
  return hasher.digest();
}

export function nobleHmac(hash: CHash): Hmac {
  const hmac = loadHmac();
  return { backend, mac: (key, message) => digest(hmac.create(hash, inThisRealm(key)), message) };
}

export function nobleXof(xof: { create(options: { dkLen: number }): Hasher }): Sponge {
  return { backend, digest: (message, dkLen) => digest(xof.create({ dkLen }), message) };
}

export function nobleHash(hash: { create(): Hasher }): Sponge {
  return { backend, digest: (message) => digest(hash.create(), message) };
}

type NobleAead = (
  key: Uint8Array,
  nonce: Uint8Array,
  aad: Uint8Array,
) => { encrypt(plaintext: Uint8Array): OwnedBytes; decrypt(ciphertext: Uint8Array): OwnedBytes };

export function nobleCipher(aead: NobleAead): Cipher {
  return {
    backend,
    withKey(key) {
      const cipher = (nonce: Uint8Array, aad: Uint8Array) =>
        aead(inThisRealm(key), inThisRealm(nonce), inThisRealm(aad));
      const seal = (nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array): OwnedBytes =>
        cipher(nonce, aad).encrypt(inThisRealm(plaintext));
      const open = (nonce: Uint8Array, aad: Uint8Array, ciphertext: Uint8Array): OwnedBytes | undefined =>
        unlessRefused(() => cipher(nonce, aad).decrypt(inThisRealm(ciphertext)));
      return {
        seal: (nonce, aad, plaintext) => ({ now: () => seal(nonce, aad, plaintext) }),
        open: (nonce, aad, ciphertext) => ({ now: () => open(nonce, aad, ciphertext) }),
        sealInPlace(nonce, aad, buffer) {
          const ciphertext = seal(nonce, aad, buffer);
          buffer.set(ciphertext.subarray(0, buffer.length));
          return copy(ciphertext.subarray(buffer.length));
        },
        openDetached: (nonce, aad, body, tag) => open(nonce, aad, concat(body, tag)),
      };
    },
  };
}

function diffieHellman(
  curve: MontgomeryECDH | ECDSA,
  multiplyBase: (scalar: Uint8Array) => Uint8Array,
  multiply: (scalar: Uint8Array, point: Uint8Array) => Uint8Array,
): DiffieHellman {
  const importScalar = (scalar: Uint8Array): DhSecret => {
    // Deferred, since a hybrid that runs on WebCrypto can open without it.
    const publicBytes = once(() => multiplyBase(inThisRealm(scalar)));
    return {
      get publicBytes() {
        return publicBytes();
      },
      agree: (peer) => ({ now: () => unlessRefused(() => multiply(inThisRealm(scalar), inThisRealm(peer.bytes))) }),
    };
  };
  const now = (): DhSecret => importScalar(curve.utils.randomSecretKey(randomBytes(curve.lengths.seed as number)));
  return { backend, importScalar, generate: () => ({ now }) };
}

export const nobleMontgomery = (curve: MontgomeryECDH): DiffieHellman =>
  diffieHellman(curve, curve.getPublicKey, curve.getSharedSecret);

export const nobleNist = (curve: ECDSA): DiffieHellman => ({
  ...diffieHellman(
    curve,
    (scalar) => curve.getPublicKey(scalar, false),
    // The shared secret is the x coordinate: the compressed point without its prefix.
    (scalar, point) => curve.getSharedSecret(scalar, point, true).subarray(1),
  ),
  decodePoint: (encoded) => unlessRefused(() => curve.Point.fromBytes(inThisRealm(encoded)).toBytes(false)),
});

/** FIPS 203 §7.2: each 12-bit coefficient before the final 32 bytes is below q. noble checks this only in `prepare`. */
function passesModulusCheck(ek: Uint8Array): boolean {
  for (let i = 0; i < ek.length - 32; i += 3) {
    const pair = (ek[i] as number) | ((ek[i + 1] as number) << 8) | ((ek[i + 2] as number) << 16);
    if ((pair & 0xfff) >= 3329 || pair >>> 12 >= 3329) return false;
  }
  return true;
}

/**
 * A prepared key has its matrix expanded, which is over half the cost of each operation. That, and expanding a seed,
 * wait for the first use, so a key that only WebCrypto uses never passes through noble.
 */
export function nobleMlKem(kem: MLKEM): MlKem {
  const publicKey = (bytes: () => Uint8Array, prepared: () => KEMPrepared): MlKemPublic => ({
    get bytes() {
      return bytes();
    },
    encapsulate: (randomness) => ({
      now() {
        const { cipherText, sharedSecret } = prepared().encapsulate(inThisRealm(randomness ?? randomBytes(32)));
        return { ciphertext: cipherText, sharedSecret };
      },
    }),
  });
  return {
    backend,
    importPublic(bytes) {
      const prepared = once(() => kem.prepare(inThisRealm(bytes)));
      return passesModulusCheck(bytes) ? publicKey(() => bytes, prepared) : undefined;
    },
    importSeed(seed) {
      const pair = once(() => kem.keygen(inThisRealm(seed)));
      const prepared = once(() => kem.prepare(pair().publicKey));
      const decapsulate = (ciphertext: Uint8Array): Uint8Array =>
        prepared().decapsulate(inThisRealm(ciphertext), pair().secretKey);
      return {
        publicKey: publicKey(() => pair().publicKey, prepared),
        secret: { decapsulate: (ciphertext) => ({ now: () => decapsulate(ciphertext) }) },
      };
    },
  };
}
