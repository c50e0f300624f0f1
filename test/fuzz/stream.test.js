import assert from 'node:assert/strict';
import { test } from 'node:test';
import { classicSuite as suite } from 'hpkit';
import { openStream, sealStream } from 'hpkit/stream';
import { Cutter } from '../../dist/stream/cutter.js';
import { CHUNK, cut, drain, framesOf, pattern, through } from '../stream/support.js';
import { concat } from '../support/bytes.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const key = suite.kem.generateKey();
const plaintexts = [pattern(3), pattern(70), pattern(1), pattern(9)];
const sample = concat(...framesOf(suite, key.publicKey, plaintexts));
const cutsUpTo = (min, max) => fc.array(fc.integer({ min, max }), { minLength: 1, maxLength: 4 });

test('only the very stream that was sealed opens, and all that is released is a prefix of it', () =>
  forAll([fc.oneof(mutationsOf([sample]), bytesOf(0, 200)), cutsUpTo(10, 200)], 300, async (input, lengths) => {
    const { bytes, error } = await drain(openStream(suite, key), cut(input, ...lengths));
    assert.equal(error?.code, Buffer.compare(input, sample) === 0 ? undefined : 'OPEN_FAILED');
    assert.deepEqual(bytes, concat(...plaintexts).subarray(0, bytes.length));
  }));

test('where the input is cut makes no difference', () =>
  forAll([fc.nat(3 * CHUNK), cutsUpTo(2000, 2 * CHUNK)], 20, async (length, lengths) => {
    const sealed = await through(sealStream(suite, key.publicKey), ...cut(pattern(length), ...lengths));
    assert.deepEqual(await through(openStream(suite, key), ...cut(sealed, ...lengths)), pattern(length));
  }));

test('memory follows the bytes that came, not the length that was claimed', () => {
  const cutter = new Cutter();
  cutter.feed(pattern(10));
  assert.equal(cutter.take(2 ** 20), undefined);
  assert.ok(cutter.takeRest().buffer.byteLength <= 20);
});
