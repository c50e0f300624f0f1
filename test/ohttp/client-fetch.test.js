import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { world } from './client-support.js';
import { deferred, get, manualStream, text } from './support.js';

const API = 'https://api.test';

for (const chunked of [false, true]) {
  const form = chunked ? 'chunked' : 'whole';

  test(`fetch takes what the global one takes, and adds no field but the date (${form})`, async (t) => {
    const { client, seen, posts } = world(t, { chunked });
    const { fetch } = client;
    const response = await fetch(`${API}/a?b=c\\d#fragment`, {
      headers: { Cookie: 'a=1', host: 'other.test', connection: 'close' },
    });
    assert.deepEqual(
      [response.status, response.url, response.clone().url, await response.text()],
      [200, `${API}/a?b=c\\d`, `${API}/a?b=c\\d`, 'ok'],
    );
    await fetch(new URL(API), { method: 'post', body: new URLSearchParams({ a: 'é' }) });
    await fetch(new Request(API, { method: 'PUT', body: 'text', headers: { 'x-a': '1' } }));
    await fetch(new Request(API, { method: 'PUT', body: 'old' }), {
      method: 'PATCH',
      body: new Blob(['blob'], { type: 'a/b' }),
    });
    await fetch(API, { method: 'POST', body: Readable.from(['str', 'eam']), duplex: 'half' });

    for (const { headers } of seen) assert.ok(Math.abs(Date.parse(headers.date) - Date.now()) < 60_000);
    const rows = seen.map(({ method, url, headers: { date: _, ...headers }, body }) => [method, url, headers, body]);
    assert.deepEqual(rows, [
      ['GET', `${API}/a?b=c\\d`, { cookie: 'a=1' }, ''],
      ['POST', `${API}/`, { 'content-type': 'application/x-www-form-urlencoded;charset=UTF-8' }, 'a=%C3%A9'],
      ['PUT', `${API}/`, { 'content-type': 'text/plain;charset=UTF-8', 'x-a': '1' }, 'text'],
      ['PATCH', `${API}/`, { 'content-type': 'text/plain;charset=UTF-8' }, 'blob'],
      ['POST', `${API}/`, {}, 'stream'],
    ]);
    const outer = chunked
      ? { 'content-type': 'message/ohttp-chunked-req', incremental: '?1' }
      : { 'content-type': 'message/ohttp-req' };
    for (const { headers, init } of posts()) assert.deepEqual([headers, init.credentials], [outer, 'omit']);
    // Only a real stream needs an upload that streams, which many browsers lack.
    assert.deepEqual(
      posts().map(({ init }) => ArrayBuffer.isView(init.body)),
      [true, true, true, true, !chunked],
    );
  });

  test(`a response has no body where fetch gives none, and is decoded as fetch does (${form})`, async (t) => {
    const answers = {
      '/204': () => new Response(null, { status: 204 }),
      '/head': () => new Response('body', { headers: { 'content-length': '4' } }),
      '/gzip': () => new Response(gzipSync('zipped'), { headers: { 'content-encoding': 'gzip' } }),
      '/raw': () => new Response(deflateRawSync('raw'), { headers: { 'content-encoding': 'deflate' } }),
      '/empty': () => new Response(new Blob([]).stream(), { headers: { 'content-encoding': 'gzip' } }),
      '/corrupt': () => new Response('not gzip', { headers: { 'content-encoding': 'gzip' } }),
      '/other': () => new Response('as is', { status: 500, headers: { 'content-encoding': 'unknown' } }),
    };
    const { client } = world(t, { chunked, handle: ({ url }) => answers[new URL(url).pathname]() });
    assert.equal((await client.fetch(`${API}/204`)).body, null);
    const head = await client.fetch(`${API}/head`, { method: 'HEAD' });
    assert.deepEqual([head.body, head.headers.get('content-length')], [null, '4']);
    assert.equal(await (await client.fetch(`${API}/gzip`)).text(), 'zipped');
    assert.equal(await (await client.fetch(`${API}/raw`)).text(), 'raw');
    assert.equal(await (await client.fetch(`${API}/empty`)).text(), '');
    await assert.rejects((await client.fetch(`${API}/corrupt`)).text(), { name: 'OhttpError', code: 'BAD_RESPONSE' });
    assert.equal(await (await client.fetch(`${API}/other`)).text(), 'as is');
  });

  test(`redirects are followed through the relay, and credentials stay with their origin (${form})`, async (t) => {
    const handle = (request) => {
      const [, status, to] = /^\/(\d+)\/(.*)/.exec(new URL(request.url).pathname) ?? [];
      return status
        ? new Response('moved', { status, headers: { location: decodeURIComponent(to) || request.url } })
        : here.record(request);
    };
    const here = world(t, { chunked, handle, date: false });
    const { client, seen, sent } = here;
    const via = (status, to) => `${API}/${status}/${encodeURIComponent(to)}`;
    const init = { method: 'POST', body: 'data', headers: { authorization: 'secret', 'content-type': 'a/b' } };

    const response = await client.fetch(via(307, '/same'), init);
    assert.deepEqual([response.redirected, response.url], [true, `${API}/same`]);
    await client.fetch(via(302, 'https://other.test/get'), init);
    assert.deepEqual(seen, [
      { method: 'POST', url: `${API}/same`, headers: init.headers, body: 'data' },
      { method: 'GET', url: 'https://other.test/get', headers: {}, body: '' },
    ]);
    assert.equal((await client.fetch(via(301, '/x'), { redirect: 'manual' })).headers.get('location'), '/x');
    const refused = [
      [via(301, '/x'), { redirect: 'error' }],
      [via(302, 'file:///etc/passwd')],
      [via(302, '')],
      [via(308, '/x'), { method: 'POST', body: new Blob(['stream']).stream() }],
    ];
    for (const args of refused) await assert.rejects(client.fetch(...args), { code: 'REDIRECT' }, args[0]);
    assert.deepEqual([...new Set(sent.map(({ url }) => new URL(url).host))], ['relay.test', 'gateway.test']);
  });

  test(`an abort rejects with its reason and cancels the body, and closing the client ends its calls (${form})`, async (t) => {
    let called = deferred();
    const { client, posts } = world(t, {
      chunked,
      handle: () => new Promise(() => called.resolve()),
      gateway: { timeout: 1000 },
    });
    await assert.rejects(client.fetch(API, { signal: AbortSignal.abort() }), { name: 'AbortError' });
    assert.equal(posts().length, 0);

    const [controller, upload, reason] = [new AbortController(), manualStream(), new Error('mine')];
    const aborted = client.fetch(API, { method: 'POST', body: upload.stream, signal: controller.signal });
    if (chunked) await called.promise;
    controller.abort(reason);
    await assert.rejects(aborted, (error) => error === reason);
    await upload.cancelled;

    called = deferred();
    const pending = client.send(get());
    await called.promise;
    client.close();
    await assert.rejects(pending, { name: 'OhttpError', code: 'ABORTED' });
    await assert.rejects(client.fetch(API), { code: 'ABORTED' });
  });

  test(`a body that fails rejects with its own error, and is never taken for a whole one (${form})`, async (t) => {
    const { client, seen } = world(t, { chunked });
    async function* body() {
      yield Buffer.from('half');
      throw new Error('the disk failed');
    }
    await assert.rejects(client.fetch(API, { method: 'POST', body: body() }), /^Error: the disk failed$/);
    assert.deepEqual(seen, []);
  });
}

