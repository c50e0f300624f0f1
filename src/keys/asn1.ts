// The ASN.1 structures that carry keys. Each is recognized by its shape, since PEM labels are often wrong and DER has none.

import { type OwnedBytes, toHex } from '../base/bytes.js';
import { invalidKey, unsupported } from '../base/errors.js';
import { MLKEM_SEED_LENGTH } from '../hpke/mlkem.js';
import { isMontgomery } from '../primitives/jwk.js';
import {
  BIT_STRING,
  type Element,
  EXPLICIT_0,
  EXPLICIT_1,
  encode,
  fieldsOf,
  IMPLICIT_0,
  IMPLICIT_1,
  INTEGER,
  OCTET_STRING,
  OID,
  readElement,
  readSoleElement,
  SEQUENCE,
} from './der.js';
import { encodeAlgorithm, readAlgorithm, readCurve } from './oids.js';
import { type ClaimedKey, isLineEnd, isMlKem, isNist, type KeyParts, type Structure } from './parts.js';
import { expandedOnly, foreignKey, passwordProtected } from './refusals.js';

const malformed = (structure: string): Error => invalidKey(`the ${structure} structure is malformed`);

function contentOf(element: Element | undefined, tag: number, structure: string): Uint8Array {
  if (element?.tag !== tag) throw malformed(structure);
  return element.content;
}

/** The first byte counts the unused bits, of which a key has none. */
function bitsOf(element: Element | undefined, tag: number, structure: string): Uint8Array {
  const content = contentOf(element, tag, structure);
  if (content[0] !== 0) throw malformed(structure);
  return content.subarray(1);
}

const versionOf = (element: Element | undefined): number | undefined =>
  element?.tag === INTEGER && element.content.length === 1 ? element.content[0] : undefined;

/** The optional fields that end a structure: one for each tag, in that order, and nothing else. */
function optionalFields(fields: Element[], tags: number[], structure: string): (Element | undefined)[] {
  const found = tags.map((tag) => (fields[0]?.tag === tag ? fields.shift() : undefined));
  if (fields.length > 0) throw malformed(structure);
  return found;
}

function algorithmIn(identifier: Element | undefined, structure: string): string {
  const [oid, parameters] = fieldsOf(identifier);
  if (oid?.tag !== OID) throw malformed(structure);
  return readAlgorithm(oid, parameters);
}

/** SubjectPublicKeyInfo: RFC 5280 §4.1. */
function readSpki([identifier, key, extra]: Element[], structure: Structure): ClaimedKey {
  if (extra) throw malformed(structure);
  return { structure, algorithm: algorithmIn(identifier, structure), publicBytes: bitsOf(key, BIT_STRING, structure) };
}

/** TBSCertificate (RFC 5280 §4.1), whose version is optional. */
function certificateFields([body]: Element[]): Record<'issuer' | 'subject' | 'spki', Element | undefined> {
  const fields = fieldsOf(body);
  const [_serial, _signature, issuer, _validity, subject, spki] = fields.slice(fields[0]?.tag === EXPLICIT_0 ? 1 : 0);
  return { issuer, subject, spki };
}

/** ECPrivateKey: RFC 5915 §3. `outerCurve` is the one that PKCS#8 names around it. */
function readSec1([version, scalar, ...rest]: Element[], outerCurve?: string): ClaimedKey {
  const structure = 'SEC 1';
  if (versionOf(version) !== 1) throw malformed(structure);
  const [parameters, point] = optionalFields(rest, [EXPLICIT_0, EXPLICIT_1], structure);
  const algorithm = parameters ? readCurve(readSoleElement(parameters.content)) : outerCurve;
  if (outerCurve && algorithm !== outerCurve) throw invalidKey(`the key names both ${outerCurve} and ${algorithm}`);
  return {
    structure,
    algorithm,
    privateBytes: contentOf(scalar, OCTET_STRING, structure),
    publicBytes: point && bitsOf(readSoleElement(point.content), BIT_STRING, structure),
  };
}

/** The seed, the expanded key, or both: "Private Key Format" in draft-ietf-lamps-kyber-certificates. */
function readMlKemChoice(bytes: Uint8Array, algorithm: string): Partial<ClaimedKey> {
  // Earlier drafts had the seed with no tag, and files of that time remain.
  if (bytes.length === MLKEM_SEED_LENGTH) return { privateBytes: bytes };
  const choice = readSoleElement(bytes);
  if (choice?.tag === IMPLICIT_0) return { privateBytes: choice.content };
  if (choice?.tag === OCTET_STRING && choice.content.length > MLKEM_SEED_LENGTH) throw expandedOnly(algorithm);
  const [seed, expanded, extra] = fieldsOf(choice);
  if (extra) throw malformed(algorithm);
  return {
    privateBytes: contentOf(seed, OCTET_STRING, algorithm),
    expandedBytes: contentOf(expanded, OCTET_STRING, algorithm),
  };
}

