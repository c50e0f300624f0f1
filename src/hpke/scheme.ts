// What a family of KEMs supplies (RFC 9180 §4). Lengths and the keys' KEM are checked before it is called.

import type { Steps } from '../base/steps.js';
import type { Group } from '../ecdh/group.js';
import type { DhSecret, MlKem, MlKemSecret } from '../primitives/types.js';

export interface Encapsulation {
  readonly enc: Uint8Array;
  readonly sharedSecret: Uint8Array;
}

export interface MlKemParameters {
  readonly name: string;
  /** The bytes in an encapsulation key and in a ciphertext. */
  readonly Nek: number;
  readonly Nct: number;
  readonly primitive: () => MlKem;
}

export interface PublicMaterial {
  readonly bytes: Uint8Array;
}

/** Each family has the halves that it needs. They are operations, so that a device can stand in for either. */
export interface SecretMaterial {
  readonly curve?: DhSecret;
  readonly mlkem?: MlKemSecret;
}

export interface KemScheme<
  Public extends PublicMaterial = PublicMaterial,
  Secret extends SecretMaterial = SecretMaterial,
> {
  readonly id: number;
  readonly name: string;
  readonly Nsecret: number;
  readonly Nenc: number;
  readonly Npk: number;
  readonly Nsk: number;
  /** What the KEM is made of. In a hybrid's `enc` and public key, the ML-KEM half comes first. */
  readonly group?: Group;
  readonly mlkem?: MlKemParameters;
  backend(): string;

  /** These two give a serialized private key. */
  randomKey(): Uint8Array;
  deriveKey(ikm: Uint8Array): Uint8Array;
  /** These two take ownership of the bytes, and throw `INVALID_KEY`. */
  loadPublic(pkm: Uint8Array): Public;
  loadPrivate(skm: Uint8Array): { pk: Public; sk: Secret };

  /** Encap, or AuthEncap with `skS`. `ikmE` comes from `hpkit/testing` alone. */
  encap(pkR: Public, skS?: Secret, ikmE?: Uint8Array): Steps<Encapsulation>;
  /** Decap, or AuthDecap with `pkS`. A bad `enc` is `OPEN_FAILED`. */
  decap(enc: Uint8Array, skR: Secret, pkR: Public, pkS?: Public): Steps<Uint8Array>;
}
