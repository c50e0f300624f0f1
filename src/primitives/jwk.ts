import { toBase64Url } from '../base/bytes.js';

export type CurveJwk = {
  kty: 'OKP' | 'EC';
  crv: string;
  x: string;
  y?: string;
  d?: string;
};

export const isMontgomery = (curveName: string): boolean => curveName.startsWith('X');

/** RFC 8037 §2 and RFC 7518 §6.2. A JWK is the cheapest way into Node's and WebCrypto's key objects. */
export function curveJwk(crv: string, point: Uint8Array, scalar?: Uint8Array, encode = toBase64Url): CurveJwk {
  const yOffset = (point.length + 1) / 2;
  const jwk: CurveJwk = isMontgomery(crv)
    ? { kty: 'OKP', crv, x: encode(point) }
    : { kty: 'EC', crv, x: encode(point.subarray(1, yOffset)), y: encode(point.subarray(yOffset)) };
  if (scalar) jwk.d = encode(scalar);
  return jwk;
}