test('what fetch refuses is refused, and so is 100-continue, before anything is sent', async (t) => {
  const { client, sent } = world(t, { maxMessageLength: 1024 });
  for (const args of [
    ['/relative'],
    ['https://user:password@api.test/'],
    [API, { body: 'x' }],
    [API, { headers: { a: 'b\nc' } }],
  ]) {
    await assert.rejects(client.fetch(...args), TypeError, JSON.stringify(args));
  }
  for (const args of [
    ['ftp://api.test/'],
    [API, { method: 'POST', headers: { expect: '100-continue' } }],
    [API, { redirect: 'no' }],
  ]) {
    await assert.rejects(client.fetch(...args), { code: 'INVALID_ARGUMENT' }, JSON.stringify(args));
  }
  await assert.rejects(client.fetch(API, { integrity: 'sha256-AAAA' }), { code: 'UNSUPPORTED' });
  await assert.rejects(client.fetch(API, { method: 'POST', body: 'x'.repeat(1000) }), { code: 'TOO_LARGE' });
  assert.deepEqual(sent, []);
});

test('an empty query keeps its question mark, as in browsers', async (t) => {
  const { client, seen } = world(t);
  await client.fetch(`${API}/a?#b`);
  assert.equal(seen[0].url, `${API}/a?`);
});

test('where fetch cannot stream an upload, it is sent as bytes, within the limits of size and silence', async (t) => {
  const { client, seen, posts } = world(t, { chunked: true, maxMessageLength: 1024, timeout: 5000 });
  const saved = Object.getOwnPropertyDescriptor(globalThis, 'Request');
  t.after(() => Object.defineProperty(globalThis, 'Request', saved));
  class TextRequest extends Request {
    constructor(url, init) {
      super(url, url.includes('.test') || !init.body?.getReader ? init : { ...init, body: `${init.body}` });
    }
  }
  Object.defineProperty(globalThis, 'Request', { configurable: true, value: TextRequest });
  const upload = (body) => client.fetch(API, { method: 'POST', body });
  await (await upload(Readable.from(['a', 'b']))).text();
  await assert.rejects(upload(Readable.from(['x'.repeat(1025)])), { code: 'TOO_LARGE', message: /cannot stream/ });

  t.mock.timers.enable({ apis: ['setTimeout'] });
  const silent = manualStream();
  const waiting = upload(silent.stream);
  await setImmediate();
  t.mock.timers.tick(5000);
  await assert.rejects(waiting, { code: 'TIMEOUT', message: /cannot stream/ });
  await silent.cancelled;
  assert.deepEqual(
    [seen.map(({ body }) => body), posts().map(({ init }) => ArrayBuffer.isView(init.body))],
    [['ab'], [true]],
  );
});

