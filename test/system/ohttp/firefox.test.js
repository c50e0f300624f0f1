import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { bytesOf } from '../../ohttp/support.js';
import { runInFirefox } from '../../support/firefox.js';
import { startSite } from '../../support/ohttp-site.js';
import { certificates } from '../../support/service.js';

let stream;
async function onRequest(request, response) {
  if (request.url === '/events') {
    stream = response;
    return response.write('first');
  }
  if (request.url === '/cut') stream.destroy();
  const { length } = await bytesOf(request);
  response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(`${length}`));
}

const cors = 'cors = ["*"]';
const site = await startSite(onRequest, { keys: 'profiles = [{ kem = "X-Wing" }]', more: cors, relay: cors });
after(site.close);

async function inPage({ OhttpClient }, options) {
  const native = fetch;
  let keyFetches = 0;
  globalThis.fetch = (url, init) => {
    if (init.method === 'GET') keyFetches++;
    return native(url, init);
  };
  const client = new OhttpClient(options);
  const failure = ({ code, message }) => `${code}: ${message}`;
  const post = (fetch, body, chunked = true) =>
    fetch('https://api.test/', { method: 'POST', body, chunked }).then((response) => response.text(), failure);
  const blob = (length) => new Blob([new Uint8Array(length)]);

  const results = {
    bytes: [await post(client.fetch, 'héllo', false), await post(client.fetch, 'héllo')],
    stream: await post(client.fetch, blob(100_000).stream()),
    longStream: await post(client.fetch, blob(9 << 20).stream()),
  };
  const reader = (await client.fetch('https://api.test/events', { chunked: true })).body.getReader({ mode: 'byob' });
  const read = () => reader.read(new Uint8Array(64)).then(({ value }) => new TextDecoder().decode(value), failure);
  results.events = [await read()];
  await client.fetch('https://api.test/cut');
  results.events.push(await read());
  globalThis.fetch = (input, init) => client.fetch(new Request(input, init));
  return { ...results, installed: await post(fetch, 'abc'), keyFetches };
}

const { relay, gateway } = site.options;
const trust = { cert: certificates.cert, urls: [relay, gateway] };
const results = await runInFirefox("export { OhttpClient } from 'hpkit/ohttp';", inPage, { relay, gateway }, trust);

test('a page fetches through a real relay, whole and chunked, and as the global fetch', () => {
  assert.deepEqual([results.bytes, results.installed], [['6', '6'], '3']);
});

test('an upload from a stream arrives or is refused, and causes no fetch of keys', () => {
  assert.deepEqual([results.stream, results.keyFetches], ['100000', 1]);
  assert.match(results.longStream, /^TOO_LARGE: .*cannot stream an upload/);
});

test('a page reads events as they come, and learns when their stream is cut', () => {
  assert.match(results.events.join('\n'), /^first\nBAD_RESPONSE: the response was cut short/);
});
