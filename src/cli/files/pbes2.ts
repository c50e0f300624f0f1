// PKCS#8 under a password: EncryptedPrivateKeyInfo (RFC 5958 §3) with PBES2 (RFC 8018 §6.2).
// Node can do this only for the algorithms that its OpenSSL knows, so the wrapping is done here, for every KEM alike.

import { createCipheriv, createDecipheriv, getCipherInfo, pbkdf2Sync, randomBytes, scryptSync } from 'node:crypto';
import { concat, toHex } from '../../base/bytes.js';
import { invalidKey, unlessRefused, unsupported } from '../../base/errors.js';
import { derShapeOf, topFields } from '../../keys/asn1.js';
import {
  type Element,
  encode,
  fieldsOf,
  INTEGER,
  NULL,
  OCTET_STRING,
  OID,
  readBigEndian,
  SEQUENCE,
} from '../../keys/der.js';

// Each OID is written as the hex of its DER content.
const PBES2 = '2a864886f70d01050d'; // 1.2.840.113549.1.5.13
const PBKDF2 = '2a864886f70d01050c'; // 1.2.840.113549.1.5.12
const SCRYPT = '2b06010401da47040b'; // 1.3.6.1.4.1.11591.4.11, RFC 7914 §7
const HMAC_SHA256 = '2a864886f70d0209';
const AES_256_CBC = '60864801650304012a';

/** RFC 8018 §B.1: 1.2.840.113549.2.7 to 13. */
const HASHES: Readonly<Record<string, string>> = {
  '2a864886f70d0207': 'sha1',
  '2a864886f70d0208': 'sha224',
  [HMAC_SHA256]: 'sha256',
  '2a864886f70d020a': 'sha384',
  '2a864886f70d020b': 'sha512',
  '2a864886f70d020c': 'sha512-224',
  '2a864886f70d020d': 'sha512-256',
};

/** The ciphers that `openssl genpkey` and `openssl req` offer. Each takes its IV as its only parameter. */
const CIPHERS: Readonly<Record<string, string>> = {
  '608648016503040102': 'aes-128-cbc', // 2.16.840.1.101.3.4.1.2
  '608648016503040116': 'aes-192-cbc',
  [AES_256_CBC]: 'aes-256-cbc',
  '2a864886f70d0307': 'des-ede3-cbc', // 1.2.840.113549.3.7
  '2a83088c9a4b3d01010102': 'camellia-128-cbc', // 1.2.392.200011.61.1.1.1.2
  '2a83088c9a4b3d01010103': 'camellia-192-cbc',
  '2a83088c9a4b3d01010104': 'camellia-256-cbc',
  '2a831a8c9a6e010102': 'aria-128-cbc', // 1.2.410.200046.1.1.2
  '2a831a8c9a6e010107': 'aria-192-cbc',
  '2a831a8c9a6e01010c': 'aria-256-cbc',
};

/** OWASP's advice for PBKDF2 with HMAC-SHA256. */
const ITERATIONS = 600_000;

// A file chooses its own cost. These limits keep the work to seconds.
const MAX_ITERATIONS = 10_000_000;
const MAX_SCRYPT_BYTES = 2 ** 30;

type DeriveKey = (password: Uint8Array, length: number) => Uint8Array;

const malformed = (): Error => invalidKey('the encrypted PKCS#8 structure is malformed');

const unknownScheme = (part: string): Error =>
  unsupported(`the key is encrypted with ${part}: encrypt it again with "openssl pkcs8 -topk8 -v2 aes-256-cbc"`);

function octetsOf(element: Element | undefined): Uint8Array {
  if (element?.tag !== OCTET_STRING) throw malformed();
  return element.content;
}

function positiveInteger(element: Element | undefined): number {
  const value = element?.tag === INTEGER && (element.content[0] as number) < 0x80 && readBigEndian(element.content);
  if (!value) throw malformed();
  return value;
}

function readIdentifier(identifier: Element | undefined): { oid: string; parameters: Element | undefined } {
  const [oid, parameters] = fieldsOf(identifier);
  if (oid?.tag !== OID) throw malformed();
  return { oid: toHex(oid.content), parameters };
}

