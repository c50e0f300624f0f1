import type { ECDH, JsonWebKey, KeyObject } from 'node:crypto';
import { concat, EMPTY, hexConstant } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { curveJwk } from '../jwk.js';
import type { DhSecret, DiffieHellman } from '../types.js';
import { backend, crypto, fromBase64Url, joinDer, toBase64Url } from './crypto.js';

/** Before Node 24, `ECDH` is faster than `KeyObject` on the NIST curves, and reading DER takes ten times a JWK's time. */
const hasFastKeyObjects = (): boolean => Number.parseInt(process.versions.node, 10) >= 24;

const pointOf = ({ x, y }: JsonWebKey): Uint8Array =>
  y === undefined ? fromBase64Url(x) : concat(Uint8Array.of(4), fromBase64Url(x), fromBase64Url(y));

/**
 * Node decodes a JWK's members into the pool that all small Buffers share, and a program that sends one such Buffer's
 * `.buffer` sends them all. So the pool is switched off for this call.
 */
function importPrivateJwk(curveName: string, point: Uint8Array, scalar: Uint8Array): KeyObject {
  const { Buffer } = process.getBuiltinModule('node:buffer');
  const { poolSize } = Buffer;
  Buffer.poolSize = 0;
  try {
    return crypto.createPrivateKey({ format: 'jwk', key: curveJwk(curveName, point, scalar, toBase64Url) });
  } finally {
    Buffer.poolSize = poolSize;
  }
}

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
      // Where the JWK is the faster, Node does not read its public half, which is not known yet.
      const privateKey =
        (!hasFastKeyObjects() && unlessRefused(() => importPrivateJwk(curveName, EMPTY, scalar))) ||
        crypto.createPrivateKey({ format: 'der', type: 'pkcs8', key: joinDer(hexConstant(pkcs8Prefix), scalar) });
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
      return keyObjectSecret(curveName, importPrivateJwk(curveName, point, scalar), point);
    },
    decodePoint: (encoded) =>
      unlessRefused(() => crypto.ECDH.convertKey(encoded, opensslName, undefined, undefined, 'uncompressed') as Buffer),
  });
}
