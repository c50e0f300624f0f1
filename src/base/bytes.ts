/** Binary input, from any realm. A view means its own range, not its whole buffer. */
export type Bytes = ArrayBufferView | ArrayBuffer;

/** Binary input, or a string, which means its UTF-8. */
export type Data = Bytes | string;

/** Binary output: a plain `Uint8Array` that owns its whole buffer. */
export type OwnedBytes = Uint8Array<ArrayBuffer>;

export const EMPTY: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

const encoder = /* @__PURE__ */ new TextEncoder();

export const utf8 = (text: string): OwnedBytes => encoder.encode(text);

/** Never `slice`, which on a Node `Buffer` is a view. */
export const copy = (bytes: Uint8Array): OwnedBytes => new Uint8Array(bytes);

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

/** For constants in the source: the text is not checked. */
export const hexConstant = (hex: string): OwnedBytes =>
  Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));

/** For short values, such as the members of a JWK. */
export const toBase64Url = (bytes: Uint8Array): string =>
  btoa(String.fromCharCode(...bytes))
    .replace(/\+/g, '-')
    .replace(/\//g, '_')
    .replace(/=/g, '');
