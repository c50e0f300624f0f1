// A key taken apart: what every format is read into and written from.

import { wrongType } from '../base/arguments.js';
import { concat } from '../base/bytes.js';
import { invalidKey, isRefusal } from '../base/errors.js';
import { EcdhPrivateKey, EcdhPublicKey } from '../ecdh/curve.js';
import { UNCOMPRESSED } from '../ecdh/group.js';
import { type Kem, schemeOf } from '../hpke/kem.js';
import { isPrivateKey, isPublicKey, type PrivateKey, type PublicKey } from '../hpke/kem-keys.js';

/** A key of `hpkit` or of `hpkit/ecdh`. */
export type Key = PublicKey | PrivateKey | EcdhPublicKey | EcdhPrivateKey;

/** The halves of a key, as HPKE serializes them. */
export interface KeyParts {
  /** The curve's name for a DHKEM, and the KEM's own otherwise: a JWK's `crv` or `alg`. */
  readonly algorithm: string;
  readonly publicBytes: Uint8Array;
  readonly privateBytes?: Uint8Array;
}

export type Structure =
  'SPKI' | 'PKCS#8' | 'SEC 1' | 'X.509 certificate' | 'JWK' | 'JWK Set' | 'COSE_Key' | 'SSH public key' | 'raw key';

/** What a file says of a key, before any of it is checked. It has at least one half. */
export interface ClaimedKey {
  readonly structure: Structure;
  /** SEC 1 may leave it out. */
  readonly algorithm: string | undefined;
  readonly publicBytes?: Uint8Array | undefined;
  readonly privateBytes?: Uint8Array | undefined;
  /** The FIPS 203 decapsulation key, where it comes beside its seed. */
  readonly expandedBytes?: Uint8Array | undefined;
}

/** Reads a set's members, less those of a kind that HPKE cannot use (RFC 7517 §5). If none is left, it says why. */
export function readUsable<T>(members: readonly T[], read: (member: T) => ClaimedKey): ClaimedKey[] {
  let refusal: unknown;
  const keys = members.flatMap((member) => {
    try {
      return read(member);
    } catch (error) {
      // A damaged key may be the one that was meant, so no other takes its place.
      if (!isRefusal(error) || error.code !== 'UNSUPPORTED') throw error;
      refusal ??= error;
      return [];
    }
  });
  if (refusal && keys.length === 0) throw refusal;
  return keys;
}

export const isNist = (algorithm: string): boolean => algorithm.startsWith('P-');
export const isMlKem = (algorithm: string): boolean => algorithm.startsWith('ML-KEM-');

export function algorithmOf(kem: Kem): string {
  const { group, mlkem, name } = schemeOf(kem);
  return group && !mlkem ? group.name : name;
}

export function partsOf(key: unknown, name = 'the key'): KeyParts {
  if (isPrivateKey(key) || key instanceof EcdhPrivateKey) {
    return { ...partsOf(key.publicKey), privateBytes: key.toBytes() };
  }
  if (isPublicKey(key)) return { algorithm: algorithmOf(key.kem), publicBytes: key.toBytes() };
  if (key instanceof EcdhPublicKey) return { algorithm: key.curve.name, publicBytes: key.toBytes() };
  throw wrongType(name, 'a key made by hpkit', key);
}

/** A big-endian integer at its full width, if it fits. Some libraries drop its leading zeros, and Java adds one. */
export function toWidth(integer: Uint8Array, width: number): Uint8Array {
  if (integer.length === width + 1 && integer[0] === 0) return integer.subarray(1);
  return integer.length < width ? concat(new Uint8Array(width - integer.length), integer) : integer;
}

const COORDINATE_LENGTHS: Readonly<Record<string, number>> = { 'P-256': 32, 'P-384': 48, 'P-521': 66 };

/** A NIST curve's point as SEC 1 §2.3.3 encodes it. It is compressed if `y` only says whether y is odd. */
export function pointOf(structure: Structure, curve: string, x: Uint8Array, y: Uint8Array | boolean): Uint8Array {
  const width = COORDINATE_LENGTHS[curve] as number;
  const coordinate = (name: string, integer: Uint8Array): Uint8Array => {
    const bytes = toWidth(integer, width);
    if (bytes.length === width) return bytes;
    throw invalidKey(`the ${structure}'s "${name}" must be ${width} bytes, got ${bytes.length}`);
  };
  if (typeof y === 'boolean') return concat(Uint8Array.of(y ? 3 : 2), coordinate('x', x));
  return concat(Uint8Array.of(UNCOMPRESSED), coordinate('x', x), coordinate('y', y));
}

/** Editors and `echo` add a line end even to a binary file. */
export const isLineEnd = (byte: number): boolean => byte === 0x0a || byte === 0x0d;
