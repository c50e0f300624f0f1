// Assertions in the language alone, since the suite also runs where there is no node:assert.

export const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
export const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

export const MESSAGE = Uint8Array.from({ length: 70 }, (_, i) => i);

export function equal(actual, expected, label) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`${label}: expected ${wanted}, got ${got}`);
}

/** The same bytes, in an array of this realm that owns its buffer. */
export function same(actual, expected, label) {
  if (toHex(actual) !== (typeof expected === 'string' ? expected : toHex(expected)))
    throw new Error(`${label}: wrong bytes`);
  if (actual.constructor !== Uint8Array || actual.buffer.byteLength !== actual.length)
    throw new Error(`${label}: not a plain array`);
}

/** Resolves to the error, which must be of this class and have this code. */
export async function failure(call, errorClass, code, label) {
  const outcome = await Promise.resolve()
    .then(call)
    .catch((error) => error);
  if (outcome instanceof errorClass && outcome.code === code) return outcome;
  throw new Error(`${label}: expected ${code}, got ${outcome}`);
}
