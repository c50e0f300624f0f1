// Streams through all three roles, each in a process of its own.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { bytesOf, deferred, manualStream, text } from '../../ohttp/support.js';
import { startSite } from '../../support/ohttp-site.js';

const MIB = 2 ** 20;
let onRequest;
const site = await startSite((request, response) =>
  request.url === '/echo' ? request.pipe(response) : onRequest(request, response),
);
after(site.close);

/** Starts a chunked request, and gives both ends of it once it has reached the origin. */
async function begin(init) {
  const arrived = deferred();
  onRequest = (request, response) => arrived.resolve({ request, response });
  const fetched = site.client.fetch('https://api.test/', { chunked: true, ...init });
  fetched.catch(() => {});
  return { fetched, ...(await arrived.promise) };
}

/** Waits until `count` has stopped growing, and gives it. */
async function settled(count) {
  for (let before = -1; before !== count(); await sleep(700)) before = count();
  return count();
}

test('1 GiB passes through all three roles, in both directions, in under 150 MiB each', async (t) => {
  const script = fileURLToPath(new URL('transfer.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [script, JSON.stringify([site.options, 1024 * MIB])]);
  const { sent, received, peak } = JSON.parse(stdout);
  assert.equal(received, sent);
  const peakOf = ({ child }) =>
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;
  for (const [role, mebibytes] of Object.entries({
    client: peak,
    relay: peakOf(site.relay),
    gateway: peakOf(site.gateway),
  })) {
    t.diagnostic(`${role}: ${Math.round(mebibytes)} MiB`);
    assert.ok(mebibytes < 150, `the ${role} took ${mebibytes} MiB`);
  }
});

test("an answer's first event arrives before its last is sent", async () => {
  const { fetched, response } = await begin();
  response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
  const reader = (await fetched).body.getReader();
  for (const event of ['data: first\n\n', 'data: last\n\n']) {
    response.write(event);
    assert.equal(text((await reader.read()).value), event);
  }
  response.end();
  assert.equal((await reader.read()).done, true);
});

test('an origin that dies in the middle of a response is an error at the client', async () => {
  const { fetched, response } = await begin();
  response.write('half');
  const reader = (await fetched).body.getReader();
  await reader.read();
  response.destroy();
  await assert.rejects(reader.read(), {
    name: 'OhttpError',
    code: 'BAD_RESPONSE',
    message: /^the response was cut short/,
  });
});

test('cancelling or aborting at the client closes the request at the origin', async () => {
  const cancelled = await begin();
  cancelled.response.write('first');
  await (await cancelled.fetched).body.cancel();
  await once(cancelled.response, 'close');

  for (const chunked of [true, false]) {
    const controller = new AbortController();
    const { fetched, response } = await begin({ signal: controller.signal, chunked });
    controller.abort();
    await Promise.all([assert.rejects(fetched, { name: 'AbortError' }), once(response, 'close')]);
  }
});

test('a client that does not read holds the origin back', async () => {
  const { fetched, response } = await begin();
  let written = 0;
  function write(error) {
    written += MIB;
    if (!error && written < 512 * MIB) response.write(Buffer.alloc(MIB), write);
  }
  write();
  const { body } = await fetched;
  assert.ok((await settled(() => written)) < 128 * MIB, `${written} bytes`);
  await body.cancel();
});

test('an origin that does not read holds the client back, and its early answer arrives and ends the upload', async () => {
  let pulled = 0;
  const cancelled = deferred();
  function pull(controller) {
    pulled += MIB;
    if (pulled < 512 * MIB) controller.enqueue(new Uint8Array(MIB));
    else controller.close();
  }
  const { fetched, response } = await begin({
    method: 'POST',
    body: new ReadableStream({ pull, cancel: cancelled.resolve }),
  });
  assert.ok((await settled(() => pulled)) < 128 * MIB, `${pulled} bytes`);
  response.writeHead(413).end('enough');
  assert.equal(await (await fetched).text(), 'enough');
  await cancelled.promise;
});

test('an upload that fails at the client is never complete at the origin', async () => {
  const upload = manualStream();
  upload.write('half');
  const { fetched, request } = await begin({ method: 'POST', body: upload.stream });
  upload.fail(new Error('the disk failed'));
  await Promise.all([
    assert.rejects(fetched, /the disk failed/),
    assert.rejects(bytesOf(request), { code: 'ECONNRESET' }),
  ]);
});

test('several whole messages near the limit pass at once', async () => {
  const body = Buffer.alloc(8 * MIB - 1024, 'x');
  const echo = async () =>
    Buffer.from(await (await site.client.fetch('https://api.test/echo', { method: 'POST', body })).arrayBuffer());
  for (const echoed of await Promise.all(Array.from({ length: 5 }, echo))) assert.ok(echoed.equals(body));
});
