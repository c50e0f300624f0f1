import type { OwnedBytes } from '../../base/bytes.js';
import { holdInputs } from '../../base/hold.js';
import { isPromise } from '../../base/steps.js';
import type { Cipher, KeyedCipher } from '../types.js';
import { findSubtle, fixed, refused } from './subtle.js';

/** `base` takes the messages under `minLength` bytes, and all of them if WebCrypto lacks the algorithm. */
function withWebCrypto(base: Cipher, name: string, format: 'raw' | 'raw-secret', minLength: number): Cipher {
  const subtle = findSubtle();
  if (!subtle) return base;

  const withKey = (bytes: Uint8Array): KeyedCipher => {
    const keyed = base.withKey(bytes);
    /** Imported for the first message that needs it, and `false` if that was refused. */
    let key: Promise<unknown> | CryptoKey | false | undefined;

    const run = (
      method: 'seal' | 'open',
      nonce: Uint8Array,
      inputs: { aad: Uint8Array; message: Uint8Array },
    ): OwnedBytes | undefined | Promise<OwnedBytes | undefined> => {
      const { aad, message } = inputs;
      if (key === false || message.length < minLength) return keyed[method](nonce, aad, message).now();
      key ??= subtle.importKey(format, fixed(bytes), name, false, ['encrypt', 'decrypt']).then(
        (imported) => (key = imported),
        () => (key = false),
      );
      if (isPromise(key)) {
        const result = key.then(() => run(method, nonce, inputs));
        return holdInputs(inputs, result);
      }
      const call = [{ name, iv: fixed(nonce), additionalData: fixed(aad) }, key as CryptoKey, fixed(message)] as const;
      return method === 'seal' ? subtle.encrypt(...call).then(toBytes) : subtle.decrypt(...call).then(toBytes, refused);
    };

    return {
      ...keyed,
      seal: (nonce, aad, message) => ({
        now: keyed.seal(nonce, aad, message).now,
        later: () => run('seal', nonce, { aad, message }) as OwnedBytes | Promise<OwnedBytes>,
      }),
      open: (nonce, aad, message) => ({
        now: keyed.open(nonce, aad, message).now,
        later: () => run('open', nonce, { aad, message }),
      }),
    };
  };
  return { ...base, withKey };
}

const toBytes = (buffer: ArrayBuffer): OwnedBytes => new Uint8Array(buffer);

/** Every message goes to WebCrypto. noble is faster on the shortest, but its AES looks up tables by secret bytes. */
export const withWebCryptoGcm = (base: Cipher): Cipher => withWebCrypto(base, 'AES-GCM', 'raw', 0);

/** In Chromium, a call to WebCrypto takes as long as noble takes for a little over 1 KiB. */
export const withWebCryptoChaCha = (base: Cipher): Cipher =>
  withWebCrypto(base, 'ChaCha20-Poly1305', 'raw-secret', 1536);
