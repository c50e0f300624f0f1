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
  /** The first of the candidates that is a scalar. */
  sampleScalar(candidate: (counter: number) => Uint8Array, tries?: number): Uint8Array;
  /** These two are given the right length, and throw `INVALID_KEY`. */
  checkScalar?(scalar: Uint8Array): void;
  checkPoint?(point: Uint8Array): void;
}

/** The first byte of an uncompressed point (SEC 1 §2.3.3). */
export const UNCOMPRESSED = 4;

const montgomery = (name: string, length: number, primitive: () => DiffieHellman): Group => ({
  name,
  scalarLength: length,
  pointLength: length,
  primitive,
  sampleScalar: (candidate) => candidate(0),
});

/** Whether 0 < scalar < order, by the borrow of a subtraction, with no branch on the scalar. */
function isInRange(scalar: Uint8Array, order: Uint8Array): boolean {
  let borrow = 0;
  for (let i = order.length - 1; i >= 0; i--) borrow = ((scalar[i] as number) - (order[i] as number) - borrow) >>> 31;
  return borrow === 1 && !isAllZero(scalar);
}

function nist(name: string, orderHex: string, primitive: () => DiffieHellman): Group {
  const order = hexConstant(orderHex);
  return {
    name,
    scalarLength: order.length,
    pointLength: 1 + 2 * order.length,
    order,
    primitive,
    // Rejection sampling, as in RFC 9180 §7.1.3. The order's first byte, 0xff or 0x01, is just that section's bitmask.
    sampleScalar(candidate, tries = 256) {
      for (let counter = 0; counter < tries; counter++) {
        const scalar = candidate(counter);
        scalar[0] = (scalar[0] as number) & (order[0] as number);
        if (isInRange(scalar, order)) return scalar;
      }
      throw invalidKey(`no ${name} key can be derived from this input`);
    },
    checkScalar(scalar) {
      if (!isInRange(scalar, order))
        throw invalidKey(`${name} private key must be above zero and below the group's order`);
    },
    checkPoint(point) {
      if (point[0] !== UNCOMPRESSED)
        throw invalidKey(`${name} public key must be uncompressed, and so start with 0x04`);
      if (!primitive().decodePoint?.(point)) throw invalidKey(`${name} public key is not on the curve`);
    },
  };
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

export const randomScalar = (group: Group): Uint8Array =>
  group.sampleScalar(() => primitives.randomBytes(group.scalarLength));

/** Takes ownership of `scalar`, whose length the caller has checked. */
export function loadScalar(group: Group, scalar: Uint8Array): DhSecret {
  group.checkScalar?.(scalar);
  return group.primitive().importScalar(scalar);
}

/** A secret's public half. It is read only when needed, since a back end may put off computing it. */
export const pointOf = (secret: DhSecret): DhPeer => ({
  get bytes() {
    return secret.publicBytes;
  },
});

/** A point from the wire, of the right length. Whether it is on the curve is left to `agree`, which checks anyway. */
export const receivePoint = (group: Group, bytes: Uint8Array): DhPeer | undefined =>
  !group.order || bytes[0] === UNCOMPRESSED ? { bytes } : undefined;

export function importPoint(group: Group, input: unknown): DhPeer {
  const bytes = readKeyBytes(input, `${group.name} public key`, group.pointLength);
  group.checkPoint?.(bytes);
  return { bytes };
}

/** DH(sk, pk), or `undefined` if the point is off the curve or of low order (RFC 7748 §6.1). */
export function* agree(secret: DhSecret, point: DhPeer): Steps<Uint8Array | undefined> {
  const shared = yield* perform(secret.agree(point));
  return shared && !isAllZero(shared) ? shared : undefined;
}

/** DH(sk, pk) with an imported key, where a failure means a bad key and not a bad message. */
export function* agreeWithKey(secret: DhSecret, point: DhPeer): Steps<Uint8Array> {
  const shared = yield* agree(secret, point);
  if (!shared) throw invalidKey('the public key has low order');
  return shared;
}
