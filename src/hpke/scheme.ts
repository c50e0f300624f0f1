// What a family of KEMs supplies (RFC 9180 §4). Lengths and the keys' KEM are checked before it is called.

import { concat, type OwnedBytes, uint16, utf8 } from '../base/bytes.js';
import type { Steps } from '../base/steps.js';
import type { Group } from '../ecdh/group.js';
import type { MlKem } from '../primitives/types.js';
import type { PublicMaterial, SecretMaterial } from './kem-keys.js';

/** The `suite_id` of the KDF calls inside a KEM (§4.1). */
export const kemSuiteId = (kemId: number): Uint8Array => concat(utf8('KEM'), uint16(kemId));

export interface Encapsulation {
  /** Nothing else refers to it, so it can go to the user without a copy. */
  readonly enc: OwnedBytes;
  readonly sharedSecret: Uint8Array;
}

export interface MlKemParameters {
  readonly name: string;
  /** The bytes in an encapsulation key and in a ciphertext. */
  readonly Nek: number;
  readonly Nct: number;
  readonly primitive: () => MlKem;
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
