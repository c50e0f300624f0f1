/**
 * Keys as other software writes them, and keys that never leave their device.
 * @module
 */

export { type ExternalOperations, externalKey } from './external.js';
export { hybridPublicKey } from './hybrid.js';
export type { Jwk } from './jwk.js';
export type { KmsReply } from './kms.js';
export type { Key } from './parts.js';
export type { RawForm } from './raw.js';
export { type CurveReadOptions, type KeyInput, type ReadOptions, readPrivateKey, readPublicKey } from './read.js';
export {
  fromCryptoKey,
  fromKeyObject,
  type NodeKeyObject,
  type WebCryptoKey,
  type WebCryptoKeyPair,
} from './runtime-keys.js';
export { toCoseKey, toDer, toJwk, toPem, toRaw } from './write.js';
