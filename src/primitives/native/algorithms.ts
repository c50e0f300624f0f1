// The add-on's functions, fitted to the primitives' interfaces.

import { copy, type OwnedBytes } from '../../base/bytes.js';
import { allocate } from '../node/memory.js';
import {
  type Cipher,
  type DhSecret,
  type DiffieHellman,
  type Hmac,
  type MlKem,
  type MlKemPublic,
  type Sponge,
  TAG_LENGTH,
} from '../types.js';
import { type Binding, backend } from './binding.js';
import { resultIfAccepted, resultOf, withFrame } from './frame.js';

export const nativeRandom = (addon: Binding, length: number): OwnedBytes =>
  resultOf([], length, (frame) => addon.random(frame, length));

export function nativeHmac(addon: Binding, name: keyof Binding['Hash'], length: number): Hmac {
  const hash = addon.Hash[name];
  return {
    backend,
    mac: (key, message) =>
      resultOf([key, ...message], length, (frame, end) => addon.hmac(hash, frame, key.length, end - key.length)),
  };
}

export function nativeSponge(addon: Binding, name: keyof Binding['Sponge']): Sponge {
  const sponge = addon.Sponge[name];
  return {
    backend,
    digest: (message, length) => resultOf(message, length, (frame, end) => addon.digest(sponge, frame, end, length)),
  };
}

export function nativeCipher(addon: Binding, name: keyof Binding['Aead']): Cipher {
  const aead = addon.Aead[name];
  const { isSharedArrayBuffer } = process.getBuiltinModule('node:util').types;

  /** The add-on refuses memory that another thread could change under it. */
  const unshared = (bytes: Uint8Array): Uint8Array => (isSharedArrayBuffer(bytes.buffer) ? copy(bytes) : bytes);

  function open(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, body: Uint8Array, tag: Uint8Array) {
    const output = allocate(body.length);
    const opened = withFrame([key, nonce, aad, tag], 0, (frame) =>
      addon.open(aead, frame, aad.length, unshared(body), output),
    );
    return opened ? output : undefined;
  }

  return {
    backend,
    withKey: (key) => ({
      seal: (nonce, aad, plaintext) => ({
        now() {
          const output = allocate(plaintext.length + TAG_LENGTH);
          withFrame([key, nonce, aad], 0, (frame) => addon.seal(aead, frame, aad.length, unshared(plaintext), output));
          return output;
        },
      }),
      open: (nonce, aad, ciphertext) => ({
        now: () => open(key, nonce, aad, ciphertext.subarray(0, -TAG_LENGTH), ciphertext.subarray(-TAG_LENGTH)),
      }),
      sealInPlace(nonce, aad, buffer) {
        const body = unshared(buffer);
        const tag = resultOf([key, nonce, aad], TAG_LENGTH, (frame) =>
          addon.sealInPlace(aead, frame, aad.length, body),
        );
        if (body !== buffer) buffer.set(body);
        return tag;
      },
      openDetached: (nonce, aad, body, tag) => open(key, nonce, aad, body, tag),
    }),
  };
}

/** `length` is that of a scalar, and of a shared secret. */
export function nativeCurve(addon: Binding, name: keyof Binding['Curve'], length: number): DiffieHellman {
  const curve = addon.Curve[name];
  const isNist = name !== 'X25519';
  const pointLength = isNist ? 1 + 2 * length : length;

  const secretOf = (scalar: Uint8Array, publicBytes: Uint8Array): DhSecret => ({
    publicBytes,
    agree: (peer) => ({
      now: () => resultIfAccepted([scalar, peer.bytes], length, (frame) => addon.agree(curve, frame)),
    }),
  });
  const generation = {
    now: () =>
      withFrame([], length + pointLength, (frame) => {
        addon.generateKey(curve, frame);
        return secretOf(frame.slice(0, length), frame.slice(length, length + pointLength));
      }),
  };
  const decodePoint = (encoded: Uint8Array): Uint8Array | undefined =>
    resultIfAccepted([encoded], pointLength, (frame) => addon.decodePoint(curve, frame, encoded.length));

  return {
    backend,
    generate: () => generation,
    importScalar: (scalar) =>
      secretOf(
        scalar,
        resultOf([scalar], pointLength, (frame) => addon.publicKey(curve, frame)),
      ),
    ...(isNist && { decodePoint }),
  };
}

/** The lengths of FIPS 203, Table 3. */
const MLKEM_LENGTHS = {
  MlKem512: { ek: 800, dk: 1632, ciphertext: 768 },
  MlKem768: { ek: 1184, dk: 2400, ciphertext: 1088 },
  MlKem1024: { ek: 1568, dk: 3168, ciphertext: 1568 },
};

/** Of the shared secret, and of the randomness for one encapsulation. */
const MLKEM_SECRET_LENGTH = 32;

export function nativeMlKem(addon: Binding, name: keyof Binding['MlKem']): MlKem {
  const parameters = addon.MlKem[name];
  const lengths = MLKEM_LENGTHS[name];

  const encapsulate = (ek: Uint8Array, m: Uint8Array = nativeRandom(addon, MLKEM_SECRET_LENGTH)) =>
    withFrame([ek, m], MLKEM_SECRET_LENGTH + lengths.ciphertext, (frame, end) => {
      addon.encapsulate(parameters, frame);
      const middle = end + MLKEM_SECRET_LENGTH;
      return { sharedSecret: frame.slice(end, middle), ciphertext: frame.slice(middle, middle + lengths.ciphertext) };
    });
  const decapsulate = (dk: Uint8Array, ciphertext: Uint8Array): Uint8Array =>
    resultOf([ciphertext, dk], MLKEM_SECRET_LENGTH, (frame) => addon.decapsulate(parameters, frame));
  const publicKey = (bytes: Uint8Array): MlKemPublic => ({
    bytes,
    encapsulate: (randomness) => ({ now: () => encapsulate(bytes, randomness) }),
  });

  return {
    backend,
    importPublic: (bytes) =>
      withFrame([bytes], 0, (frame) => addon.checkModulus(parameters, frame)) ? publicKey(bytes) : undefined,
    importSeed: (seed) =>
      withFrame([seed], lengths.ek + lengths.dk, (frame, end) => {
        addon.expandSeed(parameters, frame);
        const middle = end + lengths.ek;
        const dk = frame.slice(middle, middle + lengths.dk);
        return {
          publicKey: publicKey(frame.slice(end, middle)),
          secret: { decapsulate: (ciphertext) => ({ now: () => decapsulate(dk, ciphertext) }) },
        };
      }),
  };
}
