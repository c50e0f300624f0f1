import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { EXPORT_ONLY, postQuantumSuite, SHAKE128, Suite, classicSuite as suite } from 'hpkit';
import { externalKey } from 'hpkit/keys';
import { openStream, sealStream } from 'hpkit/stream';
import { concat, utf8 } from '../support/bytes.js';
import { CHUNK, cut, drain, framesOf, pattern, streamInfo, through } from './support.js';

const key = suite.kem.generateKey();
const sender = suite.kem.generateKey();
const psk = { id: 'ours', key: pattern(32) };

test('every length around a chunk boundary comes back, with the overhead that the format states', async () => {
  for (const length of [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 3 * CHUNK + 5]) {
    const sealed = await through(sealStream(suite, key.publicKey), ...cut(pattern(length), 50_000));
    assert.equal(sealed.length, 32 + length + 20 * Math.floor(length / CHUNK) + 17);
    assert.deepEqual(await through(openStream(suite, key), sealed), pattern(length));
  }
});

test('the output is enc, 64 KiB chunks and a final one, which a plain context opens', async () => {
  const plaintext = pattern(CHUNK + 3);
  const sealed = await through(sealStream(suite, key.publicKey, { info: 'files' }), ...cut(plaintext, 1000));
  const recipient = suite.setupRecipient(key, sealed.subarray(0, 32), { info: streamInfo('files') });
  const end = 36 + CHUNK + 16;
  assert.deepEqual([...sealed.subarray(32, 36), sealed[end]], [0x80, 0x01, 0x00, 0x10, 0]);
  assert.deepEqual(recipient.open(sealed.subarray(36, end)), plaintext.subarray(0, CHUNK));
  assert.deepEqual(recipient.open(sealed.subarray(end + 1), { aad: 'final' }), plaintext.subarray(CHUNK));
});

test('the frozen sample opens', async () => {
  const sample = readFileSync(new URL('fixtures/v1.sealed', import.meta.url));
  const recipient = postQuantumSuite.kem.importPrivateKey(pattern(32));
  const opened = await through(openStream(postQuantumSuite, recipient, { info: 'frozen sample' }), sample);
  assert.deepEqual(opened, pattern(CHUNK + 100));
});

test('the reader takes chunks of 1 byte to 1 MiB, at each width of length', async () => {
  const plaintexts = [1, 47, 48, 16367, 16368, 2 ** 20, 2 ** 20].map(pattern);
  const sealed = concat(...framesOf(suite, key.publicKey, plaintexts));
  assert.deepEqual(await through(openStream(suite, key), ...cut(sealed, 70_001)), concat(...plaintexts));
});

test('input may come byte by byte, with empty pieces, and as any kind of bytes', async () => {
  const sealed = concat(...framesOf(suite, key.publicKey, [pattern(5), pattern(100), pattern(7)]));
  const expected = concat(pattern(5), pattern(100), pattern(7));
  assert.deepEqual(await through(openStream(suite, key), ...cut(sealed, 1, 0)), expected);
  const views = [sealed.slice(0, 9).buffer, new DataView(sealed.buffer, 9, 11), Buffer.from(sealed.subarray(20))];
  assert.deepEqual(await through(openStream(suite, key), ...views), expected);
  await assert.rejects(through(sealStream(suite, key.publicKey), 'text'), { code: 'INVALID_ARGUMENT' });
});

test('each of the four modes opens its own streams and no other', async () => {
  const modes = [{}, { psk }, { senderKey: sender }, { psk, senderKey: sender }];
  const mirror = (mode) => (mode.senderKey ? { ...mode, senderKey: sender.publicKey } : mode);
  for (const sealing of modes) {
    const sealed = await through(sealStream(suite, key.publicKey, sealing), pattern(CHUNK + 1));
    for (const opening of modes) {
      const { bytes, error } = await drain(openStream(suite, key, mirror(opening)), [sealed]);
      assert.equal(error?.code, opening === sealing ? undefined : 'OPEN_FAILED');
      assert.deepEqual(bytes, pattern(opening === sealing ? CHUNK + 1 : 0));
    }
  }
});

test('a key that answers with a promise opens a stream', async () => {
  const remote = externalKey(key.publicKey, { decapsulate: async (enc) => suite.kem.decapsulate(key, enc) });
  const sealed = await through(sealStream(suite, key.publicKey), pattern(CHUNK + 1));
  assert.deepEqual(await through(openStream(suite, remote), ...cut(sealed, 20, 9000)), pattern(CHUNK + 1));
});

