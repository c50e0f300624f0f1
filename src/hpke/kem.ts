// The public face of a KEM: arguments are checked here, and the family's scheme does the rest.

import { readBytes, readKeyBytes, readSizedBytes, wrongType } from '../base/arguments.js';
import { type Bytes, copy, type OwnedBytes } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { runNow, type Steps } from '../base/steps.js';
import { PrivateKey, type PrivateMaterial, PublicKey, privateMaterialOf, publicMaterialOf } from './kem-keys.js';
import type { Encapsulation, KemScheme, PublicMaterial } from './scheme.js';

/** A key encapsulation mechanism: one of the constants that `hpkit` exports. */
export interface Kem {
  /** The identifier in the IANA registry. */
  readonly id: number;
  /** The name in the IANA registry. */
  readonly name: string;
  /** Nenc: the bytes in `enc`. */
  readonly encLength: number;
  /** Npk: the bytes in a public key. */
  readonly publicKeyLength: number;
  /** Nsk: the bytes in a private key. */
  readonly privateKeyLength: number;
  /** Whether it has the Auth and AuthPSK modes, which only the DHKEMs do. */
  readonly supportsAuth: boolean;
  /** What runs it in this runtime: 'node:crypto', '@noble', or both for a hybrid's two halves. */
  readonly backend: string;
  /** Makes a random private key. */
  generateKey(): PrivateKey;
  /** DeriveKeyPair. `ikm` is a secret of at least 32 bytes, never a password, and used for nothing else. */
  deriveKey(ikm: Bytes): PrivateKey;
  /** Checks and copies a serialized public key. A bad one is `INVALID_KEY`. */
  importPublicKey(bytes: Bytes): PublicKey;
  /** Checks and copies a serialized private key: a scalar, or a post-quantum KEM's seed. A bad one is `INVALID_KEY`. */
  importPrivateKey(bytes: Bytes): PrivateKey;
  /** The bare KEM: a fresh secret, and the `enc` from which the private key recovers it. */
  encapsulate(to: PublicKey): { enc: OwnedBytes; sharedSecret: OwnedBytes };
  /** Recovers the secret. A malformed `enc` is `OPEN_FAILED`; one that is merely wrong gives another secret. */
  decapsulate(key: PrivateKey, enc: Bytes): OwnedBytes;
}

const MIN_IKM_LENGTH = 32;

const schemes = /* @__PURE__ */ new WeakMap<Kem, KemScheme>();

export function schemeOf(kem: Kem): KemScheme {
  const scheme = schemes.get(kem);
  if (!scheme) throw wrongType('kem', 'a KEM of hpkit', kem);
  return scheme;
}

export const readIkm = (ikm: unknown, name: string): Uint8Array => readSizedBytes(ikm, name, MIN_IKM_LENGTH);

/** Decap, giving `enc` back as a copy: it is used more than once, and the caller's may change in between. */
export function* receive(
  scheme: KemScheme,
  input: unknown,
  key: PrivateMaterial,
  pkS?: PublicMaterial,
): Steps<Encapsulation> {
  const given = readBytes(input, 'enc');
  if (given.length !== scheme.Nenc) throw openFailed();
  const enc = copy(given);
  return { enc, sharedSecret: yield* key.decap && !pkS ? key.decap(enc) : scheme.decap(enc, key.sk, key.pk, pkS) };
}

export function defineKem(scheme: KemScheme): Kem {
  const { id, name, Nenc, Npk, Nsk, mlkem } = scheme;
  const privateKey = (bytes: Uint8Array): PrivateKey => new PrivateKey(kem, { ...scheme.loadPrivate(bytes), bytes });
  const kem: Kem = Object.freeze<Kem>({
    id,
    name,
    encLength: Nenc,
    publicKeyLength: Npk,
    privateKeyLength: Nsk,
    supportsAuth: !mlkem,
    get backend(): string {
      return scheme.backend();
    },
    generateKey: () => privateKey(scheme.randomKey()),
    deriveKey: (ikm) => privateKey(scheme.deriveKey(readIkm(ikm, 'ikm'))),
    importPublicKey: (bytes) => new PublicKey(kem, scheme.loadPublic(readKeyBytes(bytes, `${name} public key`, Npk))),
    importPrivateKey: (bytes) => privateKey(readKeyBytes(bytes, `${name} private key`, Nsk)),
    encapsulate(to) {
      const { enc, sharedSecret } = runNow(scheme.encap(publicMaterialOf(to, kem, 'the recipient key')));
      return { enc: copy(enc), sharedSecret: copy(sharedSecret) };
    },
    decapsulate(key, enc) {
      const material = privateMaterialOf(key, kem, 'the recipient key');
      return copy(runNow(receive(scheme, enc, material)).sharedSecret);
    },
  });
  schemes.set(kem, scheme);
  return kem;
}
