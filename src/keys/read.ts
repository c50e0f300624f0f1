// From what an input claims to a checked key.

import * as noble from '#noble';
import { readOptions, refuseSurplus } from '../base/arguments.js';
import { type Data, equalBytes } from '../base/bytes.js';
import { invalidArgument, invalidKey, unlessRefused } from '../base/errors.js';
import { type Curve, type EcdhPrivateKey, type EcdhPublicKey, groupOf } from '../ecdh/curve.js';
import { type Kem, schemeOf } from '../hpke/kem.js';
import type { PrivateKey, PublicKey } from '../hpke/kem-keys.js';
import { MLKEM512, MLKEM768 } from '../hpke/mlkem.js';
import { findKem, kems } from '../hpke/registry.js';
import { SEQUENCE } from './der.js';
import { type LabelledInput, type RawInput, readInput } from './input.js';
import type { Jwk } from './jwk.js';
import type { KmsReply } from './kms.js';
import { algorithmOf, type ClaimedKey, isNist, type Structure, toWidth } from './parts.js';
import { fitsAnyKem, type Half, isResizedScalar, type RawForm, readForm, readRaw, uncompress } from './raw.js';

/** A key file's bytes or text, in any format; or one of these objects: a JWK, a JWK Set, a COSE_Key, a KMS reply. */
export type KeyInput = Data | Jwk | { readonly keys: readonly Jwk[] } | ReadonlyMap<unknown, unknown> | KmsReply;

/** How to read a key for HPKE. */
export interface ReadOptions {
  /** What the key must be. Raw bytes, hex and base64 do not say, and so need it. */
  kem?: Kem | undefined;
  /** The layout of a raw key. Without it the length decides, and 'compact' is never guessed. */
  form?: RawForm | undefined;
}

/** How to read a key for `hpkit/ecdh`. */
export interface CurveReadOptions {
  /** The curve that the key must be on. */
  curve: Curve;
  /** The layout of a raw key. Without it the length decides, and 'compact' is never guessed. */
  form?: RawForm | undefined;
}

interface KeyPair {
  readonly publicKey: PublicKey;
  readonly privateKey: PrivateKey | undefined;
}

const kemRequests = /* @__PURE__ */ new WeakSet<object>();

function askForKem(message: string): Error {
  const error = invalidArgument(message);
  kemRequests.add(error);
  return error;
}

/** Whether the input was refused only because it does not name its KEM, and nor did the caller. */
export const needsKem = (error: unknown): boolean => kemRequests.has(error as object);

/** The seed consistency check of draft-ietf-lamps-kyber-certificates. No native back end shows an expanded key. */
function checkExpanded(kem: Kem, seed: Uint8Array, expanded: Uint8Array): void {
  const load = kem === MLKEM512 ? noble.loadMlKem512 : kem === MLKEM768 ? noble.loadMlKem768 : noble.loadMlKem1024;
  if (!equalBytes(load().keygen(seed).secretKey, expanded)) {
    throw invalidKey(`the seed and the expanded form of the ${kem.name} private key do not match`);
  }
}

function importHalves(kem: Kem, { publicBytes, privateBytes, expandedBytes }: Partial<ClaimedKey>): KeyPair {
  const algorithm = algorithmOf(kem);
  const claimed = publicBytes && uncompress(algorithm, publicBytes);
  if (!privateBytes) return { publicKey: kem.importPublicKey(claimed as Uint8Array), privateKey: undefined };

  const privateKey = kem.importPrivateKey(privateBytes);
  if (claimed && !equalBytes(claimed, privateKey.publicKey.toBytes())) {
    throw invalidKey(`the public and private halves of the ${algorithm} key do not match`);
  }
  if (expandedBytes) checkExpanded(kem, privateBytes, expandedBytes);
  return { publicKey: privateKey.publicKey, privateKey };
}

function importClaimed(key: ClaimedKey, expected: Kem | undefined): KeyPair {
  const kem = key.algorithm ? findKem(key.algorithm) : expected;
  if (!kem) throw askForKem('the SEC 1 key does not name its curve, so its KEM must be named');
  const algorithm = algorithmOf(kem);
  if (expected && (kem !== expected || (key.structure === 'SEC 1' && !isNist(algorithm)))) {
    throw invalidKey(`expected a key of ${algorithmOf(expected)}, got one of ${key.algorithm ?? 'a NIST curve'}`);
  }
  const scalar = isNist(algorithm) && key.privateBytes && toWidth(key.privateBytes, kem.privateKeyLength);
  return importHalves(kem, scalar ? { ...key, privateBytes: scalar } : key);
}

/** Enough for a key beside its public half and certificate. Each costs a scalar multiplication to compare. */
const MAX_KEYS = 4;

function importLabelled({ keys }: LabelledInput, expected: Kem | undefined): KeyPair & { structure: Structure } {
  if (keys.length > MAX_KEYS) throw invalidKey(`the input holds ${keys.length} keys: keep only the one to use`);
  const pairs = keys.map((key) => ({ ...importClaimed(key, expected), structure: key.structure }));
  const chosen = pairs.find(({ privateKey }) => privateKey) ?? (pairs[0] as (typeof pairs)[number]);
  if (pairs.some(({ publicKey }) => !publicKey.equals(chosen.publicKey))) {
    throw invalidKey('the input holds several different keys: keep only the one to use');
  }
  return chosen;
}

