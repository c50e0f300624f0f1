import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { inspect } from 'node:util';
import { numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js';
import { backends, native } from '../support/backends.js';
import { concat, fromHex, toHex } from '../support/bytes.js';
import { needsVectors, readVectors } from '../support/vectors.js';
import { INVALID_POINTS, LOW_ORDER_POINTS, NIST_CURVES, P448, P25519 } from '../support/weak-points.js';

const invalidKey = { name: 'HpkeError', code: 'INVALID_KEY' };

for (const { name: backend, ecdh } of backends) {
  describe(`hpkit/ecdh on ${backend}`, () => {
    for (const [curve, multiply, prime, base] of [
      [ecdh.X25519, ecdh.x25519, P25519, 9n],
      [ecdh.X448, ecdh.x448, P448, 5n],
    ]) {
      const encode = (u) => numberToBytesLE(u, curve.publicKeyLength);

      test(`${curve.name}: RFC 7748`, needsVectors, () => {
        const { kat, iterated } = readVectors('rfc7748')[curve.name.toLowerCase()];
        assert.equal(kat.length, 6);
        for (const { scalar, input, output } of kat)
          assert.equal(toHex(multiply(fromHex(scalar), fromHex(input))), output);

        // A million rounds take minutes natively and hours on noble, so they run with HPKIT_SLOW=1, and natively.
        const most = process.env.HPKIT_SLOW && backend === native.name ? 1e6 : 1000;
        let [k, u, round] = [encode(base), encode(base), 0];
        for (const { times, key } of iterated.filter(({ times }) => times <= most)) {
          for (; round < times; round++) [k, u] = [multiply(k, u), k];
          assert.equal(toHex(k), key);
        }
        assert.equal(round, most);
      });

      test(`${curve.name}: every point of low order is refused`, () => {
        const key = curve.generateKey();
        for (const point of LOW_ORDER_POINTS[curve.name]) {
          assert.throws(() => key.sharedSecret(curve.importPublicKey(point)), invalidKey);
          assert.throws(() => multiply(key.toBytes(), point), invalidKey);
        }
      });

      test(`${curve.name}: a non-canonical point counts as its residue, and keeps its bytes`, () => {
        const scalar = curve.generateKey().toBytes();
        for (const u of [base, base + prime, ...(curve === ecdh.X25519 ? [base + 2n ** 255n] : [])]) {
          assert.deepEqual(multiply(scalar, encode(u)), multiply(scalar));
          assert.deepEqual(curve.importPublicKey(encode(u)).toBytes(), encode(u));
        }
      });

      test(`${curve.name}: an undefined point is not the base point, and nothing is compressed`, () => {
        const key = curve.generateKey();
        assert.throws(() => multiply(key.toBytes(), undefined), { code: 'INVALID_ARGUMENT' });
        assert.throws(() => key.publicKey.toCompressedBytes(), { code: 'UNSUPPORTED' });
        assert.throws(() => curve.importCompressedPublicKey(key.publicKey.toBytes()), { code: 'UNSUPPORTED' });
      });
    }

    for (const curve of [ecdh.P256, ecdh.P384, ecdh.P521]) {
      const { Point } = NIST_CURVES[curve.name];
      const encode = (scalar) => numberToBytesBE(scalar, curve.privateKeyLength);

      test(`${curve.name}: CAVP`, needsVectors, () => {
        const field = (hex) => fromHex(hex).subarray(-curve.privateKeyLength);
        const point = (x, y) => concat(Uint8Array.of(4), field(x), field(y));
        const cases = readVectors('cavp-ecc-cdh')[curve.name];
        assert.equal(cases.length, 25);
        for (const { dIUT, QIUTx, QIUTy, QCAVSx, QCAVSy, ZIUT } of cases) {
          const key = curve.importPrivateKey(field(dIUT));
          assert.deepEqual(key.publicKey.toBytes(), point(QIUTx, QIUTy));
          assert.equal(toHex(key.sharedSecret(curve.importPublicKey(point(QCAVSx, QCAVSy)))), ZIUT);
        }
      });

      test(`${curve.name}: a scalar lies between zero and the order, not the prime`, () => {
        const order = Point.Fn.ORDER;
        for (const scalar of [
          0n,
          order,
          order + 1n,
          Point.Fp.ORDER - 1n,
          256n ** BigInt(curve.privateKeyLength) - 1n,
        ]) {
          assert.throws(() => curve.importPrivateKey(encode(scalar)), {
            ...invalidKey,
            message: /below the group's order/,
          });
        }
        for (const scalar of [1n, 255n, order - 1n]) {
          const key = curve.importPrivateKey(encode(scalar));
          assert.deepEqual(
            [key.toBytes(), key.publicKey.toBytes()],
            [encode(scalar), Point.BASE.multiply(scalar).toBytes(false)],
          );
        }
      });

      test(`${curve.name}: the identity, other encodings and points off the curve are refused`, () => {
        for (const point of [...INVALID_POINTS[curve.name], Uint8Array.of(0), Point.BASE.toBytes(true)]) {
          assert.throws(() => curve.importPublicKey(point), invalidKey);
        }
      });

      test(`${curve.name}: compression, for both signs of y and for an x that has none`, () => {
        for (const point of [Point.BASE, Point.BASE.negate()]) {
          const key = curve.importCompressedPublicKey(point.toBytes(true));
          assert.deepEqual([key.toBytes(), key.toCompressedBytes()], [point.toBytes(false), point.toBytes(true)]);
        }
        const { a, b } = Point.CURVE();
        const hasY = (x) => Point.Fp.pow(Point.Fp.create(x ** 3n + a * x + b), (Point.Fp.ORDER - 1n) / 2n) === 1n;
        const x = [1n, 2n, 3n, 4n, 5n, 6n, 7n].find((candidate) => !hasY(candidate));
        for (const [prefix, value] of [
          [2, x],
          [3, Point.Fp.ORDER],
          [4, Point.BASE.x],
          [0, 0n],
        ]) {
          assert.throws(
            () => curve.importCompressedPublicKey(concat(Uint8Array.of(prefix), encode(value))),
            invalidKey,
          );
        }
      });

      test(`${curve.name}: a shared secret keeps its leading zero`, () => {
        let point = Point.BASE;
        while (encode(point.x)[0] !== 0) point = point.add(Point.BASE);
        assert.deepEqual(
          curve.importPrivateKey(encode(1n)).sharedSecret(curve.importPublicKey(point.toBytes(false))),
          encode(point.x),
        );
      });
    }

    test('keys agree, compare by value, hide their scalar and refuse a wrong partner', () => {
      const curves = [ecdh.X25519, ecdh.X448, ecdh.P256, ecdh.P384, ecdh.P521];
      for (const [index, curve] of curves.entries()) {
        const [alice, bob, foreign] = [curve, curve, curves.at(index - 1)].map((one) => one.generateKey());
        assert.deepEqual(alice.sharedSecret(bob.publicKey), bob.sharedSecret(alice.publicKey));
        assert.ok(
          curve.importPrivateKey(alice.toBytes()).equals(alice) && !alice.equals(bob) && !alice.equals(alice.publicKey),
        );
        assert.ok(
          curve.importPublicKey(bob.publicKey.toBytes()).equals(bob.publicKey) &&
            !bob.publicKey.equals(alice.publicKey),
        );
        assert.equal(alice.curve, curve);
        assert.doesNotMatch(inspect(alice, { showHidden: true, depth: 8 }) + JSON.stringify(alice), /Array|Buffer|"0"/);
        assert.throws(() => alice.sharedSecret(foreign.publicKey), invalidKey);
        assert.throws(() => alice.sharedSecret(bob), invalidKey);
        assert.throws(() => alice.sharedSecret(bob.publicKey.toBytes()), { code: 'INVALID_ARGUMENT' });
        assert.throws(() => curve.importPrivateKey(alice.toBytes().subarray(1)), invalidKey);
      }
    });
  });
}
