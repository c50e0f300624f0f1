import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import {
  AES_128_GCM,
  aeads,
  CHACHA20_POLY1305,
  classicSuite,
  DHKEM_X25519,
  HKDF_SHA256,
  kdfs,
  kems,
  Suite,
} from 'hpkit';
import {
  KeyConfig,
  openChunkedRequest,
  openRequest,
  openRequestAsync,
  sealChunkedRequest,
  sealRequest,
  sealRequestAsync,
} from 'hpkit/ohttp';
import { Pieces } from '../../dist/ohttp/streams.js';
import { varint } from '../../dist/ohttp/wire.js';
import { concat, flipBit, toHex, utf8 } from '../support/bytes.js';
import { bytesOf, manualStream, newKey, piecesOf, text } from './support.js';

const INVALID = { name: 'OhttpError', code: 'INVALID_MESSAGE' };
const key = newKey();

test('every KEM, HKDF and cipher makes a round trip, whole and chunked', async () => {
  const hkdfs = kdfs.filter(({ oneStage }) => !oneStage);
  const ciphers = aeads.filter(({ keyLength }) => keyLength > 0);
  for (const [i, kem] of kems.entries()) {
    const suite = new Suite(kem, hkdfs[i % 3], ciphers[Math.floor(i / 3) % 3]);
    const own = newKey(suite);
    const sealed = await sealRequestAsync(own.config, 'request');
    const opened = await openRequestAsync(own, sealed.message);
    const response = await opened.sealResponseAsync('response');
    assert.equal(response.length, Math.max(suite.aead.keyLength, 12) + 8 + 16);
    assert.deepEqual([text(opened.request), text(await sealed.openResponseAsync(response))], ['request', 'response']);

    const chunked = await sealChunkedRequest(own.config, [utf8('re'), utf8('quest')]);
    const received = await openChunkedRequest(own, chunked.message);
    assert.equal(text(await bytesOf(received.request)), 'request');
    assert.equal(text(await bytesOf(chunked.openResponse(received.sealResponse(utf8('response'))))), 'response');
  }
});

test('each request has a new context, and each response a new nonce', () => {
  const [first, second] = [sealRequest(key.config, 'x'), sealRequest(key.config, 'x')];
  const opened = openRequest(key, first.message);
  assert.notDeepEqual(opened.enc, openRequest(key, second.message).enc);
  assert.notDeepEqual(opened.sealResponse('y'), opened.sealResponse('y'));
  assert.throws(() => second.openResponse(opened.sealResponse('y')), INVALID);
});

test('a request for another key id or suite is UNKNOWN_KEY', () => {
  const [aes, chaCha] = [AES_128_GCM, CHACHA20_POLY1305].map((aead) => new Suite(DHKEM_X25519, HKDF_SHA256, aead));
  const withSuites = (keyId, suites) => ({ ...key, config: new KeyConfig(keyId, suites, key.config.publicKey) });
  const { message } = sealRequest(withSuites(1, [aes, chaCha]).config, 'x', { suite: chaCha });
  assert.equal(text(openRequest(withSuites(1, [aes, chaCha]), message).request), 'x');
  assert.throws(() => openRequest(withSuites(1, aes), message), { code: 'UNKNOWN_KEY' });
  assert.throws(() => openRequest(withSuites(2, chaCha), message), { code: 'UNKNOWN_KEY' });
  assert.throws(() => sealRequest(withSuites(1, aes).config, 'x', { suite: chaCha }), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => openRequest({ ...key, privateKey: newKey().privateKey }, message), { code: 'INVALID_KEY' });
});

test('keys that share an id are tried in turn', async () => {
  const keys = [newKey(classicSuite, 1), key];
  assert.equal(text(openRequest(keys, sealRequest(key.config, 'x').message).request), 'x');
  assert.equal(text((await openRequestAsync(keys, sealRequest(key.config, 'x').message)).request), 'x');
  const { message } = await sealChunkedRequest(key.config, utf8('x'));
  assert.equal(text(await bytesOf((await openChunkedRequest(keys, message)).request)), 'x');
});

test('a whole message that is changed or cut does not open', () => {
  const sealed = sealRequest(key.config, 'request');
  const response = openRequest(key, sealed.message).sealResponse('response');
  for (let i = 0; i < sealed.message.length; i++) {
    assert.throws(() => openRequest(key, flipBit(sealed.message, 8 * i)), {
      code: i < 7 ? 'UNKNOWN_KEY' : 'INVALID_MESSAGE',
    });
    assert.throws(() => openRequest(key, sealed.message.subarray(0, i)), INVALID);
  }
  for (let i = 0; i < response.length; i++) {
    assert.throws(() => sealed.openResponse(flipBit(response, 8 * i)), INVALID);
    assert.throws(() => sealed.openResponse(response.subarray(0, i)), INVALID);
  }
});

test('labels keep other content, and the two forms, apart', async () => {
  const labels = { request: 'application/dns-message request', response: 'application/dns-message response' };
  const sealed = sealRequest(key.config, 'x', { labels });
  assert.equal(text(sealed.openResponse(openRequest(key, sealed.message, { labels }).sealResponse('y'))), 'y');
  assert.throws(() => openRequest(key, sealed.message), INVALID);
  const otherResponse = openRequest(key, sealed.message, { labels: { ...labels, response: 'other' } }).sealResponse(
    'y',
  );
  assert.throws(() => sealed.openResponse(otherResponse), INVALID);
  assert.throws(() => sealRequest(key.config, 'x', { labels: undefined }), { code: 'INVALID_ARGUMENT' });

  const { message } = sealRequest(key.config, 'x');
  await assert.rejects(openChunkedRequest(key, [message.subarray(0, 39), varint(17), message.subarray(39)]), INVALID);
  const chunked = await bytesOf((await sealChunkedRequest(key.config, utf8('x'), { labels })).message);
  assert.equal(text(await bytesOf((await openChunkedRequest(key, chunked, { labels })).request)), 'x');
  await assert.rejects(openChunkedRequest(key, chunked), INVALID);
});

