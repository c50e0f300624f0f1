// A KEM as users see it, and its keys. They share a file because a KEM makes keys, and a key knows its KEM.

import { describe, isBytes } from '../base/arguments.js';
import { type Bytes, copy, equalBytes, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument, invalidKey, unsupported } from '../base/errors.js';
import type { Steps } from '../base/steps.js';
import type { DhSecret, MlKemSecret } from '../primitives/types.js';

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
  /** What runs it in this runtime: 'hpkit-native', 'node:crypto' or '@noble'. A hybrid may name one for each half. */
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

export interface PublicMaterial {
  readonly bytes: Uint8Array;
}

/** Each family has the halves that it needs. They are operations, so that a device can stand in for either. */
export interface SecretMaterial {
  readonly curve?: DhSecret;
  readonly mlkem?: MlKemSecret;
}

export interface PrivateMaterial {
  readonly pk: PublicMaterial;
  readonly sk: SecretMaterial;
  /** An external key has none. */
  readonly bytes?: Uint8Array;
  /** The whole of Decap, where a device does it. */
  readonly decap?: ((enc: Uint8Array) => Steps<Uint8Array>) | undefined;
}

// Kept beside the keys and not in them, where no inspector, debugger or serializer shows them.
const publicMaterials = /* @__PURE__ */ new WeakMap<object, PublicMaterial>();
const privateMaterials = /* @__PURE__ */ new WeakMap<object, PrivateMaterial>();

export const isPublicKey = (value: unknown): value is PublicKey => publicMaterials.has(value as object);
export const isPrivateKey = (value: unknown): value is PrivateKey => privateMaterials.has(value as object);

/** How to turn the other forms that a key comes in into a key of hpkit. */
function conversionHint(value: unknown, kind: 'public' | 'private'): string {
  const Kind = kind === 'public' ? 'Public' : 'Private';
  const { privateKey, kty } = Object(value);
  const type = describe(privateKey ?? value);
  if (type === 'CryptoKey') return ': convert it with await fromCryptoKey(key) of hpkit/keys';
  if (type === 'KeyObject') return ': convert it with fromKeyObject(key) of hpkit/keys';
  if (type === 'Promise') return ': await it first';
  if (type.startsWith('Ecdh')) return `: convert it with kem.import${Kind}Key(key.toBytes())`;
  if (isBytes(value)) return `: import it with kem.import${Kind}Key(bytes), or with read${Kind}Key of hpkit/keys`;
  return kty || type === 'string' ? `: read it with read${Kind}Key(key) of hpkit/keys` : '';
}

function materialOf<T>(store: WeakMap<object, T>, kind: 'public' | 'private', key: unknown, kem: Kem, name: string): T {
  const material = store.get(key as object);
  if (material && (key as PublicKey | PrivateKey).kem === kem) return material;
  const expected = `${name} must be a ${kind} key of ${kem.name}`;
  if (!isPublicKey(key) && !isPrivateKey(key)) {
    throw invalidArgument(`${expected}, got ${describe(key)}${conversionHint(key, kind)}`);
  }
  throw invalidKey(`${expected}, got a ${isPublicKey(key) ? 'public' : 'private'} key of ${key.kem.name}`);
}

export const publicMaterialOf = (key: unknown, kem: Kem, name: string): PublicMaterial =>
  materialOf(publicMaterials, 'public', key, kem, name);

export const privateMaterialOf = (key: unknown, kem: Kem, name: string): PrivateMaterial =>
  materialOf(privateMaterials, 'private', key, kem, name);

/** A checked, immutable public key that knows its KEM. */
export class PublicKey {
  /** The KEM that the key is for. */
  readonly kem: Kem;

  /** @internal */
  constructor(kem: Kem, material: PublicMaterial) {
    this.kem = kem;
    publicMaterials.set(this, material);
    Object.freeze(this);
  }

  /** SerializePublicKey: the form that every HPKE library reads. */
  toBytes(): OwnedBytes {
    return copy(publicMaterialOf(this, this.kem, 'this').bytes);
  }

  /** Whether `other` is a public key with the same KEM and bytes. */
  equals(other: PublicKey): boolean {
    return isPublicKey(other) && other.kem === this.kem && equalBytes(this.toBytes(), other.toBytes());
  }

  /** Keeps the compiler from taking a private key for a public one. */
  get [Symbol.toStringTag](): 'PublicKey' {
    return 'PublicKey';
  }
}

/** A checked, immutable private key that knows its KEM. Printing it shows no secret. */
export class PrivateKey {
  /** The KEM that the key is for. */
  readonly kem: Kem;
  /** The public half. */
  readonly publicKey: PublicKey;

  /** @internal */
  constructor(kem: Kem, material: PrivateMaterial) {
    this.kem = kem;
    this.publicKey = new PublicKey(kem, material.pk);
    privateMaterials.set(this, material);
    Object.freeze(this);
  }

  /** SerializePrivateKey: the bytes as they were imported or derived, unclamped. `UNSUPPORTED` for an external key. */
  toBytes(): OwnedBytes {
    const { bytes } = privateMaterialOf(this, this.kem, 'this');
    if (!bytes) throw unsupported('an external key has no bytes');
    return copy(bytes);
  }

  /** Whether `other` is a private key with the same KEM and bytes. External keys are compared by their public keys. */
  equals(other: PrivateKey): boolean {
    if (!isPrivateKey(other) || !this.publicKey.equals(other.publicKey)) return false;
    const [mine, theirs] = [this, other].map((key) => privateMaterials.get(key)?.bytes);
    return !mine || !theirs || equalBytes(mine, theirs);
  }

  /** Keeps the compiler from taking a public key for a private one. */
  get [Symbol.toStringTag](): 'PrivateKey' {
    return 'PrivateKey';
  }
}
