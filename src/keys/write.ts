// The writers. Given a private key they write the secret; for the public half, give them `key.publicKey`.

import { refuseSurplus } from '../base/arguments.js';
import type { OwnedBytes } from '../base/bytes.js';
import { writeDer } from './asn1.js';
import { writeCoseKey } from './cose.js';
import { type Jwk, writeJwk } from './jwk.js';
import { type Key, type KeyParts, partsOf } from './parts.js';
import { writePem } from './pem.js';
import { type RawForm, readForm, writeRaw } from './raw.js';

/** A second argument is refused, so that nobody who passes a password gets an unencrypted key back. */
function partsOfSoleKey(key: Key, args: IArguments, writer: string): KeyParts {
  const parts = partsOf(key);
  refuseSurplus(args, 1, `${writer}(key)`);
  return parts;
}

/** The key as a JWK, the one form that every KEM has. A private key's holds the secret. */
export function toJwk(key: Key): Jwk {
  return writeJwk(partsOfSoleKey(key, arguments, 'toJwk'));
}

/**
 * A private key as unencrypted PKCS#8, or a public key as SPKI.
 * `UNSUPPORTED` for MLKEM768-P256 and MLKEM1024-P384, which have no OID.
 */
export function toDer(key: Key): OwnedBytes {
  return writeDer(partsOfSoleKey(key, arguments, 'toDer'));
}

/** What `toDer` gives, as PEM text that ends with a newline. */
export function toPem(key: Key): string {
  const parts = partsOfSoleKey(key, arguments, 'toPem');
  return writePem(parts.privateBytes ? 'PRIVATE KEY' : 'PUBLIC KEY', writeDer(parts));
}

/**
 * The key as a COSE_Key (RFC 9052 §7), in deterministic CBOR. A private key's holds the secret.
 * `UNSUPPORTED` for ML-KEM and the hybrids, which have no COSE curve number.
 */
export function toCoseKey(key: Key): OwnedBytes {
  return writeCoseKey(partsOfSoleKey(key, arguments, 'toCoseKey'));
}

/** The key as bare bytes. A form that it lacks is `UNSUPPORTED`; half of all NIST public keys lack 'compact'. */
export function toRaw(key: Key, form: RawForm): OwnedBytes {
  refuseSurplus(arguments, 2, 'toRaw(key, form)');
  return writeRaw(partsOf(key), readForm(form));
}
