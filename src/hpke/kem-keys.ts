import { wrongType } from '../base/arguments.js';
import { copy, equalBytes, type OwnedBytes } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import type { Steps } from '../base/steps.js';
import type { Kem } from './kem.js';
import type { PublicMaterial, SecretMaterial } from './scheme.js';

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

function materialOf<T>(store: WeakMap<object, T>, kind: string, key: unknown, kem: Kem, name: string): T {
  if (!isPublicKey(key) && !isPrivateKey(key)) throw wrongType(name, `a ${kind} key of ${kem.name}`, key);
  const material = store.get(key);
  if (material && key.kem === kem) return material;
  const got = isPublicKey(key) ? 'public' : 'private';
  throw invalidKey(`${name} must be a ${kind} key of ${kem.name}, got a ${got} key of ${key.kem.name}`);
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
