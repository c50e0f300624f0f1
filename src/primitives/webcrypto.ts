// WebCrypto under the asynchronous calls, wherever it has the algorithm. The synchronous calls keep their back end.

import { copy, type OwnedBytes } from '../base/bytes.js';
import { holdAcross, holdUntil } from '../base/hold.js';
import { once } from '../base/once.js';
import { type CurveJwk, ecJwk, okpJwk } from './jwk.js';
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
      const run = (method: 'encrypt' | 'decrypt', nonce: Uint8Array, aad: Uint8Array, input: Uint8Array) => {
        key ??= subtle.importKey('raw', fixed(bytes), 'AES-GCM', false, ['encrypt', 'decrypt']);
        const parameters = { name: 'AES-GCM', iv: fixed(nonce), additionalData: fixed(holdAcross(key, aad)) };
        return holdUntil(key, input, async (imported, held) => {
          key = imported;
          return new Uint8Array(await subtle[method](parameters, imported, fixed(held)));
        });
      };
      return {
        ...base.withKey(bytes),
        sealAsync: (nonce, aad, plaintext) => run('encrypt', nonce, aad, plaintext),
        openAsync: (nonce, aad, ciphertext) => run('decrypt', nonce, aad, ciphertext).catch(refused),
      };
    },
  };
}

/** Whatever WebCrypto will not do falls to `base`, which so covers a missing curve and has the last word on a bad point. */
function withWebCryptoCurve(
  base: DiffieHellman,
  algorithm: { name: string; namedCurve?: string },
  jwkOf: (point: Uint8Array, scalar: Uint8Array) => CurveJwk,
  secretLength: number,
): DiffieHellman {
  const subtle = findSubtle();
  if (!subtle) return base;

  const derive = async (key: CryptoKey, peer: DhPeer<Promise<CryptoKey>>): Promise<Uint8Array> => {
    peer.handle ??= subtle.importKey('raw', fixed(peer.bytes), algorithm, false, []);
    return new Uint8Array(await subtle.deriveBits({ ...algorithm, public: await peer.handle }, key, 8 * secretLength));
  };

  let trial: Promise<unknown> | undefined;
  const generate = async (): Promise<DhSecret<Promise<CryptoKey>>> => {
    const pair = (await subtle.generateKey(algorithm, false, ['deriveBits'])) as CryptoKeyPair;
    const publicBytes = new Uint8Array(await subtle.exportKey('raw', pair.publicKey));
    // Some runtimes make keys that they cannot derive with, and this scalar cannot go to `base` afterwards.
    trial ??= derive(pair.privateKey, { bytes: publicBytes });
    await trial;
    return {
      publicBytes,
      // An ephemeral key lives within one call, and this one was made by a call that waits: `now` is never reached.
      agree: (peer) => ({ now: refused, later: () => derive(pair.privateKey, peer).catch(refused) }),
    };
  };

  return {
    ...base,
    generate() {
      const { now } = base.generate();
      return { now, later: () => generate().catch(now) };
    },
    importScalar(scalar): DhSecret<Promise<CryptoKey>> {
      const secret = base.importScalar(scalar);
      const imported = once(() =>
        subtle.importKey('jwk', jwkOf(secret.publicBytes, scalar), algorithm, false, ['deriveBits']),
      );
      return {
        ...secret,
        agree(peer) {
          const { now } = secret.agree(peer);
          return {
            now,
            later: () =>
              imported()
                .then((key) => derive(key, peer))
                .catch(now),
          };
        },
      };
    },
  };
}

export const withWebCryptoMontgomery = (base: DiffieHellman, name: string, secretLength: number): DiffieHellman =>
  withWebCryptoCurve(base, { name }, (point, scalar) => okpJwk(name, point, scalar), secretLength);

export const withWebCryptoNist = (base: DiffieHellman, namedCurve: string, secretLength: number): DiffieHellman =>
  withWebCryptoCurve(
    base,
    { name: 'ECDH', namedCurve },
    (point, scalar) => ecJwk(namedCurve, point, scalar),
    secretLength,
  );
