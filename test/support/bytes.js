export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
export const toHex = (bytes) => Buffer.from(bytes).toString('hex');
export const utf8 = (text) => new TextEncoder().encode(text);
export const concat = (...parts) => new Uint8Array(Buffer.concat(parts));

/** A copy with one bit changed. The index wraps around. */
export function flipBit(bytes, index = 0) {
  const changed = new Uint8Array(bytes);
  changed[(index >>> 3) % changed.length] ^= 1 << (index & 7);
  return changed;
}
