// Ed448 (RFC 8032 §5.2.5 to §5.2.7), written with nothing but the group's public calls.

import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import { test } from 'node:test';
import { HpkeError, Point, Scalar } from 'hpkit/edwards448';
import { concat, flipBit, fromHex, utf8 } from '../support/bytes.js';
import { bytesOf, fc, forAll } from '../support/property.js';
import { needsVectors, readVectors } from '../support/vectors.js';

const shake256 = (outputLength, ...parts) =>
  crypto
    .createHash('shake256', { outputLength })
    .update(concat(...parts))
    .digest();
const dom4 = (phflag, context) => concat(utf8('SigEd448'), Uint8Array.of(phflag, context.length), context);
const PURE = dom4(0, new Uint8Array(0));
const hashToScalar = (...parts) => Scalar.fromUniformBytes(shake256(114, ...parts));

function sign(seed, M, dom = PURE) {
  const h = shake256(114, seed);
  const s = Scalar.fromClampedBytes(h.subarray(0, 57));
  const A = Point.multiplyBase(s).toBytes();
  const r = hashToScalar(dom, h.subarray(57), M);
  const R = Point.multiplyBase(r).toBytes();
  const S = hashToScalar(dom, R, A, M).multiplyAdd(s, r);
  return { publicKey: A, signature: concat(R, S.toBytes()) };
}

function verify(publicKey, M, signature, dom = PURE) {
  try {
    const A = Point.fromBytes(publicKey);
    const R = Point.fromBytes(signature.subarray(0, 57));
    const S = Scalar.fromCanonicalBytes(signature.subarray(57));
    const k = hashToScalar(dom, signature.subarray(0, 57), publicKey, M);
    // [4][S]B = [4]R + [4][k]A
    return Point.doubleMultiplyBaseVartime(k, A.negate(), S).subtract(R).double().double().equals(Point.IDENTITY);
  } catch (error) {
    if (error instanceof HpkeError) return false;
    throw error;
  }
}

test('signatures are those of RFC 8032, for Ed448 and Ed448ph', needsVectors, () => {
  const vectors = readVectors('rfc8032-ed448');
  assert.equal(vectors.length, 11);
  for (const vector of vectors) {
    const prehashed = vector.algorithm === 'Ed448ph';
    const M = prehashed ? shake256(64, fromHex(vector.message)) : fromHex(vector.message);
    const dom = dom4(Number(prehashed), fromHex(vector.context));
    const expected = { publicKey: fromHex(vector.public_key), signature: fromHex(vector.signature) };
    assert.deepEqual(sign(fromHex(vector.secret_key), M, dom), expected);
    assert.equal(verify(expected.publicKey, M, expected.signature, dom), true);
  }
});

test('signatures are those of node:crypto, and a changed bit fails in both', () =>
  forAll([bytesOf(57), bytesOf(1, 200), fc.nat(8 * 114 - 1)], 12, (seed, M, bit) => {
    const der = concat(fromHex('3047020100300506032b6571043b0439'), seed);
    const theirs = crypto.createPrivateKey({ format: 'der', type: 'pkcs8', key: der });
    const { publicKey, signature } = sign(seed, M);
    assert.equal(Buffer.from(publicKey).toString('base64url'), theirs.export({ format: 'jwk' }).x);
    assert.deepEqual(signature, new Uint8Array(crypto.sign(null, M, theirs)));
    assert.equal(verify(publicKey, M, signature), true);
    assert.equal(verify(publicKey, flipBit(M, bit), signature), false);
    assert.equal(verify(publicKey, M, flipBit(signature, bit)), false);
    assert.equal(crypto.verify(null, M, theirs, flipBit(signature, bit)), false);
  }));
