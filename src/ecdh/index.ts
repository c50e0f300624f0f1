/**
 * Elliptic-curve Diffie-Hellman with checked keys: bytes in, bytes out.
 * @module
 */

import type { Bytes, OwnedBytes } from '../base/bytes.js';
import { Curve } from './curve.js';
import { P256_GROUP, P384_GROUP, P521_GROUP, X448_GROUP, X25519_GROUP } from './group.js';

export { HpkeError } from '../base/errors.js';
export type { Curve, EcdhPrivateKey, EcdhPublicKey } from './curve.js';

/** Curve25519, as in RFC 7748. */
export const X25519: Curve = /* @__PURE__ */ new Curve(X25519_GROUP);
/** Curve448, as in RFC 7748. */
export const X448: Curve = /* @__PURE__ */ new Curve(X448_GROUP);
/** NIST P-256, also called secp256r1 and prime256v1. */
export const P256: Curve = /* @__PURE__ */ new Curve(P256_GROUP);
/** NIST P-384, also called secp384r1. */
export const P384: Curve = /* @__PURE__ */ new Curve(P384_GROUP);
/** NIST P-521, also called secp521r1. */
export const P521: Curve = /* @__PURE__ */ new Curve(P521_GROUP);

/** Counts its arguments: a failed look-up that passes `undefined` must not get the public key for a shared secret. */
function multiply(curve: Curve, scalar: Bytes, point: [Bytes?]): OwnedBytes {
  const key = curve.importPrivateKey(scalar);
  return point.length === 0 ? key.publicKey.toBytes() : key.sharedSecret(curve.importPublicKey(point[0] as Bytes));
}

/** The X25519 function of RFC 7748 §5. Without `point`, the base point. An all-zero result is `INVALID_KEY`. */
export function x25519(scalar: Bytes, ...point: [] | [point: Bytes]): OwnedBytes {
  return multiply(X25519, scalar, point);
}

/** The X448 function of RFC 7748 §5. Without `point`, the base point. An all-zero result is `INVALID_KEY`. */
export function x448(scalar: Bytes, ...point: [] | [point: Bytes]): OwnedBytes {
  return multiply(X448, scalar, point);
}
