// One table of cases through Node's `fetch` and through ours, to one origin. The manual lists the differences.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { Readable } from 'node:stream';
import { after, test } from 'node:test';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import axios from 'axios';
import pRetry from 'p-retry';
import { world } from './client-support.js';
import { bytesOf, GATEWAY, text } from './support.js';

const native = globalThis.fetch;
const zipped = gzipSync('zipped');
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const CODED = {
  gzip: ['gzip', zipped],
  'gzip in capitals': ['GZIP', zipped],
  'x-gzip': ['x-gzip', zipped],
  'gzip with a trailing zero': ['gzip', joined(zipped, [0])],
  'gzip with a trailing line end': ['gzip', joined(zipped, '\n')],
  'gzip with trailing text': ['gzip', joined(zipped, 'text')],
  'gzip with two members': ['gzip', joined(zipped, zipped)],
  'gzip that is cut': ['gzip', zipped.subarray(0, -4)],
  'gzip that is empty': ['gzip', ''],
  'deflate with a trailing byte': ['deflate', joined(deflateSync('zipped'), '\n')],
  'raw deflate': ['deflate', deflateRawSync('zipped')],
  Brotli: ['br', brotliCompressSync('zipped')],
  'Brotli with a trailing byte': ['br', joined(brotliCompressSync('zipped'), '\n')],
  'two codings': ['gzip, br', brotliCompressSync(zipped)],
  'an unknown coding': ['other', 'as is'],
};

async function onRequest(request, response) {
  const { method, url, headers } = request;
  const query = new URL(url, origin).searchParams;
  const body = await bytesOf(request).catch(() => []);
  if (query.has('coded')) {
    const [coding, bytes] = CODED[query.get('coded')];
    return response.setHeader('content-encoding', coding).end(bytes);
  }
  if (query.has('to')) response.setHeader('location', query.get('to'));
  response.writeHead(Number(query.get('status') ?? 200), { 'set-cookie': ['a=1', 'b=2'], 'x-list': ['1', '2'] });
  const fields = ['content-type', 'authorization', 'x-a'].map((name) => headers[name]?.replace(/boundary=.*/, ''));
  response.end(JSON.stringify([method, url, fields, body.length > 20 ? body.length >> 20 : text(body)]));
}

const servers = [createServer(onRequest), createServer(onRequest)];
await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
const [origin, other] = servers.map((server) => `http://127.0.0.1:${server.address().port}`);
after(() => servers.map((server) => server.close().closeAllConnections()));

/** Passes a request to the origin, and decodes nothing. */
async function handle(request) {
  const body = Buffer.from(await request.arrayBuffer());
  const options = { method: request.method, headers: Object.fromEntries(request.headers) };
  const [response] = await once(httpRequest(request.url, options).end(body), 'response');
  const { statusCode: status, headersDistinct } = response;
  const headers = Object.entries(headersDistinct).flatMap(([name, values]) => values.map((value) => [name, value]));
  return new Response([204, 205, 304].includes(status) ? null : await bytesOf(response), { status, headers });
}

const at = (query) => `${origin}/a/b?${new URLSearchParams(query)}`;
const post = (body, more) => ({ method: 'POST', body, duplex: 'half', ...more });
const stream = () => new Blob(['stream']).stream();
const large = new Blob([new Uint8Array(9 << 20)]);
const form = new FormData();
form.set('a', new Blob(['file']));

async function summary(response) {
  const { status, ok, redirected, url, headers, body } = response;
  return [status, ok, redirected, url, headers.getSetCookie(), headers.get('x-list'), body && (await response.text())];
}

const asking = (args) => async (fetch) => summary(await fetch(...args()));
const redirect = (status, to, init) => asking(() => [at({ status, to }), init?.()]);
const reading = (read) => async (fetch) => read(await fetch(origin));
const each = (values, make) => Object.fromEntries(values.map(make));

