import type { KeyObject } from 'node:crypto';
import { hexConstant } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import type { MlKem, MlKemPublic } from '../types.js';
import { backend, crypto, joinDer } from './crypto.js';

/** Added in Node 24.7, after the types that this package builds with. */
interface KemCalls {
  encapsulate(key: KeyObject): { sharedKey: Uint8Array; ciphertext: Uint8Array };
  decapsulate(key: KeyObject, ciphertext: Uint8Array): Uint8Array;
}

/** PKCS#8 up to the seed, for the OID 2.16.840.1.101.3.4.4.`arc`. A JWK will not do: it needs the public key too. */
const pkcs8Prefix = (arc: number): Uint8Array => hexConstant(`3054020100300b060960864801650304040${arc}04428040`);

/** What precedes the key in an SPKI has this length for all three parameter sets. */
const SPKI_PREFIX_LENGTH = 22;

const spkiOf = (key: KeyObject): Uint8Array => key.export({ format: 'der', type: 'spki' });

/** Throws if the runtime lacks the algorithm. Native ML-KEM takes no fixed randomness, so `fallback` does that. */
export function nodeMlKem(oidArc: number, fallback: () => MlKem): MlKem {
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
  const importPrivate = (seed: Uint8Array): KeyObject =>
    crypto.createPrivateKey({ format: 'der', type: 'pkcs8', key: joinDer(pkcs8Prefix(oidArc), seed) });

  // Public keys go through SPKI, since Node 24.7 to 24.17, 25 and 26.0 have ML-KEM but not its JWK.
  const probe = importPrivate(new Uint8Array(64));
  const probeSpki = spkiOf(crypto.createPublicKey(probe));
  const spkiPrefix = probeSpki.subarray(0, SPKI_PREFIX_LENGTH);
  const importSpki = (bytes: Uint8Array): KeyObject =>
    crypto.createPublicKey({ format: 'der', type: 'spki', key: joinDer(spkiPrefix, bytes) });

  // Runtimes have some parameter sets and not others, so a whole exchange decides.
  decapsulate(probe, encapsulate(importSpki(probeSpki.subarray(SPKI_PREFIX_LENGTH))).ciphertext);

  return {
    backend,
    importPublic: (bytes) => unlessRefused(() => publicKey(bytes, importSpki(bytes))),
    importSeed(seed) {
      const key = importPrivate(seed);
      const publicHalf = crypto.createPublicKey(key);
      return {
        publicKey: publicKey(spkiOf(publicHalf).subarray(SPKI_PREFIX_LENGTH), publicHalf),
        secret: { decapsulate: (ciphertext) => ({ now: () => decapsulate(key, ciphertext) }) },
      };
    },
  };
}
