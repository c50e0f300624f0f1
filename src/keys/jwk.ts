// JSON Web Keys: RFC 7517, with EC from RFC 7518 §6.2, OKP from RFC 8037 §2, and AKP as WebCrypto has it for KEMs.

import { isPlainObject } from '../base/arguments.js';
import { toBase64Url } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { decodeBase64 } from '../base/text.js';
import { kems } from '../hpke/registry.js';
import { curveJwk, isMontgomery } from '../primitives/jwk.js';
import { algorithmOf, type ClaimedKey, isNist, type KeyParts, pointOf, readUsable, type Structure } from './parts.js';
import { foreignKey, passwordProtected } from './refusals.js';

/** A JSON Web Key. The readers ignore `kid`, `key_ops`, `ext` and the members that are not listed here. */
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
  /** In AKP: the KEM's name, or JOSE's name for a suite with that KEM, such as 'HPKE-9'. */
  alg?: string;
  /** The public key, in AKP. */
  pub?: string;
  /** The private key's seed, in AKP. */
  priv?: string;
  /** The key's id. */
  kid?: string;
  /** What the key is meant for: 'enc' or 'sig'. It only chooses among the keys of a JWK Set. */
  use?: string;
  /** The operations that the key is meant for. */
  key_ops?: string[];
  /** Whether WebCrypto may export the key. */
  ext?: boolean;
};

/** Several times the longest key, so that an object costs no more to refuse than a file does. */
export const MAX_MEMBER_LENGTH = 16_384;

const KEY_TYPES = ['EC', 'OKP', 'AKP'];

/** The KEM in each suite of draft-ietf-jose-hpke-pq-pqt. With "-KE" after it, a name means the same suite. */
const JOSE_SUITES = new Map([
  ['HPKE-8', 'MLKEM768-P256'],
  ['HPKE-9', 'MLKEM768-X25519'],
  ['HPKE-10', 'MLKEM1024-P384'],
  ['HPKE-12', 'ML-KEM-768'],
  ['HPKE-13', 'ML-KEM-1024'],
]);

const keyTypeOf = (algorithm: string): string => (isNist(algorithm) ? 'EC' : isMontgomery(algorithm) ? 'OKP' : 'AKP');

/** Known only so that an error can name them. No other value is repeated: it may be a secret in the wrong place. */
const FOREIGN_NAME = /^(RSA|Ed25519|Ed448|secp256k1|P-256K|ML-DSA-\d\d)$/;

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
  const name = text(nameMember);
  const algorithm = (kty === 'AKP' && JOSE_SUITES.get(name.replace(/-KE$/, ''))) || name;
  if (!kems.some((kem) => algorithmOf(kem) === algorithm)) {
    const known = kems.map(algorithmOf).filter((each) => keyTypeOf(each) === kty);
    throw unknownName(nameMember, name, kty === 'AKP' ? [...known, ...JOSE_SUITES.keys()] : known);
  }
  if (kty !== keyTypeOf(algorithm)) throw invalidKey(`a JWK of ${algorithm} must have "kty" ${keyTypeOf(algorithm)}`);

  return {
    structure,
    algorithm,
    publicBytes: kty === 'EC' ? pointOf('JWK', algorithm, bytes('x'), bytes('y')) : bytes(publicMember),
    privateBytes: jwk[privateMember] === undefined ? undefined : bytes(privateMember),
  };
}

export const isJwk = ({ kty, keys }: Record<string, unknown>): boolean => kty !== undefined || keys !== undefined;

/** A JWK, or the one key for HPKE in a JWK Set (RFC 7517 §5). */
export function readJwk(json: unknown): ClaimedKey {
  if (!isPlainObject(json) || json.kty !== undefined || !Array.isArray(json.keys)) return readKey(json, 'JWK');
  // §4.2: a signing key may be on one of HPKE's curves, but is not the one that its set offers for encryption.
  const offered = json.keys.filter((jwk) => !isPlainObject(jwk) || jwk.use !== 'sig');
  const keys = readUsable(offered.length > 0 ? offered : json.keys, (jwk) => readKey(jwk, 'JWK Set'));
  if (keys.length !== 1) throw invalidKey(`the JWK Set must hold exactly one key for HPKE, got ${keys.length}`);
  return keys[0] as ClaimedKey;
}

export function writeJwk({ algorithm, publicBytes, privateBytes }: KeyParts): Jwk {
  if (keyTypeOf(algorithm) !== 'AKP') return curveJwk(algorithm, publicBytes, privateBytes);
  const jwk = { kty: 'AKP', alg: algorithm, pub: toBase64Url(publicBytes) };
  return privateBytes ? { ...jwk, priv: toBase64Url(privateBytes) } : jwk;
}