test('asynchronous calls read their inputs before they wait, and no secret shows', async () => {
  const plaintext = utf8('request');
  const sealing = sealRequestAsync(key.config, plaintext);
  plaintext.fill(0);
  const sealed = await sealing;
  const opening = openRequestAsync(key, sealed.message);
  sealed.message.fill(0);
  const opened = await opening;
  assert.equal(text(opened.request), 'request');
  assert.doesNotMatch(inspect([sealed, opened], { showHidden: true, depth: 9 }), /secret/i);
});

/** A chunked request, made here so that its chunks can be any that a peer might send. */
function handMade() {
  const [suite] = key.config.suites;
  const header = sealRequest(key.config, '').message.subarray(0, 7);
  const context = suite.setupSender(key.config.publicKey, {
    info: concat(utf8('message/bhttp chunked request\0'), header),
  });
  return {
    start: concat(header, context.enc),
    chunk: (data, lengthOf = varint) => concat(lengthOf(data.length + 16), context.seal(data)),
    final: (data = '') => concat(varint(0), context.seal(data, { aad: 'final' })),
  };
}

async function released(...parts) {
  const pieces = [];
  try {
    for await (const piece of (await openChunkedRequest(key, parts)).request) pieces.push(text(piece));
    return pieces;
  } catch (error) {
    return [...pieces, error.code];
  }
}

test('only authenticated chunks are released, and a cut stream is an error', async () => {
  const { start, chunk, final } = handMade();
  const [a, b, end] = [chunk('a'), chunk('b'), final('c')];
  assert.deepEqual(await released(start, a, b, end), ['a', 'b', 'c']);
  assert.deepEqual(await released(start, a, flipBit(b, 8), end), ['a', 'INVALID_MESSAGE']);
  assert.deepEqual(await released(start, b, a, end), ['INVALID_MESSAGE']);
  assert.deepEqual(await released(start, a, end), ['a', 'INVALID_MESSAGE']);
  assert.deepEqual(
    await released(start, a, varint(0), b.subarray(1)),
    ['a', 'INVALID_MESSAGE'],
    'a chunk called final',
  );
  assert.deepEqual(await released(start, a, b, varint(17), end.subarray(1)), ['a', 'b', 'INVALID_MESSAGE']);
  assert.deepEqual(await released(start, a, b, end, utf8('!')), ['a', 'b', 'INVALID_MESSAGE']);
  const whole = concat(start, a, b, end);
  for (let length = 0; length < whole.length; length++) {
    assert.equal((await released(whole.subarray(0, length))).at(-1), 'INVALID_MESSAGE', `${length} bytes`);
  }
});

test('an empty chunk is never sent, and is refused unless it is the final one', async () => {
  const { start, chunk, final } = handMade();
  assert.deepEqual(await released(start, chunk('a'), chunk(''), final()), ['a', 'INVALID_MESSAGE']);
  const { message } = await sealChunkedRequest(key.config, [utf8(''), utf8('a'), utf8('')]);
  assert.deepEqual(await released(await bytesOf(message)), ['a']);
});

test('chunks of at most 16,384 bytes are sent, and of up to 1 MiB received, with lengths in any form', async () => {
  const { message } = await sealChunkedRequest(key.config, new Uint8Array(40_000));
  const lengths = (await piecesOf((await openChunkedRequest(key, message)).request)).map(({ length }) => length);
  assert.deepEqual(lengths, [16_384, 16_384, 7232]);

  const { start, chunk, final } = handMade();
  const long = (length) => Buffer.from((0xc000000000000000n + BigInt(length)).toString(16), 'hex');
  const largest = 'x'.repeat(2 ** 20);
  const parts = [start, chunk('a', long), chunk(largest), long(0), final('b').subarray(1)];
  assert.deepEqual(await released(...parts), ['a', largest, 'b']);
  assert.deepEqual(await released(start, varint(2 ** 20 + 17)), ['TOO_LARGE']);
  assert.deepEqual(await released(start, varint(0), new Uint8Array(2 ** 20 + 17)), ['TOO_LARGE']);
});

test('a source that is cancelled while it is read does not look as if it had ended', async () => {
  const pieces = new Pieces(manualStream().stream);
  const next = pieces.next();
  pieces.cancel();
  await assert.rejects(next, INVALID);
});

test('a source that fails leaves no final chunk, and cancelling the result cancels the source', async () => {
  const failing = manualStream();
  const reader = (await sealChunkedRequest(key.config, failing.stream)).message.getReader();
  assert.equal(toHex((await reader.read()).value.subarray(0, 3)), '010020');
  failing.fail(new Error('the disk failed'));
  await assert.rejects(reader.read(), /the disk failed/);

  const idle = manualStream();
  const waiting = (await sealChunkedRequest(key.config, idle.stream)).message.getReader();
  await waiting.read();
  const pending = waiting.read();
  await waiting.cancel();
  await idle.cancelled;
  assert.equal((await pending).done, true);
});
