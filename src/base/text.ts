// Text as people and their tools save it. Every file that hpkit reads as text, hex or base64 comes through here.
// Each function takes time in step with its input, and says nothing about why it refuses: the input may be a secret.

import {
  BASE64_ALPHANUMERICS,
  fromCodeUnits,
  hexConstant,
  isWellFormed,
  type OwnedBytes,
  toWellFormed,
  utf8,
} from './bytes.js';
import { unlessRefused } from './errors.js';
import { once } from './once.js';

/** Percent-encoding is the language's own way from UTF-8. It throws for a sequence that is not well-formed. */
const decodeSequences = (latin1: string): string => decodeURIComponent(escape(latin1));

const SLICE_LENGTH = 65_536;

const isContinuation = (byte = 0): boolean => (byte & 0xc0) === 0x80;

/** A slice at a time, so that binary data is refused at its start. A sequence has up to three continuation bytes. */
function decodeSlices(bytes: Uint8Array, decode: (latin1: string) => string): string {
  let text = '';
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE_LENGTH;
    for (let extra = 0; extra < 3 && isContinuation(bytes[end]); extra++) end++;
    const latin1 = fromCodeUnits(bytes.subarray(start, end));
    text += /[\x80-\xff]/.test(latin1) ? decode(latin1) : latin1;
  }
  return text;
}

/** Gives `undefined` unless the bytes are well-formed UTF-8. A byte-order mark is kept. */
export const decodeUtf8 = (bytes: Uint8Array): string | undefined =>
  unlessRefused(() => decodeSlices(bytes, decodeSequences));

/** A well-formed sequence of several bytes (RFC 3629 §4), or else one byte that is not ASCII. */
const SEQUENCE_OR_BYTE =
  /(?:[\xc2-\xdf]|\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|(?:[\xe1-\xec\xee\xef]|\xf0[\x90-\xbf]|\xf4[\x80-\x8f]|[\xf1-\xf3][\x80-\xbf])[\x80-\xbf])[\x80-\xbf]|[\x80-\xff]/g;

/** As `decodeUtf8`, with U+FFFD for each byte that it cannot decode. */
export const decodeUtf8Lossily = (bytes: Uint8Array): string =>
  decodeSlices(bytes, (latin1) =>
    latin1.replace(SEQUENCE_OR_BYTE, (match) => (match.length > 1 ? decodeSequences(match) : '\uFFFD')),
  );

/** Half a code unit at the end is read as a lone surrogate, since it is as ill-formed as one. */
function readUtf16(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const units = new Uint16Array(bytes.length >>> 1);
  for (let i = 0; i < units.length; i++) units[i] = view.getUint16(2 * i, littleEndian);
  return fromCodeUnits(units) + (bytes.length % 2 === 1 ? '\uD800' : '');
}

/** How many bytes `encodingOf` looks at. */
export const SNIFF_LENGTH = 1024;

/** By the byte-order mark; without one, UTF-16 shows itself by the zero byte beside each ASCII character. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const units = Math.min(bytes.length, SNIFF_LENGTH) >>> 1;
  let lean = 0;
  for (let i = 0; i < units; i++) lean += Number(bytes[2 * i + 1] === 0) - Number(bytes[2 * i] === 0);
  if (4 * Math.abs(lean) <= units) return 'utf-8';
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** A file can have several marks, each added by a tool that took the last for text. DOS tools end one with Ctrl-Z. */
export function withoutMarks(text: string): string {
  return text.slice(text.search(/[^\uFEFF]|$/), text.endsWith('\x1a') ? -1 : undefined);
}

/**
 * The text of a file in UTF-8 or UTF-16, with or without a byte-order mark. Line ends are left as they are.
 * Gives `undefined` for anything else: binary data, UTF-32, or a legacy code page beyond ASCII.
 */
