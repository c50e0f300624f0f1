import type { CipherGCM, CipherGCMTypes, DecipherGCM } from 'node:crypto';
import { copy, type OwnedBytes } from '../../base/bytes.js';
import { once } from '../../base/once.js';
import { type Cipher, type KeyedCipher, NONCE_LENGTH, TAG_LENGTH } from '../types.js';
import { backend, crypto } from './crypto.js';

/** `update` allocates its result. Slices of this size are recycled by the allocator and stay in the cache. */
const SLICE_LENGTH = 64 * 1024;

/** From this length on, it pays to manage a buffer's memory by hand. */
const LONG = 32 * 1024;

const OPTIONS = { authTagLength: TAG_LENGTH };

/** Every byte is overwritten before a caller sees it, so a long output is not zeroed first. */
const allocate = (length: number): OwnedBytes =>
  length > LONG ? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer) : new Uint8Array(length);

/** A message to a closed port is dropped, along with what it transfers. */
const closedPort = /* @__PURE__ */ once(() => {
  const { port1 } = new MessageChannel();
  port1.close();
  return port1;
});

/**
 * Frees a long buffer that nothing else refers to, and leaves it empty. Left to the collector, tens of megabytes pile
 * up and go back to the system together, and the page faults of getting them again cost more than the cipher.
 */
export function release(bytes: Uint8Array): void {
  const buffer = bytes.buffer as ArrayBuffer;
  if (bytes.length <= LONG || bytes.length !== buffer.byteLength) return;
  // Node 20 has no `transfer`.
  if (buffer.transfer) buffer.transfer(0);
  else closedPort().postMessage(undefined, [buffer]);
}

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

/** A long result of one `update` is handed on as it is, if it has its buffer to itself. */
function decrypt(decipher: DecipherGCM, aad: Uint8Array, body: Uint8Array): OwnedBytes {
  if (body.length > LONG && body.length <= SLICE_LENGTH) {
    if (aad.length > 0) decipher.setAAD(aad);
    const result = decipher.update(body);
    return result.length === result.buffer.byteLength ? new Uint8Array(result.buffer) : copy(result);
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

  const openDetached: KeyedCipher['openDetached'] = (nonce, aad, body, tag) => {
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
    seal(nonce, aad, plaintext) {
      const ciphertext = allocate(plaintext.length + TAG_LENGTH);
      ciphertext.set(encrypt(nonce, aad, plaintext, ciphertext), plaintext.length);
      return ciphertext;
    },
    open: (nonce, aad, ciphertext) =>
      openDetached(nonce, aad, ciphertext.subarray(0, -TAG_LENGTH), ciphertext.subarray(-TAG_LENGTH)),
    sealInPlace: (nonce, aad, buffer) => copy(encrypt(nonce, aad, buffer, buffer)),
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
