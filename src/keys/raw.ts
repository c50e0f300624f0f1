// Keys as bare bytes. Only the NIST curves have more than one form: those of SEC 1 §2.3.3, and Apple CryptoKit's.

import { quote, wrongType } from '../base/arguments.js';
import { concat, copy, equalBytes, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument, invalidKey, unlessRefused, unsupported } from '../base/errors.js';
import type { Curve } from '../ecdh/curve.js';
import { UNCOMPRESSED } from '../ecdh/group.js';
import { P256, P384, P521 } from '../ecdh/index.js';
import type { Kem } from '../hpke/kem.js';
import { kems } from '../hpke/registry.js';
import { algorithmOf, isMlKem, type KeyParts, toWidth } from './parts.js';
import { expandedOnly } from './refusals.js';

/**
 * The layout of bare bytes. 'hpke' is what `toBytes()` gives. The others differ from it on the NIST curves alone:
 *
 * | form | public key | private key |
 * | --- | --- | --- |
 * | 'hpke' | 04 ‖ x ‖ y | d |
 * | 'compressed' | 02 or 03 ‖ x | |
 * | 'x963' (CryptoKit) | 04 ‖ x ‖ y | 04 ‖ x ‖ y ‖ d |
 * | 'raw' (CryptoKit) | x ‖ y | d |
 * | 'compact' (CryptoKit) | x, with the smaller y | |
 */
export type RawForm = 'hpke' | 'compressed' | 'x963' | 'raw' | 'compact';

export type Half = 'public' | 'private';

const FORMS: readonly RawForm[] = ['hpke', 'compressed', 'x963', 'raw', 'compact'];

const nistCurveOf = (algorithm: string): Curve | undefined => [P256, P384, P521].find(({ name }) => name === algorithm);

export function readForm(form: unknown): RawForm {
  if (typeof form !== 'string') throw wrongType('form', 'a string', form);
  if (FORMS.includes(form as RawForm)) return form as RawForm;
  throw invalidArgument(`form must be one of ${FORMS.join(', ')}, got ${quote(form)}`);
}

function checkForm(algorithm: string, half: Half, form: RawForm): void {
  if (form === 'hpke' || form === 'raw') return;
  if (!nistCurveOf(algorithm)) throw unsupported(`${algorithm} keys have no '${form}' form`);
  if (half === 'private' && form !== 'x963') throw unsupported(`only public keys have a '${form}' form`);
}

/** The form that each length means. 'compact' is left out, since it has the length of a private key. */
function formsByLength(kem: Kem, half: Half): Map<number, RawForm> {
  const { publicKeyLength: Npk, privateKeyLength: Nsk } = kem;
  const forms = new Map<number, RawForm>().set(half === 'public' ? Npk : Nsk, 'hpke');
  if (!nistCurveOf(algorithmOf(kem))) return forms;
  return half === 'public' ? forms.set(1 + Nsk, 'compressed').set(2 * Nsk, 'raw') : forms.set(Npk + Nsk, 'x963');
}

export const fitsLength = (kem: Kem, half: Half, length: number): boolean => formsByLength(kem, half).has(length);

export const fitsAnyKem = (length: number): boolean =>
  kems.some((kem) => fitsLength(kem, 'public', length) || fitsLength(kem, 'private', length));

/** A public key of P-256 has the length of a short scalar of P-521, and must never be taken for a secret. */
function isP256PublicKey(bytes: Uint8Array): boolean {
  const point = bytes.length === 64 ? concat(Uint8Array.of(UNCOMPRESSED), bytes) : bytes;
  return unlessRefused(() => P256.importPublicKey(point)) !== undefined;
}

/**
 * Each further byte makes it likelier that the input was cut short, or is no key at all. One P-256 key in 2^24 lacks
 * more than this. P-521 may lack one byte more, since its first byte holds a single bit.
 */
const MAX_LOST_ZEROS = 2;

export interface RawBytes {
  readonly bytes: Uint8Array;
  readonly format: string;
  /** Text that decodes as base64 but that no encoder would write, such as a path or a sentence. */
  readonly isUntidy?: boolean;
}

/** Whether the bytes may be a NIST scalar that lost its leading zeros, as in Node's `createECDH`, or gained one, as in Java. */
export function isResizedScalar(kem: Kem, { bytes, isUntidy }: RawBytes): boolean {
  if (isUntidy) return false;
  const lost = kem.privateKeyLength - bytes.length;
  const fits = lost === -1 ? bytes[0] === 0 : lost > 0 && lost <= MAX_LOST_ZEROS + Number(algorithmOf(kem) === 'P-521');
  return fits && nistCurveOf(algorithmOf(kem)) !== undefined && !isP256PublicKey(bytes);
}

