// Long bodies from a client through a relay to a service. The kernel's buffers alone may hold tens of megabytes.

import assert from 'node:assert/strict';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { http2Session, httpsClient, post, responseOf, serve, startPost } from '../../support/odoh-servers.js';
import { longStream, manualStream, nextText, startChain, TestService, WAYS } from '../../support/odoh-streams.js';
import { until } from '../../support/until.js';

/** Waits until `read` has given the same for a while, and gives that. */
async function settled(read) {
  for (let before; before !== read(); await sleep(300)) before = read();
  return read();
}

for (const way of WAYS) {
  const name = way === 'fetch' ? way : `HTTP/${way}`;

  test(`${name}: a reader that pauses holds up the sender, and then gets everything`, async (t) => {
    const download = longStream(8192);
    const { open } = await startChain(way, t, () => download.stream);
    const response = await open(Buffer.from('x'));
    assert.ok((await settled(() => download.sent)) < 128 << 20);
    download.count = (download.sent >> 16) + 100;
    let length = 0;
    for await (const chunk of response.body) length += chunk.length;
    assert.equal(length, download.count << 16);
  });

  test(`${name}: a service that does not read holds up the client, and can answer early`, async (t) => {
    const upload = longStream(8192);
    const reply = manualStream();
    const { open, idle } = await startChain(way, t, () => reply.stream);
    reply.write('no');
    const reader = (await open(upload.stream)).body.getReader();
    assert.equal(await nextText(reader), 'no');
    assert.ok((await settled(() => upload.sent)) < 128 << 20);
    await reader.cancel();
    // In HTTP/1.1 the news that a client has left waits behind its unread body, so only a write brings it.
    await until(() => reply.isCancelled || (way !== 2 && reply.write('x')));
    await idle();
  });
}

test('long whole messages share a connection without using up its memory', async (t) => {
  const listener = await serve(t, new TestService(({ body }) => body, { streamed: false, maxLength: 8 << 20 }));
  const client = httpsClient(t);
  const request = { url: new URL(listener.url), method: 'POST', headers: {}, maxLength: 8 << 20, timeout: 60_000 };
  const send = async (body) => (await client.send({ ...request, body, atMostOnce: true })).body.length;
  await send(new Uint8Array(1));
  const lengths = await Promise.all(Array.from({ length: 5 }, () => send(new Uint8Array(6 << 20))));
  assert.deepEqual([lengths, listener.connections], [Array(5).fill(6 << 20), 1]);
});

test('a long whole message gets more time for as long as it makes progress, and counts as several', async (t) => {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const service = new TestService(({ body }) => released.then(() => body), { streamed: false, maxLength: 8 << 20 });
  const listener = await serve(t, service, { requestTimeout: 2000, maxRequests: 8 });
  const session = http2Session(t, listener);
  const stream = startPost(session);
  const response = responseOf(stream);
  for (let i = 0; i < 8; i++) await sleep(400, stream.write(new Uint8Array(256 << 10)));
  stream.end();
  await until(() => listener.requests === 1);
  assert.equal((await post(session)).status, 503);
  release();
  assert.equal((await response).body.length, 2 << 20);
});
