// What a back end supplies. Lengths are checked on the floors above; no protocol step lives on this one.

import type { OwnedBytes } from '../base/bytes.js';
import type { Operation } from '../base/steps.js';

/** Every AEAD of RFC 9180 §7.3 has these. */
export const TAG_LENGTH = 16;
export const NONCE_LENGTH = 12;

export interface Primitive {
  /** What runs the synchronous calls. */
  readonly backend: 'hpkit-native' | 'node:crypto' | '@noble';
}

export interface Hmac extends Primitive {
  mac(key: Uint8Array, message: readonly Uint8Array[]): Uint8Array;
}

/** SHA-3 or one of its extendable-output kin. */
export interface Sponge extends Primitive {
  digest(message: readonly Uint8Array[], length: number): Uint8Array;
}

export interface Cipher extends Primitive {
  withKey(key: Uint8Array): KeyedCipher;
}

export interface KeyedCipher {
  /** Gives the ciphertext with its tag. */
  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array): Operation<OwnedBytes>;
  /** Gives `undefined` for a forgery. */
  open(nonce: Uint8Array, aad: Uint8Array, ciphertext: Uint8Array): Operation<OwnedBytes | undefined>;
  /** Returns the tag. */
  sealInPlace(nonce: Uint8Array, aad: Uint8Array, buffer: Uint8Array): OwnedBytes;
  /** As `open`, with the tag apart. */
  openDetached(nonce: Uint8Array, aad: Uint8Array, body: Uint8Array, tag: Uint8Array): OwnedBytes | undefined;
  /** With no `aad`, and only where it is faster than `seal`: the body and the tag. */
  sealDetached?(nonce: Uint8Array, plaintext: Uint8Array): OwnedBytes[];
}

/** The other side's public key, in its uncompressed encoding, with room for the back end to keep its own form. */
export interface DhPeer<Handle = unknown> {
  readonly bytes: Uint8Array;
  handle?: Handle;
}

export interface DhSecret<Handle = unknown> {
  readonly publicBytes: Uint8Array;
  /** Gives `undefined` for a point that is off the curve; for one of low order, that or zeros. */
  agree(peer: DhPeer<Handle>): Operation<Uint8Array | undefined>;
}

export interface DiffieHellman<Handle = unknown> extends Primitive {
  /** A key for one use, whose scalar need never leave the back end. */
  generate(): Operation<DhSecret<Handle>>;
  importScalar(scalar: Uint8Array): DhSecret<Handle>;
  /** NIST curves only: a SEC 1 point in its uncompressed form, or `undefined` if it is not on the curve. */
  decodePoint?(encoded: Uint8Array): Uint8Array | undefined;
}

export interface MlKemPublic {
  readonly bytes: Uint8Array;
  encapsulate(randomness?: Uint8Array): Operation<{ ciphertext: Uint8Array; sharedSecret: Uint8Array }>;
}

export interface MlKemSecret {
  decapsulate(ciphertext: Uint8Array): Operation<Uint8Array>;
}

export interface MlKem extends Primitive {
  /** Gives `undefined` for a key that fails the modulus check of FIPS 203 §7.2. */
  importPublic(bytes: Uint8Array): MlKemPublic | undefined;
  /** ML-KEM.KeyGen_internal(d, z), from d ‖ z. */
  importSeed(seed: Uint8Array): { publicKey: MlKemPublic; secret: MlKemSecret };
  /** MLKEM768-X25519 in one call, where that is faster than its two halves. */
  readonly withX25519?: WaitingKem;
}

/** A whole KEM that only a caller who can wait may use. Its result is `undefined` if the runtime lacks or refuses it. */
export interface WaitingKem {
  /** Both keep the runtime's form of a key for as long as the `key` or `seed` object lives. */
  encapsulate(key: {
    readonly bytes: Uint8Array;
  }): Operation<{ ciphertext: Uint8Array; sharedSecret: Uint8Array } | undefined>;
  decapsulate(seed: Uint8Array, ciphertext: Uint8Array): Operation<Uint8Array | undefined>;
}
