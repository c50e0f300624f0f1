import { describe, readKeyBytes, refuseSeed, refuseSurplus, wrongType } from '../base/arguments.js';
import { type Bytes, concat, copy, equalBytes, type OwnedBytes } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { runNow } from '../base/steps.js';
import type { DhPeer, DhSecret } from '../primitives/types.js';
import { agreeWithKey, type Group, importPoint, loadScalar, randomScalar } from './group.js';

// Kept beside the objects and not in them, where no inspector, debugger or serializer shows them.
const groups = /* @__PURE__ */ new WeakMap<object, Group>();
const points = /* @__PURE__ */ new WeakMap<object, DhPeer>();
const secrets = /* @__PURE__ */ new WeakMap<object, { scalar: Uint8Array; secret: DhSecret }>();

function lookUp<T>(store: WeakMap<object, T>, owner: unknown, name: string, expected: string): T {
  const state = store.get(owner as object);
  if (!state) throw wrongType(name, expected, owner);
  return state;
}

export const groupOf = (curve: unknown): Group => lookUp(groups, curve, 'curve', 'a curve of hpkit/ecdh');
const pointOf = (key: unknown): DhPeer => lookUp(points, key, 'the key', 'a public key of hpkit/ecdh');
const secretOf = (key: unknown): { scalar: Uint8Array; secret: DhSecret } =>
  lookUp(secrets, key, 'the key', 'a private key of hpkit/ecdh');

function compressibleGroupOf(curve: Curve): Group {
  const group = groupOf(curve);
  if (!group.order) throw unsupported(`${group.name} keys have one encoding, and no compressed form`);
  return group;
}

/** A Diffie-Hellman curve: one of `X25519`, `X448`, `P256`, `P384` and `P521`. */
export class Curve {
  /** 'X25519', 'X448', 'P-256', 'P-384' or 'P-521'. */
  readonly name: string;
  /** The bytes in a public key, uncompressed. */
  readonly publicKeyLength: number;
  /** The bytes in a private key, and in a shared secret. */
  readonly privateKeyLength: number;

  /** @internal */
  constructor(group: Group) {
    this.name = group.name;
    this.publicKeyLength = group.pointLength;
    this.privateKeyLength = group.scalarLength;
    groups.set(this, group);
    Object.freeze(this);
  }

  /** Makes a random private key. */
  generateKey(): EcdhPrivateKey {
    refuseSeed(arguments, 'importPrivateKey(bytes)');
    return new EcdhPrivateKey(this, randomScalar(groupOf(this)));
  }

  /** Takes a scalar: big-endian, above zero and below the order on a NIST curve; as in RFC 7748 on the others. */
  importPrivateKey(bytes: Bytes): EcdhPrivateKey {
    const { name, scalarLength } = groupOf(this);
    return new EcdhPrivateKey(this, readKeyBytes(bytes, `${name} private key`, scalarLength));
  }

  /** Takes an uncompressed point. One that is off the curve is `INVALID_KEY`; one of low order fails when it is used. */
  importPublicKey(bytes: Bytes): EcdhPublicKey {
    return new EcdhPublicKey(this, importPoint(groupOf(this), bytes));
  }

  /** Takes a compressed point (SEC 1 §2.3.4). `UNSUPPORTED` on X25519 and X448. */
  importCompressedPublicKey(bytes: Bytes): EcdhPublicKey {
    const group = compressibleGroupOf(this);
    const name = `compressed ${group.name} public key`;
    const encoded = readKeyBytes(bytes, name, 1 + group.scalarLength);
    if (encoded[0] !== 2 && encoded[0] !== 3) throw invalidKey(`${name} must start with 0x02 or 0x03`);
    const point = group.primitive().decodePoint?.(encoded);
    if (!point) throw invalidKey(`${name} is not on the curve`);
    return new EcdhPublicKey(this, { bytes: point });
  }
}

/** A checked, immutable public key that knows its curve. */
export class EcdhPublicKey {
  /** The curve that the key is on. */
  readonly curve: Curve;

  /** @internal */
  constructor(curve: Curve, point: DhPeer) {
    this.curve = curve;
    points.set(this, point);
    Object.freeze(this);
  }

  /** The uncompressed point, or the u coordinate on X25519 and X448. */
  toBytes(): OwnedBytes {
    return copy(pointOf(this).bytes);
  }

  /** The compressed point (SEC 1 §2.3.3). `UNSUPPORTED` on X25519 and X448. */
  toCompressedBytes(): OwnedBytes {
    const { scalarLength } = compressibleGroupOf(this.curve);
    const { bytes } = pointOf(this);
    return concat(Uint8Array.of(2 | ((bytes.at(-1) as number) & 1)), bytes.subarray(1, 1 + scalarLength));
  }

  /** Whether `other` is a public key with the same curve and bytes. */
  equals(other: EcdhPublicKey): boolean {
    return points.has(other) && other.curve === this.curve && equalBytes(pointOf(this).bytes, pointOf(other).bytes);
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'EcdhPublicKey';
  }
}

/** A checked, immutable private key that knows its curve. Printing it shows no secret. */
export class EcdhPrivateKey {
  /** The curve that the key is for. */
  readonly curve: Curve;
  /** The public half. */
  readonly publicKey: EcdhPublicKey;

  /** @internal */
  constructor(curve: Curve, scalar: Uint8Array) {
    const secret = loadScalar(groupOf(curve), scalar);
    this.curve = curve;
    this.publicKey = new EcdhPublicKey(curve, { bytes: secret.publicBytes });
    secrets.set(this, { scalar, secret });
    Object.freeze(this);
  }

  /**
   * The raw Diffie-Hellman result, which is not uniform: pass it through a KDF.
   * A key of low order or of another curve is `INVALID_KEY`.
   */
  sharedSecret(publicKey: EcdhPublicKey): OwnedBytes {
    refuseSurplus(arguments, 1, 'sharedSecret(publicKey)');
    const { secret } = secretOf(this);
    const expected = `expected a public key of ${this.curve.name}`;
    if (secrets.has(publicKey)) throw invalidKey(`${expected}, got ${describe(publicKey)}`);
    const point = pointOf(publicKey);
    if (publicKey.curve !== this.curve) throw invalidKey(`${expected}, got one of ${publicKey.curve.name}`);
    return copy(runNow(agreeWithKey(secret, point)));
  }

  /** The scalar as it was imported or generated, unclamped. */
  toBytes(): OwnedBytes {
    return copy(secretOf(this).scalar);
  }

  /** Whether `other` is a private key with the same curve and bytes. */
  equals(other: EcdhPrivateKey): boolean {
    return (
      secrets.has(other) && other.curve === this.curve && equalBytes(secretOf(this).scalar, secretOf(other).scalar)
    );
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'EcdhPrivateKey';
  }
}
