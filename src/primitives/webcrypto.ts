// WebCrypto under the asynchronous calls, wherever it has the algorithm. The synchronous calls keep their back end.

import { copy, type OwnedBytes } from '../base/bytes.js';
import { once } from '../base/once.js';
import { holdAcross } from '../base/steps.js';
import { curveJwk, isMontgomery } from './jwk.js';
import type { Cipher, DhPeer, DhSecret, DiffieHellman } from './types.js';

/** Pages that are not secure contexts have none. */
const findSubtle = (): SubtleCrypto | undefined => globalThis.crypto?.subtle;

const refused = (): undefined => undefined;

/** WebCrypto takes no view of shared or resizable memory. */
const fixed = (bytes: Uint8Array): OwnedBytes =>
  bytes.buffer instanceof ArrayBuffer && !bytes.buffer.resizable ? (bytes as OwnedBytes) : copy(bytes);

export function withWebCryptoGcm(base: Cipher): Cipher {
  const subtle = findSubtle();
  if (!subtle) return base;
  return {
    ...base,
    withKey(bytes) {
      let key: CryptoKey | Promise<CryptoKey> | undefined;
      const run = async (method: 'encrypt' | 'decrypt', nonce: Uint8Array, aad: Uint8Array, input: Uint8Array) => {
        key ??= subtle.importKey('raw', fixed(bytes), 'AES-GCM', false, ['encrypt', 'decrypt']);
        const parameters = { name: 'AES-GCM', iv: fixed(nonce), additionalData: fixed(holdAcross(key, aad)) };
        const data = fixed(holdAcross(key, input));
        if (key instanceof Promise) key = await key;
        return new Uint8Array(await subtle[method](parameters, key, data));
      };
      return {
        ...base.withKey(bytes),
        sealAsync: (nonce, aad, plaintext) => run('encrypt', nonce, aad, plaintext),
        openAsync: (nonce, aad, ciphertext) => run('decrypt', nonce, aad, ciphertext).catch(refused),
      };
    },
  };
}

export function withWebCryptoCurve(base: DiffieHellman, curveName: string, secretLength: number): DiffieHellman {
  const subtle = findSubtle();
  if (!subtle) return base;
  const algorithm = isMontgomery(curveName) ? { name: curveName } : { name: 'ECDH', namedCurve: curveName };

  const derive = async (key: CryptoKey, peer: DhPeer<Promise<CryptoKey>>): Promise<Uint8Array> => {
    peer.handle ??= subtle.importKey('raw', fixed(peer.bytes), algorithm, false, []);
    const parameters = { name: algorithm.name, public: await peer.handle };
    return new Uint8Array(await subtle.deriveBits(parameters, key, 8 * secretLength));
  };

  const generate = async (): Promise<{ key: CryptoKey; publicBytes: Uint8Array }> => {
    const pair = (await subtle.generateKey(algorithm, false, ['deriveBits'])) as CryptoKeyPair;
    return { key: pair.privateKey, publicBytes: new Uint8Array(await subtle.exportKey('raw', pair.publicKey)) };
  };

  // Runtimes have some curves only in part, so a whole exchange decides.
  const works = once(() =>
    generate()
      .then(({ key, publicBytes }) => derive(key, { bytes: publicBytes }))
      .catch(refused),
  );

  const generateSecret = async (): Promise<DhSecret<Promise<CryptoKey>>> => {
    if (!(await works())) return base.generate().now();
    const { key, publicBytes } = await generate();
    return {
      publicBytes,
      agree: (peer) => ({
        // An ephemeral key lives within one call, and this one was made by a call that waits.
        now: refused,
        later: () => derive(key, peer).catch(refused),
      }),
    };
  };

  return {
    ...base,
    generate: () => ({ ...base.generate(), later: generateSecret }),
    importScalar(scalar): DhSecret<Promise<CryptoKey>> {
      const secret = base.importScalar(scalar);
      const imported = once(async () => {
        if (!(await works())) return undefined;
        const jwk = curveJwk(curveName, secret.publicBytes, scalar);
        return subtle.importKey('jwk', jwk, algorithm, false, ['deriveBits']).catch(refused);
      });
      return {
        publicBytes: secret.publicBytes,
        agree(peer) {
          const { now } = secret.agree(peer);
          return { now, later: () => imported().then((key) => (key ? derive(key, peer).catch(refused) : now())) };
        },
      };
    },
  };
}
