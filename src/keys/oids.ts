// AlgorithmIdentifier (RFC 5280 §4.1.1.2). Each OID is written as the hex of its DER content.

import { toHex } from '../base/bytes.js';
import { unsupported } from '../base/errors.js';
import { type Element, encode, OID, SEQUENCE } from './der.js';
import { isNist } from './parts.js';
import { foreignKey } from './refusals.js';

// RFC 5480 §2.1: these two take the curve as their parameter.
const EC_PUBLIC_KEY = '2a8648ce3d0201'; // 1.2.840.10045.2.1
const EC_DH = '2b8104010c'; // 1.3.132.1.12

const OIDS: Readonly<Record<string, string>> = {
  'P-256': '2a8648ce3d030107', // 1.2.840.10045.3.1.7, RFC 5480
  'P-384': '2b81040022', // 1.3.132.0.34
  'P-521': '2b81040023', // 1.3.132.0.35
  X25519: '2b656e', // 1.3.101.110, RFC 8410
  X448: '2b656f', // 1.3.101.111
  'ML-KEM-512': '608648016503040401', // 2.16.840.1.101.3.4.4.1, draft-ietf-lamps-kyber-certificates
  'ML-KEM-768': '608648016503040402',
  'ML-KEM-1024': '608648016503040403',
  'MLKEM768-X25519': '2b0601040183e62d81c87a', // 1.3.6.1.4.1.62253.25722, draft-connolly-cfrg-xwing-kem
};

/** Known only so that an error can name them. */
const FOREIGN_OIDS: readonly (readonly [RegExp, string])[] = [
  [/^2a864886f70d0101/, 'RSA'], // 1.2.840.113549.1.1.*
  [/^2b6570$/, 'Ed25519'],
  [/^2b6571$/, 'Ed448'],
  [/^2a8648ce380401$/, 'DSA'],
  [/^(2a864886f70d010301|2a8648ce3e0201)$/, 'finite-field Diffie-Hellman'],
  [/^60864801650304031[1-3]$/, 'ML-DSA'],
  [/^2b8104000a$/, 'secp256k1'],
  [/^2b81040021$/, 'P-224'],
  [/^2b24030302080101/, 'Brainpool'], // 1.3.36.3.3.2.8.1.1.*
];

function nameOf(oid: string, isCurve: boolean): string {
  const name = Object.keys(OIDS).find((known) => OIDS[known] === oid && isNist(known) === isCurve);
  if (name) return name;
  const foreign = FOREIGN_OIDS.find(([pattern]) => pattern.test(oid));
  throw foreignKey(foreign?.[1] ?? `this unknown ${isCurve ? 'curve' : 'algorithm'}'s`);
}

/** ECParameters (RFC 5480 §2.1.1). */
export function readCurve(parameters: Element | undefined): string {
  if (parameters?.tag === OID) return nameOf(toHex(parameters.content), true);
  throw unsupported(
    'the key has explicit parameters and no named curve: convert it with "openssl ec -param_enc named_curve"',
  );
}

export function readAlgorithm(oid: Element, parameters: Element | undefined): string {
  const hex = toHex(oid.content);
  return hex === EC_PUBLIC_KEY || hex === EC_DH ? readCurve(parameters) : nameOf(hex, false);
}

export function encodeAlgorithm(algorithm: string): Uint8Array {
  const oid = OIDS[algorithm];
  if (!oid) throw unsupported(`${algorithm} has no OID, and so no PEM or DER form: use a JWK`);
  return encode(SEQUENCE, isNist(algorithm) ? encode(OID, EC_PUBLIC_KEY) : '', encode(OID, oid));
}
