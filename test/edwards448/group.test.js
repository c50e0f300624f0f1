import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { Point, Scalar } from 'hpkit/edwards448';
import { fromHex, toHex } from '../support/bytes.js';
import { bytesOf, fc, forAll } from '../support/property.js';

// RFC 8032 §5.2.
const p = 2n ** 448n - 2n ** 224n - 1n;
const d = -39081n;
const L = 2n ** 446n - 13818066809895115352007386748515426880336692474882178609894547503885n;
const SIGN = 1n << 455n;

const INVALID = { name: 'HpkeError', code: 'INVALID_ARGUMENT' };
const { GENERATOR, IDENTITY } = Point;

const encode = (integer) => fromHex(integer.toString(16).padStart(114, '0')).reverse();
const decode = (bytes) => BigInt(`0x${toHex(Uint8Array.from(bytes).reverse())}`);
const scalar = (integer) => Scalar.fromCanonicalBytes(encode(integer));
const assertSame = (a, b) => assert.deepEqual([a.toBytes(), a.equals(b)], [b.toBytes(), true]);

/** (1, 0), (0, −1) and (−1, 0): the multiples of a point of order 4. */
const TORSION = [IDENTITY, ...[SIGN, p - 1n, 0n].map((integer) => Point.fromBytes(encode(integer)))];

const integers = fc.oneof(fc.constantFrom(0n, 1n, L - 1n), fc.bigInt(0n, L - 1n));
const points = fc
  .tuple(integers, fc.constantFrom(...TORSION))
  .map(([integer, small]) => Point.multiplyBase(scalar(integer)).add(small));

/** Double and add: slow, and plainly right. */
const times = (integer, point) =>
  [...integer.toString(2)].reduce((sum, bit) => (bit === '1' ? sum.double().add(point) : sum.double()), IDENTITY);

test('points are an abelian group, inside the prime-order subgroup and outside it', () =>
  forAll([points, points, points], 20, (P, Q, R) => {
    assertSame(P.add(Q).add(R), P.add(Q.add(R)));
    assertSame(P.add(Q), Q.add(P));
    assertSame(P.add(IDENTITY), P);
    assertSame(P.add(P.negate()), IDENTITY);
    assertSame(P.add(Q).subtract(Q), P);
    assertSame(P.double(), P.add(P));
    assertSame(Point.fromBytes(P.toBytes()), P);
    assert.equal(P.equals(P.add(TORSION[2])), false);
  }));

test('every multiplication is repeated addition', () =>
  forAll([integers, points, integers], 12, (a, A, b) => {
    const [aA, bB] = [times(a, A), times(b, GENERATOR)];
    assertSame(A.multiply(scalar(a)), aA);
    assertSame(Point.multiplyBase(scalar(b)), bB);
    assertSame(Point.doubleMultiplyBaseVartime(scalar(a), A, scalar(b)), aA.add(bB));
  }));

test('the generator has order L, the small points order 4, and zero gives the identity', () => {
  assertSame(times(L, GENERATOR), IDENTITY);
  assert.deepEqual(IDENTITY.toBytes(), encode(1n));
  for (const [i, point] of TORSION.entries()) {
    assertSame(point.add(TORSION[1]), TORSION[(i + 1) % 4]);
    assertSame(TORSION[1].multiply(scalar(BigInt(i + 4))), point);
    assertSame(point.add(GENERATOR).multiply(Scalar.ZERO), IDENTITY);
  }
  assertSame(Point.multiplyBase(Scalar.ZERO), IDENTITY);
  assertSame(Point.doubleMultiplyBaseVartime(Scalar.ZERO, GENERATOR, Scalar.ZERO), IDENTITY);
});