test('wrong arguments throw at once, and never choose a weaker mode', () => {
  for (const [make, right, wrong] of [
    [sealStream, key.publicKey, key],
    [openStream, key, key.publicKey],
  ]) {
    assert.throws(() => make(suite, right, { aad: 'x' }), { code: 'INVALID_ARGUMENT', message: /use info/ });
    for (const options of [{ psk: undefined }, { senderKey: undefined }, { sender }, null, Promise.resolve({})]) {
      assert.throws(() => make(suite, right, options), { code: 'INVALID_ARGUMENT' });
    }
    assert.throws(() => make(suite, right, {}, utf8('aad')), { code: 'INVALID_ARGUMENT' });
    assert.throws(() => make({}, right), { code: 'INVALID_ARGUMENT' });
    assert.throws(() => make(suite, wrong), { code: 'INVALID_KEY' });
    assert.throws(() => make(suite, right, { senderKey: right }), { code: 'INVALID_KEY' });
    assert.throws(() => make(new Suite(suite.kem, suite.kdf, EXPORT_ONLY), right), { code: 'UNSUPPORTED' });
    const oneStage = new Suite(suite.kem, SHAKE128, suite.aead);
    assert.throws(() => make(oneStage, right, { info: pattern(65_520) }), /info .* 65519 bytes/);
  }
});

test('options are copied, a written buffer may be reused, and each piece of output owns its memory', async () => {
  const options = () => ({ info: utf8('purpose'), psk: { id: utf8('id'), key: pattern(32) } });
  const given = options();
  const { readable, writable } = sealStream(suite, key.publicKey, given);
  for (const bytes of [given.info, given.psk.id, given.psk.key]) bytes.fill(0);

  const sealed = new Response(readable).arrayBuffer();
  const writer = writable.getWriter();
  const buffer = new Uint8Array(40_000);
  for (const piece of cut(pattern(160_000), buffer.length)) {
    buffer.set(piece);
    await writer.write(buffer);
  }
  buffer.fill(0);
  await writer.close();

  const { bytes, output } = await drain(openStream(suite, key, options()), [await sealed]);
  assert.deepEqual(bytes, pattern(160_000));
  for (const piece of output) assert.equal(piece.buffer.byteLength, piece.length);
});

for (const [name, streams] of [
  ['sealing', () => [sealStream(suite, key.publicKey)]],
  ['opening', () => [sealStream(suite, key.publicKey), openStream(suite, key)]],
]) {
  test(`${name} pulls no more than the reader takes, and passes a cancellation back`, async () => {
    let pulls = 0;
    let onCancel;
    const cancelled = new Promise((resolve) => {
      onCancel = resolve;
    });
    const source = new ReadableStream({
      pull: (controller) => (++pulls < 1000 ? controller.enqueue(pattern(CHUNK)) : controller.close()),
      cancel: onCancel,
    });
    const reader = streams()
      .reduce((readable, stream) => readable.pipeThrough(stream), source)
      .getReader();
    await reader.read();
    for (let turn = 0; turn < 50; turn++) await setImmediate();
    assert.ok(pulls <= 6, `pulled ${pulls} chunks`);
    await reader.cancel('enough');
    assert.equal(await cancelled, 'enough');
  });
}

test('a source that fails gets no final chunk, so what was written does not open', async () => {
  const { readable, writable } = sealStream(suite, key.publicKey);
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const written = writer.write(pattern(CHUNK + 5));
  const pieces = [];
  while (concat(...pieces).length < 36 + CHUNK + 16) pieces.push((await reader.read()).value);
  await written;
  await writer.abort(new Error('the disk failed'));
  await assert.rejects(reader.read(), /the disk failed/);
  await assert.rejects(through(openStream(suite, key), ...pieces), { code: 'OPEN_FAILED' });
});

test('a piece that is out of bounds, or shrinks while it is sealed, fails the stream', async () => {
  for (const tracksLength of [false, true]) {
    const buffer = new ArrayBuffer(40 * CHUNK, { maxByteLength: 40 * CHUNK });
    const piece = new Uint8Array(buffer, 1, tracksLength ? undefined : 39 * CHUNK);
    const { readable, writable } = sealStream(suite, key.publicKey);
    const written = writable.getWriter().write(piece);
    await readable.getReader().read();
    buffer.resize(30 * CHUNK);
    await assert.rejects(written, { code: 'INVALID_ARGUMENT', message: /shrank/ });
    buffer.resize(0);
    for (const stream of [sealStream(suite, key.publicKey), openStream(suite, key)]) {
      await assert.rejects(through(stream, piece), { code: 'INVALID_ARGUMENT', message: /out of bounds/ });
    }
  }
});
