import { EMPTY } from '../../base/bytes.js';
import type { Hmac, Sponge } from '../types.js';
import { backend, crypto } from './crypto.js';

export function nodeHmac(hash: string): Hmac {
  return {
    backend,
    mac(key, message) {
      const hmac = crypto.createHmac(hash, key);
      for (const part of message) if (part.length > 0) hmac.update(part);
      return hmac.digest();
    },
  };
}

/** Throws if the runtime lacks the algorithm. */
export function nodeSponge(name: string): Sponge {
  const digest: Sponge['digest'] = (message, outputLength) => {
    const hash = crypto.createHash(name, { outputLength });
    for (const part of message) hash.update(part);
    return hash.digest();
  };
  digest([EMPTY], 32);
  return { backend, digest };
}