/** `source` says how the bytes were encoded, since a slip in hex can leave valid base64 of another length. */
function guessForm(kem: Kem, half: Half, length: number, source: string): RawForm {
  const forms = formsByLength(kem, half);
  const form = forms.get(length);
  if (form) return form;

  const algorithm = algorithmOf(kem);
  if (half === 'public' && nistCurveOf(algorithm) && length === kem.privateKeyLength) {
    throw invalidKey(
      `${length} bytes are a ${algorithm} private key, or a public key in the 'compact' form, which must be named`,
    );
  }
  // FIPS 203, Table 3: a decapsulation key is 768k + 96 bytes, and an encapsulation key 384k + 32.
  if (half === 'private' && isMlKem(algorithm) && length === 2 * kem.publicKeyLength + 32)
    throw expandedOnly(algorithm);
  const other = half === 'public' ? 'private' : 'public';
  const hint = fitsLength(kem, other, length) ? `, the length of a ${other} key` : '';
  const expected = [...forms.keys()].join(' or ');
  throw invalidKey(`a raw ${algorithm} ${half} key must be ${expected} bytes, got ${length} in ${source}${hint}`);
}

/** draft-jivsov-ecc-compact: of the two points with this x, the one whose y is the smaller. */
function expandCompact(curve: Curve, x: Uint8Array): Uint8Array {
  const withPrefix = (prefix: number): Uint8Array =>
    curve.importCompressedPublicKey(concat(Uint8Array.of(prefix), x)).toBytes();
  const [even, odd] = [withPrefix(2), withPrefix(3)];
  const at = even.findIndex((byte, i) => byte !== odd[i]);
  return (even[at] as number) < (odd[at] as number) ? even : odd;
}

/** A point in a labelled key may be compressed. Anything else is left for the KEM to check. */
export function uncompress(algorithm: string, point: Uint8Array): Uint8Array {
  const curve = nistCurveOf(algorithm);
  return curve && point.length === 1 + curve.privateKeyLength
    ? curve.importCompressedPublicKey(point).toBytes()
    : point;
}

/** The halves that the bytes hold, as HPKE serializes them. */
export function readRaw(input: RawBytes, kem: Kem, half: Half, namedForm: RawForm | undefined): Partial<KeyParts> {
  const { bytes, format } = input;
  if (half === 'private' && !namedForm && isResizedScalar(kem, input)) {
    return { privateBytes: toWidth(bytes, kem.privateKeyLength) };
  }
  const form = namedForm ?? guessForm(kem, half, bytes.length, format);
  const algorithm = algorithmOf(kem);
  checkForm(algorithm, half, form);
  const curve = nistCurveOf(algorithm);
  const { publicKeyLength: Npk, privateKeyLength: Nsk } = kem;
  const sized = (length: number): Uint8Array => {
    if (bytes.length === length) return bytes;
    throw invalidKey(`a ${algorithm} ${half} key in the '${form}' form must be ${length} bytes, got ${bytes.length}`);
  };

  if (half === 'private') {
    if (form !== 'x963') return { privateBytes: bytes };
    return { publicBytes: sized(Npk + Nsk).subarray(0, Npk), privateBytes: bytes.subarray(Npk) };
  }
  if (!curve || form === 'hpke' || form === 'x963') return { publicBytes: sized(Npk) };
  if (form === 'raw') return { publicBytes: concat(Uint8Array.of(UNCOMPRESSED), sized(2 * Nsk)) };
  return { publicBytes: form === 'compact' ? expandCompact(curve, sized(Nsk)) : sized(1 + Nsk) };
}

export function writeRaw({ algorithm, publicBytes, privateBytes }: KeyParts, form: RawForm): OwnedBytes {
  checkForm(algorithm, privateBytes ? 'private' : 'public', form);
  if (privateBytes) return form === 'x963' ? concat(publicBytes, privateBytes) : copy(privateBytes);

  const curve = nistCurveOf(algorithm);
  if (!curve || form === 'hpke' || form === 'x963') return copy(publicBytes);
  if (form === 'raw') return copy(publicBytes.subarray(1));
  if (form === 'compressed') return curve.importPublicKey(publicBytes).toCompressedBytes();
  const x = copy(publicBytes.subarray(1, 1 + curve.privateKeyLength));
  // The other point gives the same Diffie-Hellman result, but DHKEM hashes the whole public key: nothing would open.
  if (equalBytes(expandCompact(curve, x), publicBytes)) return x;
  throw unsupported("this key has no 'compact' form: like half of all keys, it has the larger y");
}
