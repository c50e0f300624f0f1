// The replies in which cloud key management services return a key: as JSON, or as the objects of their SDKs.

import { isBytes, isPlainObject, readBytes, readData } from '../base/arguments.js';
import { copy, type Data, toBase64Url } from '../base/bytes.js';
import { invalidKey } from '../base/errors.js';
import { decodeBase64, decodeTextLossily } from '../base/text.js';
import { readDer } from './asn1.js';
import { isJwk, MAX_MEMBER_LENGTH, readJwk } from './jwk.js';
import type { ClaimedKey } from './parts.js';
import { isPem, readPem } from './pem.js';
import { foreignKey } from './refusals.js';

/** A cloud KMS's reply to a request for a public key. The readers ignore the members that are not listed here. */
export interface KmsReply {
  /** AWS KMS: the key's name, which is ignored. */
  readonly KeyId?: string | undefined;
  /** AWS KMS: SPKI, as bytes or base64. */
  readonly PublicKey?: Data | undefined;
  /** AWS KMS, for a data key pair: PKCS#8, as bytes or base64. */
  readonly PrivateKeyPlaintext?: Data | undefined;
  /** Google Cloud KMS: SPKI, as PEM. */
  readonly pem?: string | null | undefined;
  /** Google Cloud KMS: SPKI, or the raw key of a post-quantum KEM. */
  readonly publicKey?: { readonly data?: Data | null | undefined } | null | undefined;
  /** Google Cloud KMS: the KEM of a raw key, such as 'ML_KEM_768' or 'KEM_XWING', or its number. */
  readonly algorithm?: string | number | null | undefined;
  /** Azure Key Vault: a JWK, whose members may be bytes. */
  readonly key?: object | undefined;
}

/** Google's CryptoKeyVersionAlgorithm, by name and by number: a reply may have either. */
const GOOGLE_KEMS = new Map([
  ['ML_KEM_768', 'ML-KEM-768'],
  ['47', 'ML-KEM-768'],
  ['ML_KEM_1024', 'ML-KEM-1024'],
  ['48', 'ML-KEM-1024'],
  ['KEM_XWING', 'MLKEM768-X25519'],
  ['63', 'MLKEM768-X25519'],
]);

const GOOGLE_SIGNING = /^(PQ_SIGN_.*|56|57|60|67|68|69|70|71)$/;

const isData = (value: unknown): value is Data => (typeof value === 'string' && value !== '') || isBytes(value);

/** AWS and Google send SPKI, in PEM or DER. Google sends a post-quantum key as raw bytes, and names its algorithm. */
function readEncodedKey(key: Data, algorithm: string): ClaimedKey[] {
  const given = readData(key, "the KMS reply's key", MAX_MEMBER_LENGTH);
  const bytes = (typeof key === 'string' && !isPem(key) && decodeBase64(key)) || copy(given);
  const text = decodeTextLossily(bytes);
  if (isPem(text)) return readPem(text, false);
  const spki = readDer(bytes);
  if (spki) return [spki];
  if (GOOGLE_KEMS.has(algorithm))
    return [{ structure: 'raw key', algorithm: GOOGLE_KEMS.get(algorithm), publicBytes: bytes }];
  throw invalidKey(
    'the key in the KMS reply is not SPKI, and no "algorithm" names its KEM: it may be damaged or cut short',
  );
}

/** Azure's key as a plain JWK. Azure adds "-HSM" to `kty`, its command writes absent members as null, and its SDK has bytes. */
function jwkInAzureReply(reply: Record<string, unknown>): Record<string, unknown> | undefined {
  const jwk = reply.kty === undefined ? reply.key : reply;
  if (!isPlainObject(jwk) || typeof jwk.kty !== 'string') return undefined;
  const isInVault = typeof jwk.kid === 'string' && /^https:\/\/[^/]+\/keys\//.test(jwk.kid);
  if (jwk === reply && !isInVault && !jwk.kty.endsWith('-HSM')) return undefined;
  const members = Object.entries(jwk)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => [name, isBytes(value) ? toBase64Url(readBytes(value, name)) : value]);
  return { ...Object.fromEntries(members), kty: jwk.kty.replace(/-HSM$/, '') };
}

/** The key in a reply, or `undefined` if the object is not a reply. */
export function readKmsReply(reply: Record<string, unknown>): ClaimedKey[] | undefined {
  const jwk = jwkInAzureReply(reply);
  if (jwk) return [readJwk(jwk)];
  const key = [reply.PublicKey, reply.pem, (reply as KmsReply).publicKey?.data].find(isData);
  if (!key || isJwk(reply)) return undefined;
  const algorithm = /^(string|number)$/.test(typeof reply.algorithm) ? String(reply.algorithm) : '';
  if (GOOGLE_SIGNING.test(algorithm)) throw foreignKey('post-quantum signing');
  return [key, reply.PrivateKeyPlaintext].filter(isData).flatMap((each) => readEncodedKey(each, algorithm));
}
