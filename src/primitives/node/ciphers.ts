import type { CipherGCM, CipherGCMTypes, DecipherGCM } from 'node:crypto';
import { copy, type OwnedBytes } from '../../base/bytes.js';
import { type Cipher, type KeyedCipher, NONCE_LENGTH, TAG_LENGTH } from '../types.js';
import { backend, crypto } from './crypto.js';
import { allocate, LONG, owned, release } from './memory.js';

/** `update` allocates its result. Slices of this size are recycled by the allocator and stay in the cache. */
const SLICE_LENGTH = 64 * 1024;

const OPTIONS = { authTagLength: TAG_LENGTH };

function transform(cipher: CipherGCM | DecipherGCM, aad: Uint8Array, input: Uint8Array, output: Uint8Array): void {
  if (aad.length > 0) cipher.setAAD(aad);
  if (input.length <= LONG) {
    output.set(cipher.update(input));
    return;
  }
  for (let offset = 0; offset < input.length; offset += SLICE_LENGTH) {
    const slice = cipher.update(input.subarray(offset, offset + SLICE_LENGTH));
    output.set(slice, offset);
    release(slice);
  }
}

/** The result of a single `update` is handed on as it is. */
function decrypt(decipher: DecipherGCM, aad: Uint8Array, body: Uint8Array): OwnedBytes {
  if (body.length <= SLICE_LENGTH) {
    if (aad.length > 0) decipher.setAAD(aad);
    return owned(decipher.update(body));
  }
  const plaintext = allocate(body.length);
  transform(decipher, aad, body, plaintext);
  return plaintext;
}

function keyedCipher(name: CipherGCMTypes, key: Uint8Array): KeyedCipher {
  const encrypt = (nonce: Uint8Array, aad: Uint8Array, input: Uint8Array, output: Uint8Array): Uint8Array => {
    const cipher = crypto.createCipheriv(name, key, nonce, OPTIONS);
    transform(cipher, aad, input, output);
    cipher.final();
    return cipher.getAuthTag();
  };

  const openDetached = (nonce: Uint8Array, aad: Uint8Array, body: Uint8Array, tag: Uint8Array) => {
    const decipher = crypto.createDecipheriv(name, key, nonce, OPTIONS);
    decipher.setAuthTag(tag);
    const plaintext = decrypt(decipher, aad, body);
    try {
      decipher.final();
      return plaintext;
    } catch {
      plaintext.fill(0);
      return undefined;
    }
  };

  return {
    seal: (nonce, aad, plaintext) => ({
      now() {
        const ciphertext = allocate(plaintext.length + TAG_LENGTH);
        ciphertext.set(encrypt(nonce, aad, plaintext, ciphertext), plaintext.length);
        return ciphertext;
      },
    }),
    open: (nonce, aad, ciphertext) => ({
      now: () => openDetached(nonce, aad, ciphertext.subarray(0, -TAG_LENGTH), ciphertext.subarray(-TAG_LENGTH)),
    }),
    sealInPlace: (nonce, aad, buffer) => copy(encrypt(nonce, aad, buffer, buffer)),
    sealDetached(nonce, plaintext) {
      const cipher = crypto.createCipheriv(name, key, nonce, OPTIONS);
      const body = owned(cipher.update(plaintext));
      cipher.final();
      return [body, copy(cipher.getAuthTag())];
    },
    openDetached,
  };
}

/** Throws if the runtime lacks the algorithm. */
export function nodeCipher(name: CipherGCMTypes | 'chacha20-poly1305', keyLength: number): Cipher {
  // Node's types keep the two families apart; their calls are the same.
  const algorithm = name as CipherGCMTypes;
  crypto.createCipheriv(algorithm, new Uint8Array(keyLength), new Uint8Array(NONCE_LENGTH), OPTIONS);
  return { backend, withKey: (key) => keyedCipher(algorithm, key) };
}
