// JWKs of curve keys, which Node and WebCrypto both import.

import { toBase64Url } from '../base/bytes.js';

export type CurveJwk = {
  kty: 'OKP' | 'EC';
  crv: string;
  x: string;
  y?: string;
  d?: string;
};

/** RFC 8037 §2. */
export const okpJwk = (crv: string, point: Uint8Array, scalar?: Uint8Array, encode = toBase64Url): CurveJwk => ({
  kty: 'OKP',
  crv,
  x: encode(point),
  ...(scalar && { d: encode(scalar) }),
});

/** RFC 7518 §6.2, from an uncompressed point. */
export function ecJwk(crv: string, point: Uint8Array, scalar?: Uint8Array, encode = toBase64Url): CurveJwk {
  const yOffset = (point.length + 1) / 2;
  const [x, y] = [encode(point.subarray(1, yOffset)), encode(point.subarray(yOffset))];
  return { kty: 'EC', crv, x, y, ...(scalar && { d: encode(scalar) }) };
}

export const isMontgomery = (curveName: string): boolean => curveName.startsWith('X');

export const curveJwk: typeof okpJwk = (crv, ...key) => (isMontgomery(crv) ? okpJwk : ecJwk)(crv, ...key);