test("just the y below p that Euler's criterion allows decode, and to the same bytes", () => {
  const power = (base, exponent) =>
    [...exponent.toString(2)].reduce((result, bit) => (result * result * (bit === '1' ? base : 1n)) % p, 1n);
  return forAll([fc.bigInt(2n, p - 2n), fc.constantFrom(0n, SIGN)], 40, (y, sign) => {
    const isSquare = power(((((y * y - 1n) * (d * y * y - 1n)) % p) + p) % p, (p - 1n) / 2n) === 1n;
    const bytes = encode(y | sign);
    if (isSquare) assert.deepEqual(Point.fromBytes(bytes).toBytes(), bytes);
    else assert.throws(() => Point.fromBytes(bytes), INVALID);
  });
});

test('a point has one encoding', () => {
  const spareBits = [0n, 1n, 2n, 3n, 4n, 5n, 6n].map((bit) => decode(GENERATOR.toBytes()) | (1n << (448n + bit)));
  for (const integer of [p, p + 1n, p | SIGN, 1n | SIGN, (p - 1n) | SIGN, ...spareBits]) {
    assert.throws(() => Point.fromBytes(encode(integer)), INVALID);
  }
});

test('scalars are the integers modulo L', () =>
  forAll([integers, integers, integers], 200, (a, b, c) => {
    const [s, t, u] = [a, b, c].map(scalar);
    const results = [s.add(t), s.subtract(t), s.multiply(t), s.multiplyAdd(t, u), s.negate()];
    const expected = [a + b, a - b + L, a * b, a * b + c, L - a];
    assert.deepEqual(
      results.map((result) => decode(result.toBytes())),
      expected.map((integer) => integer % L),
    );
    assert.equal(s.equals(t), a === b);
  }));

test('uniform bytes are reduced, and clamped ones pruned in a copy', () =>
  forAll([bytesOf(114)], 100, (bytes) => {
    const whole = decode(bytes);
    const pruned = (whole & (2n ** 448n - 4n)) | (2n ** 447n);
    assert.equal(decode(Scalar.fromClampedBytes(Buffer.from(bytes.buffer, 0, 57)).toBytes()), pruned % L);
    assert.equal(decode(Scalar.fromUniformBytes(bytes).toBytes()), whole % L);
  }));

test('a canonical scalar is below L', () => {
  for (const integer of [L, L + 1n, 1n << 448n, SIGN]) assert.throws(() => scalar(integer), INVALID);
});

test('selection follows a boolean, and nothing else', () => {
  assertSame(Point.select(GENERATOR, IDENTITY, true), GENERATOR);
  assertSame(Point.select(GENERATOR, IDENTITY, false), IDENTITY);
  assertSame(GENERATOR.negateIf(true), Point.multiplyBase(scalar(L - 1n)));
  assertSame(GENERATOR.negateIf(false), GENERATOR);
  for (const condition of [undefined, 1, 'false']) assert.throws(() => GENERATOR.negateIf(condition), INVALID);
});

test('wrong lengths and types are refused', () => {
  for (const read of [Point.fromBytes, Scalar.fromCanonicalBytes, Scalar.fromClampedBytes, Scalar.fromUniformBytes]) {
    for (const input of [new Uint8Array(56), new Uint8Array(58), '00'.repeat(57), 1n]) {
      assert.throws(() => read(input), INVALID);
    }
  }
  for (const call of [
    () => GENERATOR.multiply(2n),
    () => GENERATOR.add(Scalar.ZERO),
    () => Scalar.ZERO.add(GENERATOR),
    () => new Point(GENERATOR.toBytes()),
    () => new Scalar(1),
  ]) {
    assert.throws(call, INVALID);
  }
  assert.deepEqual([IDENTITY.equals(Scalar.ZERO), Scalar.ZERO.equals(0n)], [false, false]);
});

test('values cannot be changed, and print no secret', () => {
  for (const value of [Point, Scalar, GENERATOR, Scalar.ZERO]) assert.ok(Object.isFrozen(value));
  const secret = scalar(L - 5n);
  secret.toBytes().fill(0);
  assert.equal(decode(secret.toBytes()), L - 5n);
  for (const value of [secret, Point.multiplyBase(secret)]) {
    assert.doesNotMatch(`${value} ${JSON.stringify(value)} ${inspect(value, { showHidden: true })}`, /\d/);
  }
});
