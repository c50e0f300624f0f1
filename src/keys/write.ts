// The writers. Given a private key they write the secret; for the public half, give them `key.publicKey`.

import type { OwnedBytes } from '../base/bytes.js';
import { writeDer } from './asn1.js';
import { type Jwk, writeJwk } from './jwk.js';
import { type Key, partsOf } from './parts.js';
import { writePem } from './pem.js';
import { type RawForm, readForm, writeRaw } from './raw.js';

/** The key as a JWK, the one form that every KEM has. A private key's holds the secret. */
export const toJwk = (key: Key): Jwk => writeJwk(partsOf(key));

/**
 * A private key as unencrypted PKCS#8, or a public key as SPKI.
 * `UNSUPPORTED` for MLKEM768-P256 and MLKEM1024-P384, which have no OID.
 */
export const toDer = (key: Key): OwnedBytes => writeDer(partsOf(key));

/** What `toDer` gives, as PEM text that ends with a newline. */
export function toPem(key: Key): string {
  const parts = partsOf(key);
  return writePem(parts.privateBytes ? 'PRIVATE KEY' : 'PUBLIC KEY', writeDer(parts));
}

/** The key as bare bytes. A form that it lacks is `UNSUPPORTED`; half of all NIST public keys lack 'compact'. */
export const toRaw = (key: Key, form: RawForm): OwnedBytes => writeRaw(partsOf(key), readForm(form));
