import { concat, hexConstant } from '../../base/bytes.js';
import { once } from '../../base/once.js';
import { curveJwk, isMontgomery } from '../jwk.js';
import type { DhPeer, DhSecret, DiffieHellman } from '../types.js';
import { findSubtle, fixed, refused } from './subtle.js';

/** What precedes the scalar in PKCS#8 (RFC 8410 §7), and the base point (RFC 7748 §4.1). */
const X25519_PKCS8_PREFIX = '302e020100300506032b656e04220420';
const X25519_BASE_POINT = /* @__PURE__ */ '09'.padEnd(64, '0');

/** Whatever WebCrypto refuses is tried on `base`. That covers a missing curve, and `base` decides if a point is bad. */
export function withWebCryptoCurve(base: DiffieHellman, name: string, secretLength: number): DiffieHellman {
  const subtle = findSubtle();
  if (!subtle) return base;
  const algorithm = isMontgomery(name) ? { name } : { name: 'ECDH', namedCurve: name };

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
      let publicBytes: Uint8Array | undefined;
      const imported = once(async () => {
        if (name !== 'X25519') {
          return subtle.importKey('jwk', curveJwk(name, secret.publicBytes, scalar), algorithm, false, ['deriveBits']);
        }
        // This form needs no public key, so a key that only asynchronous calls use never passes through `base`.
        const pkcs8 = concat(hexConstant(X25519_PKCS8_PREFIX), scalar);
        const key = await subtle.importKey('pkcs8', pkcs8, algorithm, false, ['deriveBits']);
        publicBytes ??= await derive(key, { bytes: hexConstant(X25519_BASE_POINT) });
        return key;
      });
      return {
        get publicBytes() {
          publicBytes ??= secret.publicBytes;
          return publicBytes;
        },
        agree(peer) {
          const { now } = secret.agree(peer);
          const later = async (): Promise<Uint8Array> => derive(await imported(), peer);
          return { now, later: () => later().catch(now) };
        },
      };
    },
  };
}