const CASES = {
  ...each(Object.keys(CODED), (coded) => [coded, async (fetch) => (await fetch(at({ coded }))).text()]),
  ...each([204, 205, 304, 404, 500, 302], (status) => [`status ${status}`, asking(() => [at({ status })])]),
  ...each(['HEAD', 'delete', 'OPTIONS', 'TRACE', 'a b'], (method) => [
    `method ${method}`,
    asking(() => [origin, { method }]),
  ]),
  ...each(
    ['\\echo', '/a\\b?c\\d', `\\\\${other.slice(7)}\\x`, `/\\${other.slice(7)}`, `/\t/${other.slice(7)}`],
    (to) => [`Location: ${to}`, redirect(302, to)],
  ),
  ...each(['../c', '?d', '/e#f\\g', '/a b', '/\xc3\xa9', 'http://[', 'data:,x'], (to) => [
    `Location: ${to}`,
    redirect(302, to),
  ]),
  ...each([301, 302, 303, 307, 308], (status) => [`${status} after a POST`, redirect(status, '/', () => post('text'))]),
  ...each([302, 303, 307], (status) => [`${status} after a stream`, redirect(status, '/', () => post(stream()))]),
  '302 after a PUT': redirect(302, '/', () => post('text', { method: 'PUT' })),
  '307 after a form': redirect(307, '/', () => post(form)),
  '307 after a large Blob': redirect(307, '/', () => post(large)),
  '307 after a Request': asking(() => [new Request(at({ status: 307, to: '/' }), post('text'))]),
  '307 after a Request with a large Blob': asking(() => [new Request(at({ status: 307, to: '/' }), post(large))]),
  '307 to another origin': redirect(307, other, () => ({ headers: { authorization: 'secret', 'x-a': '1' } })),
  ...each(['manual', 'error'], (mode) => [`redirect: ${mode}`, redirect(302, '/', () => ({ redirect: mode }))]),
  'a URL with a fragment': asking(() => [`${origin}/é#a?`]),
  'a URL that is an object': asking(() => [{ toString: () => origin }]),
  'a data URL': async (fetch) => (await fetch('data:,text')).text(),
  'no options': asking(() => [origin, null]),
  'a signal that is null': asking(() => [origin, { signal: null }]),
  'repeated headers': asking(() => [origin, { headers: ['1', ' 2 '].map((value) => ['X-A', value]) }]),
  'a view as the body': asking(() => [origin, post(new DataView(Uint8Array.of(97, 98, 99).buffer, 1, 1))]),
  'a number as the body': asking(() => [origin, post(7)]),
  'a Node stream as the body': asking(() => [origin, post(Readable.from(['a', Buffer.from('b')]))]),
  'a GET with a stream': asking(() => [origin, { body: stream(), duplex: 'half' }]),
  'a stream with no duplex': async (fetch) => (await fetch(origin, { method: 'POST', body: stream() })).status,
  'a body that is changed after the call': async (fetch) => {
    const body = Buffer.from('before');
    const pending = fetch(origin, post(body));
    body.fill(0);
    return summary(await pending);
  },
  'a Request that is sent twice': async (fetch) => {
    const request = new Request(origin, post('text'));
    await fetch(request);
    return [request.bodyUsed, await fetch(request).catch((error) => error instanceof TypeError)];
  },
  'an early abort': (fetch) => fetch(origin, { signal: AbortSignal.abort('mine') }).catch((reason) => reason),
  'a reader with its own buffer': reading(async ({ body }) => {
    const [reader, bytes] = [body.getReader({ mode: 'byob' }), []];
    for (let step; !step?.done && bytes.length < 1000; bytes.push(...step.value))
      step = await reader.read(new Uint8Array(7));
    return text(bytes);
  }),
  'the class of a decoded piece': async (fetch) =>
    (await (await fetch(at({ coded: 'gzip' }))).body.getReader().read()).value.constructor.name,
  'a clone': reading((response) => Promise.all([response.clone(), response].map(summary))),
  'a second read': reading((response) => response.text().then(() => response.text())),
  'a change to the headers': reading(({ headers }) => headers.set('a', 'b') ?? 'allowed'),
  statusText: reading(({ statusText }) => statusText),
  type: reading(({ type }) => type),
};

const REJECTS = 'rejects with a TypeError';
const outcomeOf = (run, fetch) => run(fetch).catch((error) => (error instanceof TypeError ? REJECTS : error.code));

/** What ours does where it differs. */
const DIFFERENCES = {
  'gzip with a trailing line end': REJECTS,
  'gzip that is cut': REJECTS,
  '302 after a stream': await outcomeOf(CASES['302 after a POST'], native),
  '307 after a Request with a large Blob': REJECTS,
  'a data URL': 'INVALID_ARGUMENT',
  'a stream with no duplex': 200,
  'a change to the headers': 'allowed',
  statusText: '',
  type: 'default',
};

const theirs = {};
for (const [name, run] of Object.entries(CASES)) theirs[name] = await outcomeOf(run, native);

test('each difference is one', () => {
  for (const [name, ours] of Object.entries(DIFFERENCES)) assert.notDeepEqual(theirs[name], ours, name);
});

for (const chunked of [false, true]) {
  test(`fetch does what Node's does, but for the differences in the manual (${chunked ? 'chunked' : 'whole'})`, async (t) => {
    const maxMessageLength = 10 << 20;
    const { client, servers } = world(t, { chunked, handle, maxMessageLength, gateway: { maxMessageLength } });
    servers['relay.test'] = (request) => servers['gateway.test'](new Request(GATEWAY, request));
    const actual = {};
    for (const [name, run] of Object.entries(CASES)) actual[name] = await outcomeOf(run, client.fetch);
    assert.deepEqual(actual, { ...theirs, ...DIFFERENCES });
  });
}

test("p-retry and axios take a failure for the network's only through the manual's wrapper", async (t) => {
  const { client, servers, posts } = world(t);
  servers['relay.test'] = () => Promise.reject(new TypeError('fetch failed'));
  const retryable = (input, init) =>
    client.fetch(input, init).catch((cause) => {
      throw cause.code === 'UNREACHABLE' ? new TypeError('fetch failed', { cause }) : cause;
    });
  for (const [fetch, attempts, code] of [
    [client.fetch, 1, 'UNREACHABLE'],
    [retryable, 3, 'ERR_NETWORK'],
  ]) {
    const before = posts().length;
    await assert.rejects(
      pRetry(() => fetch(origin), { retries: 2, minTimeout: 0 }),
      TypeError,
    );
    assert.equal(posts().length - before, attempts);
    await assert.rejects(axios.get(origin, { adapter: 'fetch', env: { fetch } }), { code });
  }
});
