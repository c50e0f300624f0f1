/** Binary input, from any realm. A view means its own range, not its whole buffer. */
export type Bytes = ArrayBufferView | ArrayBuffer;

/** Binary input, or a string, which means its UTF-8. */
export type Data = Bytes | string;

/** Binary output: a plain `Uint8Array` that owns its whole buffer. */
export type OwnedBytes = Uint8Array<ArrayBuffer>;

export const EMPTY: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

/** Never `slice`, which on a Node `Buffer` is a view. */
export const copy = (bytes: Uint8Array): OwnedBytes => new Uint8Array(bytes);

/**
 * The same memory as an array of this realm. Under Jest and Vitest a `Buffer` is no `instanceof Uint8Array`, and
 * `@noble/*` refuses it.
 */
export const inThisRealm = (bytes: ArrayBufferView): Uint8Array =>
  bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function concat(...parts: readonly Uint8Array[]): OwnedBytes {
  let length = 0;
  for (const part of parts) length += part.length;
  const joined = new Uint8Array(length);
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** I2OSP(value, 2) of RFC 9180 §3. */
export const uint16 = (value: number): OwnedBytes => Uint8Array.of(value >>> 8, value);

/** Has no branch on the content. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= (a[i] as number) ^ (b[i] as number);
  return difference === 0;
}

/** Has no branch on the content. */
export function isAllZero(bytes: Uint8Array): boolean {
  let bits = 0;
  for (let i = 0; i < bytes.length; i++) bits |= bytes[i] as number;
  return bits === 0;
}

// React Native and Jest's jsdom lack some of TextEncoder, TextDecoder, atob and btoa, so no codec here depends on them.

/** One character for each code unit: for bytes, that is Latin-1. */
export function fromCodeUnits(units: Uint8Array | Uint16Array): string {
  let text = '';
  // An engine limits the number of arguments in one call.
  for (let at = 0; at < units.length; at += 4096) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + 4096));
  }
  return text;
}

/** With the `u` flag a surrogate pair is one character, outside this range. */
const LONE_SURROGATES = /[\uD800-\uDFFF]/gu;

export const isWellFormed = (text: string): boolean => text.search(LONE_SURROGATES) < 0;

export const toWellFormed = (text: string): string => text.replace(LONE_SURROGATES, '\uFFFD');

/** Up to this length, a loop is faster than a call to TextEncoder. */
const SHORT_TEXT = 64;

/** A lone surrogate is encoded as U+FFFD. */
export function utf8(text: string): OwnedBytes {
  if (text.length > SHORT_TEXT && typeof TextEncoder === 'function') {
    return inThisRealm(new TextEncoder().encode(text)) as OwnedBytes;
  }
  // Percent-encoding is the language's own way to UTF-8.
  const latin1 = text.replace(/[\x80-\uFFFF]+/g, (run) => unescape(encodeURIComponent(toWellFormed(run))));
  const bytes = new Uint8Array(latin1.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = latin1.charCodeAt(i);
  return bytes;
}

/** For digits that are known to be good, such as constants. `decodeHex` reads what people write. */
export function hexConstant(hex: string): OwnedBytes {
  // The low four bits of a letter, in either case, are its value less 9.
  const digitAt = (index: number): number => (hex.charCodeAt(index) & 15) + 9 * (hex.charCodeAt(index) >> 6);
  const bytes = new Uint8Array(hex.length >> 1);
  for (let i = 0; i < bytes.length; i++) bytes[i] = 16 * digitAt(2 * i) + digitAt(2 * i + 1);
  return bytes;
}

/** RFC 4648: one character of the alphabet for each `width` bits, with zero bits to fill the last character. */
function toDigits(bytes: Uint8Array, alphabet: string, width: number): string {
  const digits = new Uint8Array(Math.ceil((8 * bytes.length) / width));
  for (let i = 0; i < digits.length; i++) {
    const index = Math.floor((i * width) / 8);
    const pair = ((bytes[index] as number) << 8) | (bytes[index + 1] ?? 0);
    digits[i] = alphabet.charCodeAt((pair >> (16 - width - ((i * width) % 8))) & (alphabet.length - 1));
  }
  return fromCodeUnits(digits);
}

/** The 62 digits that base64 and base64url share. */
export const BASE64_ALPHANUMERICS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

/** In lower case. */
export const toHex = (bytes: Uint8Array): string => toDigits(bytes, '0123456789abcdef', 4);

/** With padding. */
export const toBase64 = (bytes: Uint8Array): string =>
  toDigits(bytes, `${BASE64_ALPHANUMERICS}+/`, 6).padEnd(4 * Math.ceil(bytes.length / 3), '=');

/** Without padding. */
export const toBase64Url = (bytes: Uint8Array): string => toDigits(bytes, `${BASE64_ALPHANUMERICS}-_`, 6);
