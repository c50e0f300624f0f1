import { once } from '../../base/once.js';
import { type Operation, perform, runEagerly, type Steps } from '../../base/steps.js';
import type { MlKem, MlKemPublic, WaitingKem } from '../types.js';
import { findSubtle, fixed, refused, type Subtle } from './subtle.js';

/** `isSafe` is asked once, before the first key is imported. */
function waitingKem(subtle: Subtle, name: string, isSafe?: () => Promise<boolean>): WaitingKem {
  const keys = new WeakMap<object, Promise<CryptoKey | undefined>>();

  function keyOf(owner: object, format: 'raw-public' | 'raw-seed', bytes: Uint8Array): Promise<CryptoKey | undefined> {
    let key = keys.get(owner);
    if (!key) {
      const usage = format === 'raw-seed' ? 'decapsulateBits' : 'encapsulateBits';
      const importKey = (): Promise<CryptoKey> => subtle.importKey(format, fixed(bytes), name, false, [usage]);
      key = (isSafe ? isSafe().then((safe) => (safe ? importKey() : undefined)) : importKey()).catch(refused);
      keys.set(owner, key);
    }
    return key;
  }

  async function encapsulate(to: { readonly bytes: Uint8Array }) {
    const key = await keyOf(to, 'raw-public', to.bytes);
    if (!key) return undefined;
    const { ciphertext, sharedKey } = await subtle.encapsulateBits(name, key);
    return { ciphertext: new Uint8Array(ciphertext), sharedSecret: new Uint8Array(sharedKey) };
  }

  async function decapsulate(seed: Uint8Array, ciphertext: Uint8Array) {
    const key = await keyOf(seed, 'raw-seed', seed);
    return key && new Uint8Array(await subtle.decapsulateBits(name, key, fixed(ciphertext)));
  }

  return {
    encapsulate: (to) => ({ now: refused, later: () => encapsulate(to).catch(refused) }),
    decapsulate: (seed, ciphertext) => ({ now: refused, later: () => decapsulate(seed, ciphertext).catch(refused) }),
  };
}

/**
 * X-Wing does not require an all-zero X25519 result to be refused, but hpkit does, and it cannot see inside a whole
 * KEM. So a runtime's is used only if it refuses a public key of zeros, whose X25519 point has low order.
 */
const refusesLowOrder = async (unchecked: WaitingKem): Promise<boolean> =>
  !(await unchecked.encapsulate({ bytes: new Uint8Array(1216) }).later?.());

function orElse<T>(preferred: Operation<T | undefined>, fallback: Operation<T>): Operation<T> {
  function* steps(): Steps<T> {
    return (yield* perform(preferred)) ?? fallback.now();
  }
  return { now: fallback.now, later: () => runEagerly(steps()) };
}

/** `base` runs whatever WebCrypto lacks, and fixed randomness, which WebCrypto does not take. */
export function withWebCryptoMlKem(base: MlKem, name: string): MlKem {
  const subtle = findSubtle();
  if (!subtle?.encapsulateBits) return base;
  const kem = waitingKem(subtle, name);
  const hybrid = 'MLKEM768-X25519';
  const isSafe = once(() => refusesLowOrder(waitingKem(subtle, hybrid)));

  const publicKey = (key: MlKemPublic): MlKemPublic => ({
    get bytes() {
      return key.bytes;
    },
    encapsulate: (randomness) =>
      randomness ? key.encapsulate(randomness) : orElse(kem.encapsulate(key), key.encapsulate()),
  });
  return {
    backend: base.backend,
    withX25519: name === 'ML-KEM-768' ? waitingKem(subtle, hybrid, isSafe) : undefined,
    importPublic(bytes) {
      const key = base.importPublic(bytes);
      return key && publicKey(key);
    },
    importSeed(seed) {
      const { publicKey: key, secret } = base.importSeed(seed);
      return {
        publicKey: publicKey(key),
        secret: {
          decapsulate: (ciphertext) => orElse(kem.decapsulate(seed, ciphertext), secret.decapsulate(ciphertext)),
        },
      };
    },
  };
}
