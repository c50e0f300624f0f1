// Points that no honest party sends, worked out from the curves' equations.

import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { bytesToNumberBE, numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js';
import { concat, flipBit } from './bytes.js';

export const P25519 = 2n ** 255n - 19n;
export const P448 = 2n ** 448n - 2n ** 224n - 1n;

/** Edwards torsion maps to Montgomery by u = (1 + y) / (1 − y) (RFC 7748 §4.1); −1 has order 4 on the twist. */
function lowOrder25519() {
  const { Fp } = ed25519.Point;
  const ys = ED25519_TORSION_SUBGROUP.map((hex) => ed25519.Point.fromHex(hex).y).filter((y) => y !== 1n);
  const us = new Set([...ys.map((y) => Fp.div(Fp.add(1n, y), Fp.sub(1n, y))), P25519 - 1n, P25519, P25519 + 1n]);
  return [...us].flatMap((u) => [u, u + 2n ** 255n]).map((u) => numberToBytesLE(u, 32));
}

/** Every encoding of a point of low order, the unreduced ones too. */
export const LOW_ORDER_POINTS = {
  X25519: lowOrder25519(),
  X448: [0n, 1n, P448 - 1n, P448, P448 + 1n].map((u) => numberToBytesLE(u, 56)),
};

export const NIST_CURVES = { 'P-256': p256, 'P-384': p384, 'P-521': p521 };

function invalidNistPoints({ Point }) {
  const { Fp } = Point;
  const valid = Point.BASE.toBytes(false);
  const withPrefix = (prefix) => concat(Uint8Array.of(prefix), valid.subarray(1));

  // A point with a small x stays within the field's width when the prime is added.
  let small;
  for (let x = 0n; !small; x++) {
    try {
      small = Point.fromBytes(concat(Uint8Array.of(2), numberToBytesBE(x, Fp.BYTES))).toBytes(false);
    } catch {
      // Half of all x have no y.
    }
  }
  const unreducedX = numberToBytesBE(bytesToNumberBE(small.subarray(1, 1 + Fp.BYTES)) + Fp.ORDER, Fp.BYTES);

  return [
    flipBit(valid, 8 * (valid.length - 1)),
    new Uint8Array(valid.length),
    concat(Uint8Array.of(4), new Uint8Array(valid.length - 1)),
    concat(Uint8Array.of(4), unreducedX, small.subarray(1 + Fp.BYTES)),
    // OpenSSL takes 0x06 and 0x07, the hybrid form of X9.62.
    ...[2, 3, 6, 7].map(withPrefix),
  ];
}

/** Off the curve, the identity, unreduced, or under another prefix; each has the uncompressed length. */
export const INVALID_POINTS = Object.fromEntries(
  Object.entries(NIST_CURVES).map(([name, curve]) => [name, invalidNistPoints(curve)]),
);

/** The bad points of the curve that a KEM's name mentions; none for pure ML-KEM. */
export function badPointsOf({ name }) {
  const all = { ...LOW_ORDER_POINTS, ...INVALID_POINTS };
  return all[Object.keys(all).find((curve) => name.replace('-P', '-P-').includes(curve))] ?? [];
}