test('a stream that an earlier attempt has read is refused, and is not sent as an empty body', async (t) => {
  const { client, seen } = world(t);
  for (const body of [Readable.from(['data']), new Blob(['data']).stream()]) {
    await client.fetch(API, { method: 'POST', body });
    await assert.rejects(client.fetch(API, { method: 'POST', body }), { name: 'TypeError', message: /read|locked/ });
  }
  assert.deepEqual(
    seen.map(({ body }) => body),
    ['data', 'data'],
  );
});

test('a Blob that is large enough to stream states its length', async (t) => {
  const handle = async (request) =>
    Response.json([request.headers.get('content-length'), (await request.arrayBuffer()).byteLength]);
  const { client } = world(t, { chunked: true, handle });
  const size = 2 ** 23 + 1;
  const response = await client.fetch(API, { method: 'PUT', body: new Blob([new Uint8Array(size)]) });
  assert.deepEqual(await response.json(), [`${size}`, size]);
});

test('after an abort, a stream gives nothing more, even if all of it has arrived', async (t) => {
  const { client } = world(t, { chunked: true, handle: () => new Response(ReadableStream.from(['a', 'b'])) });
  const controller = new AbortController();
  const reader = (await client.fetch(API, { signal: controller.signal })).body.getReader();
  assert.equal(text((await reader.read()).value), 'a');
  await setImmediate();
  controller.abort();
  await assert.rejects(reader.read(), { name: 'AbortError' });
});

test('cancelling a response while a read waits cancels it at the gateway, compressed or not', async (t) => {
  for (const headers of [{}, { 'content-encoding': 'gzip' }]) {
    for (const signal of [undefined, new AbortController().signal]) {
      const body = manualStream();
      const { client } = world(t, { chunked: true, handle: () => new Response(body.stream, { headers }) });
      const reader = (await client.fetch(API, { signal })).body.getReader();
      const waiting = reader.read();
      await setImmediate();
      await reader.cancel();
      await body.cancelled;
      assert.equal((await waiting).done, true);
    }
  }
});

test('a body that is a view out of bounds is refused, and not sent as an empty one', async (t) => {
  const { client, posts } = world(t);
  const buffer = new ArrayBuffer(8, { maxByteLength: 8 });
  const body = new Uint8Array(buffer, 0, 8);
  buffer.resize(4);
  await assert.rejects(client.fetch(API, { method: 'POST', body }), { code: 'INVALID_ARGUMENT' });
  assert.deepEqual(posts(), []);
});

test('padding gives requests of different lengths one size', async (t) => {
  const { client, posts } = world(t, { padding: 512 });
  for (const chunked of [false, true])
    for (const body of ['a', 'b'.repeat(300)]) await client.fetch(API, { method: 'POST', body, chunked });
  assert.deepEqual(
    posts().map(({ init }) => init.body.length),
    [567, 567, 586, 586],
  );
});

test("a streamed answer's first event arrives before its last is sent, in both directions at once", async (t) => {
  const { client } = world(t, { handle: (request) => new Response(request.body) });
  const upload = manualStream();
  const request = new Request(API, { method: 'POST', body: upload.stream, duplex: 'half' });
  const reader = (await client.fetch(request, { chunked: true })).body.getReader();
  for (const event of ['first', 'last']) {
    upload.write(event);
    assert.equal(text((await reader.read()).value), event);
  }
  upload.end();
  assert.equal((await reader.read()).done, true);
});

test('a compressed stream that fails is not taken for a whole one, or for a corrupt one', async (t) => {
  const body = manualStream();
  const { client } = world(t, {
    chunked: true,
    handle: () => new Response(body.stream, { headers: { 'content-encoding': 'gzip' } }),
  });
  body.write(gzipSync('all of it'));
  const reader = (await client.fetch(API)).body.getReader();
  assert.equal(text((await reader.read()).value), 'all of it');
  body.fail(new Error('cut'));
  await assert.rejects(reader.read(), { code: 'BAD_RESPONSE', message: /cut short/ });
});

test('a response that the relay cuts at a chunk is an error, and never a short body', async (t) => {
  const { client, servers, relay } = world(t, {
    chunked: true,
    handle: ({ method }) => new Response(method === 'GET' ? 'all of it' : null),
  });
  servers['relay.test'] = async (request) => {
    const response = await relay.fetch(request);
    return new Response((await response.arrayBuffer()).slice(0, -17), response);
  };
  const cut = { name: 'OhttpError', code: 'BAD_RESPONSE', hop: 'relay' };
  await assert.rejects((await client.fetch(API)).text(), cut);
  await assert.rejects(client.fetch(API, { method: 'HEAD' }), cut);
  await assert.rejects(client.send(get()), cut);
});