function unnamedRawKey(input: RawInput, half: Half): Error {
  const { bytes, format } = input;
  const { length } = bytes;
  const isScalar = half === 'private' && kems.some((kem) => isResizedScalar(kem, input));
  if (isScalar || fitsAnyKem(length)) {
    return askForKem(`the input is a raw key (${length} bytes in ${format}), so its KEM must be named`);
  }
  // A COSE_Key is a small CBOR map, whose first label is 1.
  const likely = bytes[0] === SEQUENCE ? 'DER' : (bytes[0] as number) >> 4 === 0xa && bytes[1] === 1 && 'a COSE_Key';
  const kind = likely ? `may be ${likely} that is damaged or cut short` : 'is not PEM, DER, a JWK or a COSE_Key';
  return invalidKey(`the input ${kind}, and no KEM has raw keys of its length (${length} bytes in ${format})`);
}

function readPair(input: unknown, options: unknown, half: Half): KeyPair & { curve: Curve | undefined } {
  const given = readOptions(options, ['kem', 'curve', 'form']);
  const form = given.form === undefined ? undefined : readForm(given.form);
  if (given.kem !== undefined) schemeOf(given.kem as Kem);
  // Presence decides, since it changes the type of the result.
  const curveName = 'curve' in given && groupOf(given.curve).name;
  if (curveName && given.kem) throw invalidArgument('options may have kem or curve, got both');
  const kem = curveName ? findKem(curveName) : (given.kem as Kem | undefined);
  const curve = given.curve as Curve | undefined;

  const read = readInput(input, half === 'private');
  if ('keys' in read) return { ...importLabelled(read, kem), curve };
  if (!kem) throw unnamedRawKey(read, half);
  return { ...importHalves(kem, readRaw(read, kem, half, form)), curve };
}

/** Reads a public key for `hpkit/ecdh`, from the same formats as for HPKE. */
export function readPublicKey(input: KeyInput, options: CurveReadOptions): EcdhPublicKey;
/**
 * Reads a public key from PEM, DER, a JWK, a COSE_Key, an SSH key, a cloud KMS's reply, or raw bytes, hex or base64.
 * A labelled private key gives its public half, and a certificate its key: the certificate is not verified.
 * A damaged key is `INVALID_KEY`; one of another kind, or behind a password, is `UNSUPPORTED`.
 */
export function readPublicKey(input: KeyInput, options?: ReadOptions): PublicKey;
export function readPublicKey(input: unknown, options?: unknown): PublicKey | EcdhPublicKey {
  refuseSurplus(arguments, 2, 'readPublicKey(input, { kem, form })');
  const { publicKey, curve } = readPair(input, options, 'public');
  return curve ? curve.importPublicKey(publicKey.toBytes()) : publicKey;
}

/** Reads a private key for `hpkit/ecdh`, from the same formats as for HPKE. */
export function readPrivateKey(input: KeyInput, options: CurveReadOptions): EcdhPrivateKey;
/**
 * Reads a private key from PEM, DER, a JWK, a COSE_Key, or raw bytes, hex or base64, however the file was saved.
 * A public half that comes with it must match. A public or damaged key is `INVALID_KEY`; one of another kind, or
 * behind a password, is `UNSUPPORTED`.
 */
export function readPrivateKey(input: KeyInput, options?: ReadOptions): PrivateKey;
export function readPrivateKey(input: unknown, options?: unknown): PrivateKey | EcdhPrivateKey {
  refuseSurplus(arguments, 2, 'readPrivateKey(input, { kem, form })');
  const { privateKey, curve } = readPair(input, options, 'private');
  if (!privateKey) throw invalidKey('a private key is needed, but the input holds only a public key');
  return curve ? curve.importPrivateKey(privateKey.toBytes()) : privateKey;
}

export interface LabelledKeyReport extends KeyPair {
  readonly labelled: true;
  readonly format: LabelledInput['format'];
  readonly structure: Structure;
}

export interface RawKeyReport {
  readonly labelled: false;
  readonly format: RawInput['format'];
  readonly length: number;
  readonly publicKems: Kem[];
  readonly privateKems: Kem[];
}

/** What an input holds. Raw bytes may be a private key, so the report has only their length, and the KEMs that accept them. */
export function inspectKey(input: KeyInput, kem?: Kem): LabelledKeyReport | RawKeyReport {
  const read = readInput(input, false);
  if ('keys' in read) return { labelled: true, format: read.format, ...importLabelled(read, kem) };
  const { length } = read.bytes;
  const fitting = (half: Half): Kem[] =>
    (kem ? [kem] : kems).filter((each) =>
      unlessRefused(() => importHalves(each, readRaw(read, each, half, undefined))),
    );
  return {
    labelled: false,
    format: read.format,
    length,
    publicKems: fitting('public'),
    privateKems: fitting('private'),
  };
}
