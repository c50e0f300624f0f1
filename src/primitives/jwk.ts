// JWKs of curve keys, which Node and WebCrypto both import.

import { toBase64Url } from '../base/bytes.js';

type CurveJwk = { kty: 'OKP' | 'EC'; crv: string; x: string; y?: string; d?: string };

export const isMontgomery = (curveName: string): boolean => curveName.startsWith('X');

/** RFC 8037 §2, or RFC 7518 §6.2 from an uncompressed point. */
export function curveJwk(crv: string, point: Uint8Array, scalar?: Uint8Array, encode = toBase64Url): CurveJwk {
  const secret = scalar && { d: encode(scalar) };
  if (isMontgomery(crv)) return { kty: 'OKP', crv, x: encode(point), ...secret };
  const yOffset = (point.length + 1) / 2;
  return { kty: 'EC', crv, x: encode(point.subarray(1, yOffset)), y: encode(point.subarray(yOffset)), ...secret };
}
