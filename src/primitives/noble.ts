// The `@noble/*` packages, fitted to the primitives' interfaces.

import type { MontgomeryECDH } from '@noble/curves/abstract/montgomery.js';
import type { ECDSA } from '@noble/curves/abstract/weierstrass.js';
import type { CHash } from '@noble/hashes/utils.js';
import type { KEMPrepared, MLKEM } from '@noble/post-quantum/ml-kem.js';
import { loadHmac } from '#noble';
import { concat, copy, type OwnedBytes } from '../base/bytes.js';
import { once } from '../base/once.js';
import {
  type Cipher,
  type DhSecret,
  type DiffieHellman,
  type Hmac,
  type MlKem,
  type MlKemPublic,
  type Sponge,
  unlessRefused,
} from './types.js';

const backend = '@noble';

interface Hasher {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

function digest(hasher: Hasher, message: readonly Uint8Array[]): Uint8Array {
  for (const part of message) hasher.update(part);
  return hasher.digest();
}

export function nobleHmac(hash: CHash): Hmac {
  const hmac = loadHmac();
  return { backend, mac: (key, message) => digest(hmac.create(hash, key), message) };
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
      const seal = (nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array): OwnedBytes =>
        aead(key, nonce, aad).encrypt(plaintext);
      const open = (nonce: Uint8Array, aad: Uint8Array, ciphertext: Uint8Array): OwnedBytes | undefined =>
        unlessRefused(() => aead(key, nonce, aad).decrypt(ciphertext));
      return {
        seal,
        open,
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
  randomScalar: () => Uint8Array,
  multiplyBase: (scalar: Uint8Array) => Uint8Array,
  multiply: (scalar: Uint8Array, point: Uint8Array) => Uint8Array,
): DiffieHellman {
  const importScalar = (scalar: Uint8Array): DhSecret => ({
    publicBytes: multiplyBase(scalar),
    agree: (peer) => ({ now: () => unlessRefused(() => multiply(scalar, peer.bytes)) }),
  });
  return { backend, importScalar, generate: () => ({ now: () => importScalar(randomScalar()) }) };
}

export const nobleMontgomery = (curve: MontgomeryECDH): DiffieHellman =>
  diffieHellman(curve.utils.randomSecretKey, curve.getPublicKey, curve.getSharedSecret);

export const nobleNist = (curve: ECDSA): DiffieHellman => ({
  ...diffieHellman(
    curve.utils.randomSecretKey,
    (scalar) => curve.getPublicKey(scalar, false),
    // The shared secret is the x coordinate: the compressed point without its prefix.
    (scalar, point) => curve.getSharedSecret(scalar, point, true).subarray(1),
  ),
  decodePoint: (encoded) => unlessRefused(() => curve.Point.fromBytes(encoded).toBytes(false)),
});

/** A prepared key has its matrix expanded, which is over half the cost of each operation. */
export function nobleMlKem(kem: MLKEM): MlKem {
  const publicKey = (bytes: Uint8Array, prepared: () => KEMPrepared): MlKemPublic => ({
    bytes,
    encapsulate: (randomness) => ({
      now() {
        const { cipherText, sharedSecret } = prepared().encapsulate(randomness);
        return { ciphertext: cipherText, sharedSecret };
      },
    }),
  });
  return {
    backend,
    importPublic(bytes) {
      const prepared = unlessRefused(() => kem.prepare(bytes));
      return prepared && publicKey(bytes, () => prepared);
    },
    importSeed(seed) {
      const pair = kem.keygen(seed);
      const prepared = once(() => kem.prepare(pair.publicKey));
      return {
        publicKey: publicKey(pair.publicKey, prepared),
        secret: { decapsulate: (ciphertext) => ({ now: () => prepared().decapsulate(ciphertext, pair.secretKey) }) },
      };
    },
  };
}