export function decodeText(bytes: Uint8Array): string | undefined {
  const encoding = encodingOf(bytes);
  // A text can be too long for a string.
  const text =
    encoding === 'utf-8' ? decodeUtf8(bytes) : unlessRefused(() => readUtf16(bytes, encoding === 'utf-16le'));
  return text === undefined || text.includes('\0') || !isWellFormed(text) ? undefined : withoutMarks(text);
}

/** As `decodeText`, with U+FFFD for what it cannot decode: for formats in which only the ASCII counts. */
export function decodeTextLossily(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const isUtf8 = encoding === 'utf-8';
  return withoutMarks(isUtf8 ? decodeUtf8Lossily(bytes) : toWellFormed(readUtf16(bytes, encoding === 'utf-16le')));
}

/** What is left of hex without its `0x`, white space, colons, commas and dashes. The digits are not yet checked. */
export function hexDigits(text: string): string | undefined {
  const groups = text.replace(/\b0x(?=[\da-f])/gi, ' ');
  // In "a:b" or "0x4, 0x1f" the leading zeros are missing, and joining the digits would give other bytes.
  return /(?:^|[\t :,-])[\da-f]\b/i.test(groups) ? undefined : groups.replace(/[\s:,-]+/g, '');
}

/** Hex in either case, with any of the separators that `hexDigits` drops; or `undefined`. */
export function decodeHex(text: string): OwnedBytes | undefined {
  const digits = hexDigits(text);
  return digits === undefined || digits.length % 2 === 1 || /[^\da-f]/i.test(digits) ? undefined : hexConstant(digits);
}

/** The value of each digit of either alphabet, by its character code. */
const base64Values = /* @__PURE__ */ once(() => {
  const values = new Uint8Array(128);
  for (const alphabet of [`${BASE64_ALPHANUMERICS}+/`, `${BASE64_ALPHANUMERICS}-_`]) {
    for (let value = 0; value < 64; value++) values[alphabet.charCodeAt(value)] = value;
  }
  return values;
});

/** Base64 or base64url, with or without padding and white space; or `undefined`. */
export function decodeBase64(text: string): OwnedBytes | undefined {
  const digits = text.replace(/\s+/g, '').replace(/={1,2}$/, '');
  if (digits.length % 4 === 1 || /[^\w+/-]/.test(digits)) return undefined;
  const values = base64Values();
  const bytes = new Uint8Array(Math.floor((3 * digits.length) / 4));
  for (let i = 0; i < bytes.length; i++) {
    // Each byte lies across two digits.
    const index = Math.floor((4 * i) / 3);
    const pair = ((values[digits.charCodeAt(index)] as number) << 6) | (values[digits.charCodeAt(index + 1)] as number);
    bytes[i] = pair >> (4 - 2 * (i % 3));
  }
  return bytes;
}

/** Names the text that stands where binary keys should, without quoting it. Gives `undefined` for binary data. */
export function kindOfText(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0 || bytes.some((byte) => byte < 0x09)) return undefined;
  const start = withoutMarks(decodeUtf8Lossily(bytes.subarray(0, SNIFF_LENGTH))).trimStart();
  if (start.startsWith('<')) return 'a web page';
  if (/^[{[]/.test(start)) return 'JSON';
  return start.includes('-----BEGIN ') ? 'PEM' : 'text';
}

/**
 * The published keys in a file: as they were served, or from hex or base64. Other text comes back as UTF-8. Words such
 * as "Not found" are base64 too, but lack the zero byte that the ids of algorithms have.
 */
export function savedBytes(file: Uint8Array): Uint8Array {
  const text = decodeText(file);
  if (text === undefined) return file;
  const decoded = decodeHex(text) ?? decodeBase64(text);
  if (decoded?.includes(0)) return decoded;
  // Binary keys have so many zero bytes that they can pass for UTF-16, but never for text that starts in ASCII.
  return /^\uFEFF?[\t\n\r -~]{0,7}$|^\uFEFF?[\t\n\r -~]{8}/.test(text) ? utf8(text) : file;
}
