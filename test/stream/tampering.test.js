import assert from 'node:assert/strict';
import { test } from 'node:test';
import { classicSuite as suite } from 'hpkit';
import { openStream, sealStream } from 'hpkit/stream';
import { concat, flipBit, utf8 } from '../support/bytes.js';
import { drain, framesOf, pattern, through, varint } from './support.js';

const key = suite.kem.generateKey();
const plaintexts = [utf8('one '), pattern(60), utf8('three '), utf8('end')];
const [enc, first, second, third, final] = framesOf(suite, key.publicKey, plaintexts);
const whole = concat(enc, first, second, third, final);

/** Fails with the one wording, having released no more than the first `chunks` of the plaintext. */
async function assertRefused(pieces, chunks) {
  const { bytes, error } = await drain(openStream(suite, key), pieces);
  assert.equal(error?.code, 'OPEN_FAILED');
  assert.equal(error.message, 'the message could not be opened');
  assert.deepEqual(bytes, concat(...plaintexts.slice(0, chunks)).subarray(0, bytes.length));
}

const chunksBefore = (offset) =>
  [[first], [first, second], [first, second, third]].filter((frames) => concat(enc, ...frames).length <= offset).length;

test('the stream that the other tests spoil opens', async () => {
  assert.deepEqual(await through(openStream(suite, key), whole), concat(...plaintexts));
});

test('truncation at any byte is an error', async () => {
  for (let length = 0; length < whole.length; length++)
    await assertRefused([whole.subarray(0, length)], chunksBefore(length));
});

test('a change to any byte is an error, and its chunk is not released', async () => {
  for (let at = 0; at < whole.length; at++) await assertRefused([flipBit(whole, 8 * at + (at % 7))], chunksBefore(at));
});

test('reordered, repeated and dropped chunks, and trailing bytes, are errors', async () => {
  await assertRefused([enc, second, first, third, final], 0);
  await assertRefused([enc, first, first, second, third, final], 1);
  await assertRefused([enc, first, third, final], 1);
  await assertRefused([enc, first, second, final], 2);
  await assertRefused([whole, Uint8Array.of(0)], 3);
  await assertRefused([whole, whole], 3);
});

test('a chunk cannot pass for the final one, nor the final one for a chunk', async () => {
  await assertRefused([enc, first, second, Uint8Array.of(0), third.subarray(1)], 2);
  await assertRefused([enc, first, second, third, varint(final.length - 1), final.subarray(1)], 3);
});

test('a chunk cannot pass for a whole message, nor a whole message for a stream', async () => {
  assert.throws(() => suite.open(key, { enc, ciphertext: first.subarray(1) }), { code: 'OPEN_FAILED' });
  const message = suite.seal(key.publicKey, 'whole', { aad: 'final' });
  await assertRefused([message.enc, Uint8Array.of(0), message.ciphertext], 0);
});

test('another info is an error', async () => {
  await assertRefused([await through(sealStream(suite, key.publicKey, { info: 'other' }), pattern(9))], 0);
});

test('a length that is not in its shortest encoding is an error', async () => {
  for (const width of [2, 4, 8])
    await assertRefused(framesOf(suite, key.publicKey, [pattern(1), pattern(1)], { width }), 0);
  await assertRefused(framesOf(suite, key.publicKey, [pattern(16367), pattern(1)], { width: 4 }), 0);
  await assertRefused([enc, first, second, third, varint(0, 2), final.subarray(1)], 3);
});

test('a genuine chunk that is empty or over 1 MiB is an error', async () => {
  await assertRefused(framesOf(suite, key.publicKey, [pattern(0), pattern(1)]), 0);
  await assertRefused(framesOf(suite, key.publicKey, [pattern(2 ** 20 + 1), pattern(1)]), 0);
  await assertRefused(framesOf(suite, key.publicKey, [pattern(2 ** 20 + 1)]), 0);
});

test('an over-long chunk is refused without waiting for its end', async () => {
  const lengths = [varint(2 ** 20 + 17), varint(2 ** 30 - 1), varint(2 ** 53, 8)];
  for (const start of [...lengths, concat(Uint8Array.of(0), pattern(2 ** 20 + 17))]) {
    const { readable, writable } = openStream(suite, key);
    const refusal = { code: 'OPEN_FAILED' };
    await Promise.all([
      assert.rejects(readable.getReader().read(), refusal),
      assert.rejects(writable.getWriter().write(concat(enc, start)), refusal),
    ]);
  }
});
