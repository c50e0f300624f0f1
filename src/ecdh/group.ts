// Diffie-Hellman with every input and output validated (RFC 9180 §7.1.4). Both `hpkit/ecdh` and the KEMs stand on it.

import * as primitives from '#primitives';
import { readKeyBytes } from '../base/arguments.js';
import { hexConstant, isAllZero } from '../base/bytes.js';
import { invalidKey } from '../base/errors.js';
import { perform, type Steps } from '../base/steps.js';
import type { DhPeer, DhSecret, DiffieHellman } from '../primitives/types.js';

export interface Group {
  readonly name: string;
  /** Also the length of a shared secret and of a coordinate. */
  readonly scalarLength: number;
  readonly pointLength: number;
  /** NIST curves only, big-endian. On the others every string of the right length is a scalar and a point. */
  readonly order?: Uint8Array;
  readonly primitive: () => DiffieHellman;
}

/** The first byte of an uncompressed point (SEC 1 §2.3.3). */
export const UNCOMPRESSED = 4;

const montgomery = (name: string, length: number, primitive: () => DiffieHellman): Group => ({
  name,
  scalarLength: length,
  pointLength: length,
  primitive,
});

function nist(name: string, orderHex: string, primitive: () => DiffieHellman): Group {
  const order = hexConstant(orderHex);
  return { name, scalarLength: order.length, pointLength: 1 + 2 * order.length, order, primitive };
}

export const X25519_GROUP = /* @__PURE__ */ montgomery('X25519', 32, () => primitives.x25519());
export const X448_GROUP = /* @__PURE__ */ montgomery('X448', 56, () => primitives.x448());

// The orders are listed in RFC 9180 §7.1.3.
export const P256_GROUP = /* @__PURE__ */ nist(
  'P-256',
  'ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551',
  () => primitives.p256(),
);
export const P384_GROUP = /* @__PURE__ */ nist(
  'P-384',
  'ffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973',
  () => primitives.p384(),
);
export const P521_GROUP = /* @__PURE__ */ nist(
  'P-521',
  '01fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffa51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409',
  () => primitives.p521(),
);

/** Whether 0 < scalar < order, by the borrow of a subtraction, with no branch on the scalar. */
function isInRange(scalar: Uint8Array, order: Uint8Array): boolean {
  let borrow = 0;
  for (let i = order.length - 1; i >= 0; i--) borrow = ((scalar[i] as number) - (order[i] as number) - borrow) >>> 31;
  return borrow === 1 && !isAllZero(scalar);
}

/** Rejection sampling (RFC 9180 §7.1.3): the first candidate that is in range, after P-521's spare bits are cleared. */
export function sampleScalar({ order }: Group, candidate: (counter: number) => Uint8Array, tries = 256): Uint8Array {
  for (let counter = 0; counter < tries; counter++) {
    const scalar = candidate(counter);
    if (!order) return scalar;
    // The order's first byte is 0xff or 0x01, which is just the specification's bitmask.
    scalar[0] = (scalar[0] as number) & (order[0] as number);
    if (isInRange(scalar, order)) return scalar;
  }
  throw invalidKey('no key can be derived from this input');
}

export const randomScalar = (group: Group): Uint8Array =>
  sampleScalar(group, () => primitives.randomBytes(group.scalarLength));

/** Takes ownership of `scalar`, whose length the caller has checked. */
export function loadScalar(group: Group, scalar: Uint8Array): DhSecret {
  if (group.order && !isInRange(scalar, group.order)) {
    throw invalidKey(`${group.name} private key must be above zero and below the group's order`);
  }
  return group.primitive().importScalar(scalar);
}

/** A point from the wire, of the right length. Whether it is on the curve is left to `agree`, which checks anyway. */
export const receivePoint = (group: Group, bytes: Uint8Array): DhPeer | undefined =>
  !group.order || bytes[0] === UNCOMPRESSED ? { bytes } : undefined;

export function importPoint(group: Group, input: unknown): DhPeer {
  const name = `${group.name} public key`;
  const point = receivePoint(group, readKeyBytes(input, name, group.pointLength));
  if (!point) throw invalidKey(`${name} must be an uncompressed point, which starts with 0x04`);
  if (group.order && !group.primitive().decodePoint?.(point.bytes)) throw invalidKey(`${name} is not on the curve`);
  return point;
}

/** DH(sk, pk), or `undefined` if the point is off the curve or of low order (RFC 7748 §6.1). */
export function* agree(secret: DhSecret, point: DhPeer): Steps<Uint8Array | undefined> {
  const shared = yield* perform(secret.agree(point));
  return shared && !isAllZero(shared) ? shared : undefined;
}

/** DH(sk, pk) with an imported key, where a failure is the key's fault and not a message's. */
export function* agreeWithKey(secret: DhSecret, point: DhPeer): Steps<Uint8Array> {
  const shared = yield* agree(secret, point);
  if (!shared) throw invalidKey('the public key has low order: anyone could compute the shared secret');
  return shared;
}
