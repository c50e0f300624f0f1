// Integers modulo L, the order of the prime-order subgroup (RFC 8032 §5.2).

import { ed448 } from '@noble/curves/ed448.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { readSizedBytes, wrongType } from '../base/arguments.js';
import { type Bytes, copy, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';

/** b/8 in RFC 8032 §5.2: the bytes in a scalar and in a point. */
export const ENCODED_LENGTH = 57;

const { Fn } = ed448.Point;

// Kept beside the objects and not in them, where no inspector, debugger or serializer shows them.
const integers = new WeakMap<object, bigint>();

export function integerOf(scalar: unknown): bigint {
  const integer = integers.get(scalar as object);
  if (integer === undefined) throw wrongType('the scalar', 'a Scalar', scalar);
  return integer;
}

/** An immutable integer modulo the prime order L. Printing it shows no secret. Its arithmetic is not constant-time. */
export class Scalar {
  /** The additive identity. */
  static readonly ZERO: Scalar = new Scalar(0n);

  private constructor(integer: bigint) {
    if (typeof integer !== 'bigint') throw invalidArgument('a Scalar comes from one of the from…Bytes functions');
    integers.set(this, Fn.create(integer));
    Object.freeze(this);
  }

  /** Takes 57 little-endian bytes. A value of L or more is `INVALID_ARGUMENT`, as for S in RFC 8032 §5.2.7. */
  static fromCanonicalBytes(bytes: Bytes): Scalar {
    const integer = bytesToNumberLE(readSizedBytes(bytes, 'a canonical scalar', ENCODED_LENGTH, ENCODED_LENGTH));
    if (!Fn.isValid(integer)) throw invalidArgument("a canonical scalar must be below the group's order");
    return new Scalar(integer);
  }

  /** Reduces 114 little-endian bytes modulo L. Uniform bytes, such as a hash, give a uniform scalar. */
  static fromUniformBytes(bytes: Bytes): Scalar {
    const length = 2 * ENCODED_LENGTH;
    return new Scalar(bytesToNumberLE(readSizedBytes(bytes, 'the input of a uniform scalar', length, length)));
  }

  /**
   * Prunes a copy of 57 bytes as in RFC 8032 §5.2.5, and reduces it modulo L.
   * Once reduced it is no longer a multiple of the cofactor, so it does not clear a point's small-order part.
   */
  static fromClampedBytes(bytes: Bytes): Scalar {
    const pruned = copy(readSizedBytes(bytes, 'the input of a clamped scalar', ENCODED_LENGTH, ENCODED_LENGTH));
    pruned[0] = (pruned[0] as number) & 0xfc;
    pruned[55] = (pruned[55] as number) | 0x80;
    pruned[56] = 0;
    return new Scalar(bytesToNumberLE(pruned));
  }

  /** this + t. */
  add(t: Scalar): Scalar {
    return new Scalar(integerOf(this) + integerOf(t));
  }

  /** this − t. */
  subtract(t: Scalar): Scalar {
    return new Scalar(integerOf(this) - integerOf(t));
  }

  /** this · t. */
  multiply(t: Scalar): Scalar {
    return new Scalar(integerOf(this) * integerOf(t));
  }

  /** this · t + u. */
  multiplyAdd(t: Scalar, u: Scalar): Scalar {
    return new Scalar(integerOf(this) * integerOf(t) + integerOf(u));
  }

  /** −this. */
  negate(): Scalar {
    return new Scalar(-integerOf(this));
  }

  /** Whether `t` is a scalar with the same value. */
  equals(t: Scalar): boolean {
    return integerOf(this) === integers.get(t);
  }

  /** The canonical encoding: 57 bytes, little-endian. */
  toBytes(): OwnedBytes {
    return copy(numberToBytesLE(integerOf(this), ENCODED_LENGTH));
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'Scalar';
  }
}

Object.freeze(Scalar);
