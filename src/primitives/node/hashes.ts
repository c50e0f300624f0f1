import type { Hash, Hmac as NodeHmac } from 'node:crypto';
import type { Hmac, Sponge } from '../types.js';
import { backend, crypto } from './crypto.js';

/** A call into OpenSSL costs more than hashing a label, so the parts of a short message are joined here first. */
const joined = new Uint8Array(512);

function digest(hash: Hash | NodeHmac, message: readonly Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of message) length += part.length;
  if (length > joined.length) {
    for (const part of message) hash.update(part);
    return hash.digest();
  }
  let offset = 0;
  for (const part of message) {
    joined.set(part, offset);
    offset += part.length;
  }
  hash.update(joined.subarray(0, length));
  joined.fill(0, 0, length);
  return hash.digest();
}

export const nodeHmac = (hash: string): Hmac => ({
  backend,
  mac: (key, message) => digest(crypto.createHmac(hash, key), message),
});

/** Throws if the runtime lacks the algorithm. */
export function nodeSponge(name: string): Sponge {
  crypto.createHash(name, { outputLength: 32 });
  return { backend, digest: (message, outputLength) => digest(crypto.createHash(name, { outputLength }), message) };
}
