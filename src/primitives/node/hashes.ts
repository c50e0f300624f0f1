import type { Hash, Hmac as NodeHmac } from 'node:crypto';
import type { Hmac, Sponge } from '../types.js';
import { backend, crypto } from './crypto.js';

function digest(hash: Hash | NodeHmac, message: readonly Uint8Array[]): Uint8Array {
  for (const part of message) if (part.length > 0) hash.update(part);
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