function readPrivateField(bytes: Uint8Array, algorithm: string): Partial<ClaimedKey> {
  if (isNist(algorithm)) return readSec1(fieldsOf(readSoleElement(bytes)), algorithm);
  if (isMlKem(algorithm)) return readMlKemChoice(bytes, algorithm);
  // RFC 8410 §7 wraps the scalar once more; X-Wing's draft does not wrap its seed.
  return { privateBytes: isMontgomery(algorithm) ? contentOf(readSoleElement(bytes), OCTET_STRING, algorithm) : bytes };
}

/** OneAsymmetricKey: RFC 5958 §2. */
function readPkcs8([version, identifier, key, ...rest]: Element[]): ClaimedKey {
  const structure = 'PKCS#8';
  if (versionOf(version) !== 0 && versionOf(version) !== 1) throw malformed(structure);
  const algorithm = algorithmIn(identifier, structure);
  const [_attributes, publicKey] = optionalFields(rest, [EXPLICIT_0, IMPLICIT_1], structure);
  const inner = readPrivateField(contentOf(key, OCTET_STRING, structure), algorithm);
  const publicBytes = publicKey ? bitsOf(publicKey, IMPLICIT_1, structure) : inner.publicBytes;
  return { ...inner, structure, algorithm, publicBytes };
}

/** The fields of a file's one SEQUENCE. */
export function topFields(der: Uint8Array): Element[] {
  const top = readElement(der);
  return top?.rest.every(isLineEnd) ? fieldsOf(top) : [];
}

/** The structure that the first fields show, or `undefined` for bytes of no known shape, which may be a raw key. */
export function derShapeOf(der: Uint8Array) {
  const fields = topFields(der);
  const startsWith = (...tags: number[]): boolean => tags.every((tag, i) => fields[i]?.tag === tag);
  if (startsWith(SEQUENCE, BIT_STRING)) return 'SPKI';
  if (startsWith(INTEGER, SEQUENCE, OCTET_STRING)) return 'PKCS#8';
  if (startsWith(INTEGER, OCTET_STRING)) return 'SEC 1';
  if (startsWith(SEQUENCE, SEQUENCE, BIT_STRING)) return 'X.509 certificate';
  // EncryptedPrivateKeyInfo (RFC 5958 §3), PKCS#1 (RFC 8017 §A.1) and PFX (RFC 7292 §4).
  if (startsWith(SEQUENCE, OCTET_STRING)) return 'encrypted PKCS#8';
  if (startsWith(INTEGER, INTEGER)) return versionOf(fields[0]) === 0 ? 'PKCS#1 private key' : 'PKCS#1';
  return startsWith(INTEGER, SEQUENCE) && versionOf(fields[0]) === 3 ? 'PKCS#12' : undefined;
}

export function readDer(der: Uint8Array): ClaimedKey | undefined {
  const [shape, fields] = [derShapeOf(der), topFields(der)];
  if (!shape) return undefined;
  if (shape === 'SPKI') return readSpki(fields, shape);
  if (shape === 'PKCS#8') return readPkcs8(fields);
  if (shape === 'SEC 1') return readSec1(fields);
  if (shape === 'X.509 certificate') return readSpki(fieldsOf(certificateFields(fields).spki), shape);
  if (shape === 'encrypted PKCS#8') throw passwordProtected(der);
  if (shape !== 'PKCS#12') throw foreignKey('RSA and DSA');
  throw unsupported('this is a PKCS#12 file, protected by a password: take the key out with "openssl pkcs12 -noenc"');
}

/** The certificates that issued none of the others. A chain has one, in whatever order it was saved. */
export function leavesOf(certificates: readonly Uint8Array[]): Uint8Array[] {
  const nameOf = (name: Element | undefined): string => toHex(contentOf(name, SEQUENCE, 'X.509 certificate'));
  const named = certificates.map((der) => {
    const { issuer, subject } = certificateFields(topFields(der));
    return { der, issuer: nameOf(issuer), subject: nameOf(subject) };
  });
  const issuers = new Set(named.filter(({ issuer, subject }) => issuer !== subject).map(({ issuer }) => issuer));
  return named.filter(({ subject }) => !issuers.has(subject)).map(({ der }) => der);
}

function encodePrivateField(algorithm: string, privateBytes: Uint8Array, publicBits: Uint8Array): Uint8Array {
  if (isMlKem(algorithm)) return encode(IMPLICIT_0, privateBytes);
  const scalar = encode(OCTET_STRING, privateBytes);
  if (isNist(algorithm)) return encode(SEQUENCE, encode(INTEGER, '01'), scalar, encode(EXPLICIT_1, publicBits));
  return isMontgomery(algorithm) ? scalar : privateBytes;
}

/** PKCS#8 or SPKI. */
export function writeDer({ algorithm, publicBytes, privateBytes }: KeyParts): OwnedBytes {
  const identifier = encodeAlgorithm(algorithm);
  const publicBits = encode(BIT_STRING, '00', publicBytes);
  if (!privateBytes) return encode(SEQUENCE, identifier, publicBits);
  const key = encode(OCTET_STRING, encodePrivateField(algorithm, privateBytes, publicBits));
  return encode(SEQUENCE, encode(INTEGER, '00'), identifier, key);
}
