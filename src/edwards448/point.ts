// Points of edwards448 (RFC 8032 §5.2): the whole curve, of order 4L, and not only its prime-order subgroup.

import type { EdwardsPoint } from '@noble/curves/abstract/edwards.js';
import { ed448 } from '@noble/curves/ed448.js';
import { readSizedBytes, wrongType } from '../base/arguments.js';
import { type Bytes, copy, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';
import { ENCODED_LENGTH, integerOf, type Scalar } from './scalar.js';

const { BASE, ZERO } = ed448.Point;

// A point can be a shared secret, so its coordinates are kept out of sight too.
const elements = new WeakMap<object, EdwardsPoint>();

function elementOf(point: unknown): EdwardsPoint {
  const element = elements.get(point as object);
  if (!element) throw wrongType('the point', 'a Point', point);
  return element;
}

/** An immutable point on edwards448. Its arithmetic is not constant-time. */
export class Point {
  /** The base point B, of order L. */
  static readonly GENERATOR: Point = new Point(BASE);
  /** The neutral element, (0, 1). */
  static readonly IDENTITY: Point = new Point(ZERO);

  private constructor(element: EdwardsPoint) {
    if (!(element instanceof ed448.Point)) throw invalidArgument('a Point comes from Point.fromBytes');
    elements.set(this, element);
    Object.freeze(this);
  }

  /**
   * Decodes 57 bytes as in RFC 8032 §5.2.3. Any point of the curve is taken, also outside the prime-order subgroup.
   * A y of p or more, a y with no point, and a sign bit on x = 0 are `INVALID_ARGUMENT`: a point has one encoding.
   */
  static fromBytes(bytes: Bytes): Point {
    const encoded = readSizedBytes(bytes, 'a point', ENCODED_LENGTH, ENCODED_LENGTH);
    const element = unlessRefused(() => ed448.Point.fromBytes(encoded, false));
    if (!element) throw invalidArgument('the bytes are not the canonical encoding of a point on edwards448');
    return new Point(element);
  }

  /** [s]B. */
  static multiplyBase(s: Scalar): Point {
    return Point.GENERATOR.multiply(s);
  }

  /** [a]A + [b]B, by a faster method whose time shows the scalars: for public values, as in verifying a signature. */
  static doubleMultiplyBaseVartime(a: Scalar, A: Point, b: Scalar): Point {
    const aA = elementOf(A).multiplyUnsafe(integerOf(a));
    return new Point(aA.add(BASE.multiplyUnsafe(integerOf(b))));
  }

  /** `p` if `condition` is true, and `q` if it is false. */
  static select(p: Point, q: Point, condition: boolean): Point {
    const [ifTrue, ifFalse] = [elementOf(p), elementOf(q)];
    if (typeof condition !== 'boolean') throw wrongType('condition', 'a boolean', condition);
    return new Point(condition ? ifTrue : ifFalse);
  }

  /** this + q. */
  add(q: Point): Point {
    return new Point(elementOf(this).add(elementOf(q)));
  }

  /** this − q. */
  subtract(q: Point): Point {
    return new Point(elementOf(this).subtract(elementOf(q)));
  }

  /** −this. */
  negate(): Point {
    return new Point(elementOf(this).negate());
  }

  /** −this if `condition` is true, and this if it is false. */
  negateIf(condition: boolean): Point {
    return Point.select(this.negate(), this, condition);
  }

  /** this + this. */
  double(): Point {
    return new Point(elementOf(this).double());
  }

  /** [s]this, with s as an integer below L. Zero gives the identity. */
  multiply(s: Scalar): Point {
    const [element, integer] = [elementOf(this), integerOf(s)];
    // The library's multiplication for secret scalars refuses zero.
    return new Point(integer === 0n ? ZERO : element.multiply(integer));
  }

  /** Whether `q` is the same point. */
  equals(q: Point): boolean {
    return elements.has(q) && elementOf(this).equals(elementOf(q));
  }

  /** The 57 bytes of RFC 8032 §5.2.2. */
  toBytes(): OwnedBytes {
    return copy(elementOf(this).toBytes());
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'Point';
  }
}

Object.freeze(Point);
