// JSON Web Keys: RFC 7517, with EC from RFC 7518 §6.2, OKP from RFC 8037 §2, and AKP as WebCrypto has it for KEMs.

import { isPlainObject } from '../base/arguments.js';
import { concat, toBase64Url } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { UNCOMPRESSED } from '../ecdh/group.js';
import { kems } from '../hpke/registry.js';
import { curveJwk, isMontgomery } from '../primitives/jwk.js';
import {
  algorithmOf,
  type ClaimedKey,
  foreignKey,
  isNist,
  type KeyParts,
  passwordProtected,
  type Structure,
  toWidth,
} from './parts.js';
import { decodeBase64 } from './text.js';

/** A JSON Web Key. The readers ignore the members that are not listed here, and the last four. */
export type Jwk = {
  /** 'EC' for the NIST curves, 'OKP' for X25519 and X448, 'AKP' for ML-KEM and the hybrids. */
  kty?: string;
  /** The curve, in EC and OKP. */
  crv?: string;
  /** The public key in OKP, and its first coordinate in EC. */
  x?: string;
  /** The public key's second coordinate, in EC. */
  y?: string;
  /** The private key, in EC and OKP. */
  d?: string;
  /** The KEM, in AKP. */
  alg?: string;
  /** The public key, in AKP. */
  pub?: string;
  /** The private key's seed, in AKP. */
  priv?: string;
  kid?: string;
  use?: string;
  key_ops?: string[];
  ext?: boolean;
};

/** Several times the longest key, so that an object costs no more to refuse than a file does. */
const MAX_MEMBER_LENGTH = 16_384;

const KEY_TYPES = ['EC', 'OKP', 'AKP'];

const keyTypeOf = (algorithm: string): string => (isNist(algorithm) ? 'EC' : isMontgomery(algorithm) ? 'OKP' : 'AKP');

/** Known only so that an error can name them. No other value is repeated: it may be a secret in the wrong place. */
const FOREIGN_NAME = /^(RSA|Ed25519|Ed448|secp256k1|ML-DSA-\d\d)$/;

function unknownName(member: string, name: string, known: readonly string[]): Error {
  if (name === 'oct' || FOREIGN_NAME.test(name)) return foreignKey(name === 'oct' ? 'symmetric' : name);
  return unsupported(`the JWK's "${member}" must be exactly one of ${known.join(', ')}`);
}

function readKey(jwk: unknown, structure: Structure): ClaimedKey {
  if (!isPlainObject(jwk)) throw invalidKey('a JWK must be a JSON object');
  const text = (member: string): string => {
    const value = jwk[member];
    if (value === undefined) throw invalidKey(`the JWK has no "${member}" member`);
    if (typeof value !== 'string') throw invalidKey(`the JWK's "${member}" must be a string`);
    if (value.length > MAX_MEMBER_LENGTH) throw invalidKey(`the JWK's "${member}" is too long`);
    return value;
  };
  const bytes = (member: string): Uint8Array => {
    const value = decodeBase64(text(member));
    if (!value) throw invalidKey(`the JWK's "${member}" is not base64url`);
    return value;
  };

  // RFC 7517 §7: an encrypted JWK is a JWE.
  if (jwk.kty === undefined && 'ciphertext' in jwk) throw passwordProtected();
  const kty = text('kty');
  if (!KEY_TYPES.includes(kty)) throw unknownName('kty', kty, KEY_TYPES);
  const [nameMember, publicMember, privateMember] =
    kty === 'AKP' ? (['alg', 'pub', 'priv'] as const) : (['crv', 'x', 'd'] as const);
  const algorithm = text(nameMember);
  const kem = kems.find((known) => algorithmOf(known) === algorithm);
  if (!kem) {
    const known = kems.map(algorithmOf).filter((name) => keyTypeOf(name) === kty);
    throw unknownName(nameMember, algorithm, known);
  }
  if (kty !== keyTypeOf(algorithm)) throw invalidKey(`a JWK of ${algorithm} must have "kty" ${keyTypeOf(algorithm)}`);

  const coordinate = (member: string): Uint8Array => {
    const Nsk = kem.privateKeyLength;
    const value = toWidth(bytes(member), Nsk);
    if (value.length !== Nsk) throw invalidKey(`the JWK's "${member}" must be ${Nsk} bytes, got ${value.length}`);
    return value;
  };
  return {
    structure,
    algorithm,
    publicBytes:
      kty === 'EC' ? concat(Uint8Array.of(UNCOMPRESSED), coordinate('x'), coordinate('y')) : bytes(publicMember),
    privateBytes: jwk[privateMember] === undefined ? undefined : bytes(privateMember),
  };
}

/** A JWK, or a JWK Set (RFC 7517 §5) of one. */
export function readJwk(json: unknown): ClaimedKey {
  if (!isPlainObject(json) || json.kty !== undefined || !Array.isArray(json.keys)) return readKey(json, 'JWK');
  if (json.keys.length !== 1) throw invalidKey(`the JWK Set must hold exactly one key, got ${json.keys.length}`);
  return readKey(json.keys[0], 'JWK Set');
}

export function writeJwk({ algorithm, publicBytes, privateBytes }: KeyParts): Jwk {
  if (keyTypeOf(algorithm) !== 'AKP') return curveJwk(algorithm, publicBytes, privateBytes);
  const jwk = { kty: 'AKP', alg: algorithm, pub: toBase64Url(publicBytes) };
  return privateBytes ? { ...jwk, priv: toBase64Url(privateBytes) } : jwk;
}
