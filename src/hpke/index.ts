/**
 * Hybrid Public Key Encryption: RFC 9180 and the post-quantum suites of draft-ietf-hpke-pq.
 * @module
 */

export type { Bytes, Data, OwnedBytes } from '../base/bytes.js';
export { HpkeError, type HpkeErrorCode } from '../base/errors.js';
export { AES_128_GCM, AES_256_GCM, type Aead, CHACHA20_POLY1305, EXPORT_ONLY } from './aead.js';
export { classicSuite, postQuantumSuite } from './default-suites.js';
export { DHKEM_P256, DHKEM_P384, DHKEM_P521, DHKEM_X448, DHKEM_X25519 } from './dhkem.js';
export { MLKEM768_P256, MLKEM768_X25519, MLKEM1024_P384 } from './hybrid.js';
export {
  HKDF_SHA256,
  HKDF_SHA384,
  HKDF_SHA512,
  type Kdf,
  SHAKE128,
  SHAKE256,
  TURBOSHAKE128,
  TURBOSHAKE256,
} from './kdf.js';
export type { Kem } from './kem.js';
export type { PrivateKey, PublicKey } from './kem-keys.js';
export { MLKEM512, MLKEM768, MLKEM1024 } from './mlkem.js';
export type { AadOptions, Psk, RecipientOptions, SenderOptions } from './options.js';
export { aeads, findAead, findKdf, findKem, kdfs, kems, suiteFromIds } from './registry.js';
export type { Opener, Sealer } from './sealer-opener.js';
export type { Recipient, ReplySealer, Sender } from './sender-recipient.js';
export { type Sealed, type SealedInput, Suite } from './suite.js';
