// Padding of messages whose content is still on its way.

import assert from 'node:assert/strict';
import test from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { BHttpDecoder } from 'bhttp-js';
import { decodeBinaryRequest, decodeBinaryResponse } from 'hpkit/ohttp';
import { encodeStream } from '../../dist/ohttp/bhttp/encode.js';
import { concat } from '../support/bytes.js';
import { get, manualStream, piecesOf, text } from './support.js';

const response = (content, headers = []) => ({ informational: [], status: 200, headers, content, trailers: [] });

test('a head of any length is filled to a block and leaves at once, and its reader sees no filler', async () => {
  const lengths = [...Array(200).keys(), ...Array.from({ length: 200 }, (_, i) => 16_250 + i)];
  for (const padding of [2, 64, 100, 1024, 32_768]) {
    for (const length of lengths) {
      const headers = [['a', 'x'.repeat(length)]];
      const { value: head } = await encodeStream(response(manualStream().stream, headers), padding).next();
      assert.equal(head.length % padding, 0, `${padding}, ${length}`);
      assert.deepEqual(decodeBinaryResponse(head).headers, headers);
    }
  }
});

test("a head stays within its readers' limits, however large the block or the head is", async () => {
  const headOf = async (message) => (await encodeStream(message, 1 << 20).next()).value;
  const { stream } = manualStream();
  assert.equal((await headOf(response(stream))).length, 32_768);
  const request = await headOf(get({ method: 'POST', headers: [], content: stream, trailers: [] }));
  assert.deepEqual([request.length, decodeBinaryRequest(request).headers], [4096, []]);
  for (const headers of [[['a', 'x'.repeat(65_520)]], Array(512).fill(['a', 'b'])]) {
    assert.deepEqual(decodeBinaryResponse(await headOf(response(stream, headers))).headers, headers);
  }
});

test('a live stream sends a byte every ten seconds, whatever the sizes of its events, and a silent one stops', async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  for (const size of [1, 100]) {
    const [events, start, seen, chunks] = [manualStream(), now, [], []];
    const reading = (async () => {
      for await (const chunk of encodeStream(response(events.stream), 1024, 60_000)) {
        seen.push([(now - start) / 1000, chunk.length]);
        chunks.push(chunk);
      }
    })();
    for (let second = 0; second < 400; second++) {
      if (second === 59 || second === 118) events.write('e'.repeat(size));
      await setImmediate();
      now += 1000;
      t.mock.timers.tick(1000);
      await setImmediate();
    }
    events.end();
    await reading;
    assert.deepEqual(seen, [[0, 1024], ...Array.from({ length: 17 }, (_, i) => [10 * (i + 1), 1]), [400, 1024]]);
    assert.equal(text(decodeBinaryResponse(concat(...chunks)).content), 'e'.repeat(2 * size));
  }
});

test('bhttp-js reads a padded stream', async () => {
  const content = ReadableStream.from([Buffer.from('one'), Buffer.alloc(40_000, 'x')]);
  const message = concat(...(await piecesOf(encodeStream(response(content, [['a', 'b']]), 256, 60_000))));
  const read = new BHttpDecoder().decodeResponse(message);
  assert.deepEqual([message.length % 256, read.headers.get('a'), (await read.text()).length], [0, 'b', 40_003]);
});