/** RFC 8018 §A.2. The optional key length is skipped, since the cipher fixes it. */
function readPbkdf2([salt, count, ...optional]: Element[]): DeriveKey {
  const [saltBytes, iterations] = [octetsOf(salt), positiveInteger(count)];
  if (iterations > MAX_ITERATIONS)
    throw unsupported('the key asks for over 10,000,000 iterations of PBKDF2, which is the limit');
  const prf = optional.find(({ tag }) => tag === SEQUENCE);
  const hash = prf ? HASHES[readIdentifier(prf).oid] : 'sha1';
  if (!hash) throw unknownScheme('an unknown hash');
  return (password, length) => pbkdf2Sync(password, saltBytes, iterations, length, hash);
}

/** RFC 7914 §7.1, with the conditions of its §2. */
function readScrypt([salt, cost, blockSize, parallelization]: Element[]): DeriveKey {
  const [saltBytes, N, r, p] = [
    octetsOf(salt),
    positiveInteger(cost),
    positiveInteger(blockSize),
    positiveInteger(parallelization),
  ];
  if (128 * N * r * p > MAX_SCRYPT_BYTES || r * p > 1024) {
    throw unsupported('the key asks scrypt for more than the limit: N·r·p up to 2^23, and r·p up to 1,024');
  }
  if (N < 2 || (N & (N - 1)) !== 0 || Math.log2(N) >= 16 * r) throw malformed();
  return (password, length) => scryptSync(password, saltBytes, length, { N, r, p, maxmem: 2 * MAX_SCRYPT_BYTES });
}

/**
 * Checks everything that needs no password, so that nobody types one in vain. The function that it returns gives the
 * PKCS#8, or `undefined` for a wrong password.
 */
export function readEncryptedKey(der: Uint8Array): (password: Uint8Array) => Uint8Array | undefined {
  const [identifier, encryptedData] = topFields(der);
  const scheme = readIdentifier(identifier);
  if (scheme.oid !== PBES2) throw unknownScheme('a scheme older than PBES2');
  const [kdfIdentifier, cipherIdentifier] = fieldsOf(scheme.parameters);

  const kdf = readIdentifier(kdfIdentifier);
  if (kdf.oid !== PBKDF2 && kdf.oid !== SCRYPT) throw unknownScheme('an unknown key derivation function');
  const deriveKey = (kdf.oid === PBKDF2 ? readPbkdf2 : readScrypt)(fieldsOf(kdf.parameters));

  const { oid, parameters } = readIdentifier(cipherIdentifier);
  const name = CIPHERS[oid];
  const cipher = name && getCipherInfo(name);
  if (!cipher) throw unknownScheme('a cipher that is not supported');
  const [iv, ciphertext] = [octetsOf(parameters), octetsOf(encryptedData)];
  if (iv.length !== cipher.ivLength) throw malformed();

  return (password) => {
    const decipher = createDecipheriv(name, deriveKey(password, cipher.keyLength), iv);
    const pkcs8 = unlessRefused(() => concat(decipher.update(ciphertext), decipher.final()));
    // CBC has no tag, and one wrong password in 256 gives valid padding.
    return pkcs8 && derShapeOf(pkcs8) === 'PKCS#8' ? pkcs8 : undefined;
  };
}

/** With PBKDF2-HMAC-SHA256 and AES-256-CBC, the choice that other software is most likely to read. */
export function encryptKey(pkcs8: Uint8Array, password: Uint8Array): Uint8Array {
  const [salt, iv] = [randomBytes(16), randomBytes(16)];
  const cipher = createCipheriv('aes-256-cbc', pbkdf2Sync(password, salt, ITERATIONS, 32, 'sha256'), iv);
  const identifier = (oid: string, parameters: Uint8Array): Uint8Array =>
    encode(SEQUENCE, encode(OID, oid), parameters);
  const count = encode(INTEGER, ITERATIONS.toString(16).padStart(6, '0'));
  const kdf = identifier(
    PBKDF2,
    encode(SEQUENCE, encode(OCTET_STRING, salt), count, identifier(HMAC_SHA256, encode(NULL))),
  );
  const scheme = identifier(PBES2, encode(SEQUENCE, kdf, identifier(AES_256_CBC, encode(OCTET_STRING, iv))));
  return encode(SEQUENCE, scheme, encode(OCTET_STRING, cipher.update(pkcs8), cipher.final()));
}
