// COSE_Key: RFC 9052 §7, with the key types OKP and EC2 of RFC 9053 §7.

import { describe, isBytes, isPlainObject, readBytes } from '../base/arguments.js';
import { copy, type OwnedBytes } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { encodeCborMap, readCbor } from './cbor.js';
import { type ClaimedKey, isLineEnd, isNist, type KeyParts, pointOf } from './parts.js';
import { foreignKey } from './refusals.js';

const LABELS = { kty: 1, crv: -1, x: -2, y: -3, d: -4 };
const OKP = 1;
const EC2 = 2;

const CURVES: Readonly<Record<string, number>> = { 'P-256': 1, 'P-384': 2, 'P-521': 3, X25519: 4, X448: 5 };

// These are known only so that an error can name them.
const FOREIGN_TYPES: Readonly<Record<number, string>> = { 3: 'RSA', 4: 'symmetric' };
const FOREIGN_CURVES: Readonly<Record<number, string>> = { 6: 'Ed25519', 7: 'Ed448', 8: 'secp256k1' };

/** A COSE_Key that has been decoded: its values by their labels. */
type CoseKeyMap = ReadonlyMap<unknown, unknown>;

const isMap = (value: unknown): value is CoseKeyMap => describe(value) === 'Map';

const keyTypeOf = (curve: string): number => (isNist(curve) ? EC2 : OKP);

/** CBOR libraries decode a map to a `Map`, or to an object whose property names are the labels. */
export function asCoseKey(value: unknown): CoseKeyMap | undefined {
  if (isMap(value)) return value;
  if (!isPlainObject(value) || !(LABELS.kty in value && LABELS.crv in value)) return undefined;
  return new Map(Object.values(LABELS).map((label) => [label, value[label]]));
}

/** The keys in an encoded COSE_Key or COSE_KeySet. Bytes of any other shape give none, since they may be a raw key. */
export function decodeCoseKeys(bytes: Uint8Array): CoseKeyMap[] {
  const read = readCbor(bytes);
  if (!read?.rest.every(isLineEnd)) return [];
  const keys: unknown[] = Array.isArray(read.value) ? read.value : [read.value];
  const isKeys = keys.every((key): key is CoseKeyMap => isMap(key) && key.has(LABELS.kty));
  return isKeys && keys.some((key) => key.has(LABELS.crv)) ? keys : [];
}

export const isPrivateCoseKey = (key: CoseKeyMap): boolean => key.has(LABELS.d);

export function readCoseKey(key: CoseKeyMap): ClaimedKey {
  const nameOf = (field: keyof typeof LABELS): string => `the COSE_Key's ${field} (label ${LABELS[field]})`;
  const integer = (field: 'kty' | 'crv'): number => {
    const value = key.get(LABELS[field]);
    if (typeof value !== 'number') throw invalidKey(`${nameOf(field)} must be an integer, got ${describe(value)}`);
    return value;
  };
  const bytes = (field: 'x' | 'y' | 'd'): Uint8Array => {
    const value = key.get(LABELS[field]);
    if (!isBytes(value)) throw invalidKey(`${nameOf(field)} must be bytes, got ${describe(value)}`);
    return copy(readBytes(value, nameOf(field)));
  };

  const kty = integer('kty');
  if (kty !== OKP && kty !== EC2) throw foreignKey(FOREIGN_TYPES[kty] ?? "this COSE key type's");
  const crv = integer('crv');
  const algorithm = Object.keys(CURVES).find((name) => CURVES[name] === crv);
  if (!algorithm) throw foreignKey(FOREIGN_CURVES[crv] ?? "this COSE curve's");
  if (kty !== keyTypeOf(algorithm))
    throw invalidKey(`a COSE_Key of ${algorithm} must have kty ${keyTypeOf(algorithm)}`);

  const claimed = {
    structure: 'COSE_Key',
    algorithm,
    privateBytes: key.get(LABELS.d) === undefined ? undefined : bytes('d'),
  } as const;
  // RFC 9053 §7.1.1: a private key may leave out its public half, and y may be only the sign bit.
  if (claimed.privateBytes && key.get(LABELS.x) === undefined) return claimed;
  if (kty === OKP) return { ...claimed, publicBytes: bytes('x') };
  const y = key.get(LABELS.y);
  return {
    ...claimed,
    publicBytes: pointOf('COSE_Key', algorithm, bytes('x'), typeof y === 'boolean' ? y : bytes('y')),
  };
}

/** The labels are in the order of RFC 8949 §4.2.1, so the encoding is deterministic. */
export function writeCoseKey({ algorithm, publicBytes, privateBytes }: KeyParts): OwnedBytes {
  const crv = CURVES[algorithm];
  if (!crv) throw unsupported(`${algorithm} has no COSE curve number, and so no COSE_Key form: use a JWK`);
  const entries: [number, number | Uint8Array][] = [
    [LABELS.kty, keyTypeOf(algorithm)],
    [LABELS.crv, crv],
  ];
  const yOffset = (publicBytes.length + 1) / 2;
  if (!isNist(algorithm)) entries.push([LABELS.x, publicBytes]);
  else entries.push([LABELS.x, publicBytes.subarray(1, yOffset)], [LABELS.y, publicBytes.subarray(yOffset)]);
  if (privateBytes) entries.push([LABELS.d, privateBytes]);
  return encodeCborMap(entries);
}
