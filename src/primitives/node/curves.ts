import type { ECDH, JsonWebKey, KeyObject } from 'node:crypto';
import { concat, hexConstant } from '../../base/bytes.js';
import { curveJwk } from '../jwk.js';
import { type DhSecret, type DiffieHellman, unlessRefused } from '../types.js';
import { backend, crypto, fromBase64Url, toBase64Url } from './crypto.js';

/** On the NIST curves `ECDH` is the faster before Node 24, and `KeyObject` from then on. */
const hasFastKeyObjects = (): boolean => Number.parseInt(process.versions.node, 10) >= 24;

const pointOf = ({ x, y }: JsonWebKey): Uint8Array =>
  y === undefined ? fromBase64Url(x) : concat(Uint8Array.of(4), fromBase64Url(x), fromBase64Url(y));

function keyObjectSecret(curveName: string, privateKey: KeyObject, publicBytes: Uint8Array): DhSecret<KeyObject> {
  return {
    publicBytes,
    agree: (peer) => ({
      now: () =>
        unlessRefused(() => {
          peer.handle ??= crypto.createPublicKey({
            format: 'jwk',
            key: curveJwk(curveName, peer.bytes, undefined, toBase64Url),
          });
          return crypto.diffieHellman({ privateKey, publicKey: peer.handle });
        }),
    }),
  };
}

/** Node's types have no overload for a pair of which one half is encoded. */
type GenerateHalfEncoded = (type: string, options: object) => { privateKey: KeyObject; publicKey: JsonWebKey };

function keyObjectGenerator(curveName: string, type: string, namedCurve?: string): DiffieHellman['generate'] {
  const options = { namedCurve, publicKeyEncoding: { format: 'jwk' } };
  const now = (): DhSecret => {
    const pair = (crypto.generateKeyPairSync as unknown as GenerateHalfEncoded)(type, options);
    return keyObjectSecret(curveName, pair.privateKey, pointOf(pair.publicKey));
  };
  return () => ({ now });
}

/** Some runtimes have a curve for one call and not for the next, so a whole exchange decides. */
function proven(curve: DiffieHellman): DiffieHellman {
  const secret = curve.generate().now();
  if (!secret.agree({ bytes: secret.publicBytes }).now()) throw new Error('the runtime lacks this curve');
  return curve;
}

/** Throws if the runtime lacks the curve. `pkcs8Prefix` is what precedes the scalar in RFC 8410 §7. */
export function nodeMontgomery(curveName: 'X25519' | 'X448', pkcs8Prefix: string): DiffieHellman {
  return proven({
    backend,
    generate: keyObjectGenerator(curveName, curveName.toLowerCase()),
    importScalar(scalar) {
      // A JWK would be faster on Node 20 and 22, but they decode it into the pool that all small Buffers share.
      const der = Buffer.from(concat(hexConstant(pkcs8Prefix), scalar).buffer);
      const privateKey = crypto.createPrivateKey({ format: 'der', type: 'pkcs8', key: der });
      const publicJwk = crypto.createPublicKey(privateKey).export({ format: 'jwk' });
      return keyObjectSecret(curveName, privateKey, pointOf(publicJwk));
    },
  });
}

const ecdhSecret = (ecdh: ECDH, publicBytes: Uint8Array): DhSecret => ({
  publicBytes,
  agree: (peer) => ({ now: () => unlessRefused(() => ecdh.computeSecret(peer.bytes)) }),
});

/** Throws if the runtime lacks the curve. */
export function nodeNist(curveName: string, opensslName: string): DiffieHellman {
  const useKeyObjects = hasFastKeyObjects();
  const generateEcdh = (): DhSecret => {
    const ecdh = crypto.createECDH(opensslName);
    return ecdhSecret(ecdh, ecdh.generateKeys());
  };
  crypto.createECDH(opensslName);
  return proven({
    backend,
    generate: useKeyObjects ? keyObjectGenerator(curveName, 'ec', curveName) : () => ({ now: generateEcdh }),
    importScalar(scalar) {
      const ecdh = crypto.createECDH(opensslName);
      ecdh.setPrivateKey(scalar);
      const point = ecdh.getPublicKey();
      if (!useKeyObjects) return ecdhSecret(ecdh, point);
      const privateKey = crypto.createPrivateKey({ format: 'jwk', key: curveJwk(curveName, point, scalar) });
      return keyObjectSecret(curveName, privateKey, point);
    },
    decodePoint: (encoded) =>
      unlessRefused(() => crypto.ECDH.convertKey(encoded, opensslName, undefined, undefined, 'uncompressed') as Buffer),
  });
}
