import type { KeyObject } from 'node:crypto';
import { concat, hexConstant } from '../../base/bytes.js';
import { type MlKem, type MlKemPublic, unlessRefused } from '../types.js';
import { backend, crypto, fromBase64Url, toBase64Url } from './crypto.js';

/** Added in Node 24.7, after the types that this package builds with. */
interface KemCalls {
  encapsulate(key: KeyObject): { sharedKey: Uint8Array; ciphertext: Uint8Array };
  decapsulate(key: KeyObject, ciphertext: Uint8Array): Uint8Array;
}

/** PKCS#8 up to the seed, for the OID 2.16.840.1.101.3.4.4.`arc`. A JWK will not do: it needs the public key too. */
const pkcs8Prefix = (arc: number): Uint8Array => hexConstant(`3054020100300b060960864801650304040${arc}04428040`);

/** Throws if the runtime lacks the algorithm. Native ML-KEM takes no fixed randomness, so `fallback` does that. */
export function nodeMlKem(alg: string, oidArc: number, fallback: () => MlKem): MlKem {
  const { encapsulate, decapsulate } = crypto as unknown as KemCalls;
  if (!encapsulate) throw new Error('the runtime lacks ML-KEM');

  const publicKey = (bytes: Uint8Array, key: KeyObject): MlKemPublic => ({
    bytes,
    encapsulate(randomness) {
      if (randomness) return (fallback().importPublic(bytes) as MlKemPublic).encapsulate(randomness);
      return {
        now() {
          const { ciphertext, sharedKey } = encapsulate(key);
          return { ciphertext, sharedSecret: sharedKey };
        },
      };
    },
  });
  const importJwk = (bytes: Uint8Array): MlKemPublic =>
    publicKey(bytes, crypto.createPublicKey({ format: 'jwk', key: { kty: 'AKP', alg, pub: toBase64Url(bytes) } }));

  const kem: MlKem = {
    backend,
    importPublic: (bytes) => unlessRefused(() => importJwk(bytes)),
    importSeed(seed) {
      const der = Buffer.from(concat(pkcs8Prefix(oidArc), seed).buffer);
      const key = crypto.createPrivateKey({ format: 'der', type: 'pkcs8', key: der });
      const publicHalf = crypto.createPublicKey(key);
      return {
        publicKey: publicKey(fromBase64Url(publicHalf.export({ format: 'jwk' }).pub as string), publicHalf),
        secret: { decapsulate: (ciphertext) => ({ now: () => decapsulate(key, ciphertext) }) },
      };
    },
  };

  // Runtimes have some parameter sets and not others, so a whole exchange decides.
  const probe = kem.importSeed(new Uint8Array(64));
  probe.secret.decapsulate(importJwk(probe.publicKey.bytes).encapsulate().now().ciphertext).now();
  return kem;
}
