import assert from 'node:assert/strict';
import { createServer as createHttpsServer } from 'node:https';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { encodeBinaryRequest, OhttpGateway, sealChunkedRequest } from 'hpkit/ohttp';
import { Origins } from '../../../dist/ohttp-node/origins.js';
import {
  ask,
  bytesOf,
  CHUNKED_TYPE,
  deferred,
  fieldOf,
  get,
  manualStream,
  newKey,
  post,
  text,
} from '../../ohttp/support.js';
import { startProcess } from '../../support/odoh-peers.js';
import { startOrigin } from '../../support/ohttp-site.js';
import { certificates } from '../../support/service.js';

const key = newKey();

/** By default the origin answers with what it was sent. */
async function gatewayTo(t, onRequest, { create, scheme = 'http', ca } = {}) {
  const seen = [];
  async function record(request, response) {
    const body = text(await bytesOf(request));
    seen.push({
      method: request.method,
      url: request.url,
      headers: { ...request.headers },
      body,
      trailers: { ...request.trailers },
    });
    response.end();
  }
  const origin = await startOrigin(onRequest ?? record, create);
  const outcomes = [];
  const origins = new Origins(
    new Map([['api.test', new URL(`${scheme}://127.0.0.1:${origin.port}`)]]),
    ca,
    ({ outcome }) => outcomes.push(outcome),
  );
  t.after(() => [origins.client.close(), origin.close()]);
  const gateway = new OhttpGateway({ keys: [key] }, origins.forward);
  return { gateway, origin, seen, outcomes, send: (more) => ask(gateway, key.config, get(more)) };
}

test('requests go to the listed origins and nowhere else, whatever the authority, path or host field says', async (t) => {
  const { send, seen, origin } = await gatewayTo(t);
  let strays = 0;
  const other = await startOrigin((_, response) => response.end(`${++strays}`));
  t.after(other.close);
  const elsewhere = `127.0.0.1:${other.port}`;

  const unlisted = [
    elsewhere,
    `127.0.0.1:${origin.port}`,
    `api.test:${other.port}`,
    'api.test.other.test',
    'constructor',
  ];
  for (const authority of unlisted)
    assert.equal((await send({ authority, headers: { host: 'api.test' } })).status, 403, authority);
  assert.equal((await send({ authority: '', headers: { host: elsewhere } })).status, 403);
  const twoHosts = ['api.test', elsewhere].map((host) => ['host', host]);
  for (const more of [
    { authority: '', headers: twoHosts },
    { authority: '', headers: { host: `api.test@${elsewhere}` } },
    { scheme: 'x', path: `http://${elsewhere}/` },
  ]) {
    assert.equal((await send(more)).status, 400, JSON.stringify(more));
  }
  for (const method of ['CONNECT', 'connect', 'TRACE']) assert.equal((await send({ method })).status, 405);
  assert.deepEqual(seen, []);

  const served = [
    { headers: { host: elsewhere, 'x-forwarded-host': elsewhere } },
    { path: `//${elsewhere}/` },
    { path: `/\\${elsewhere}/` },
    { authority: 'API.test.:443' },
    { scheme: 'http', authority: '', headers: { host: 'api.test:80' } },
  ];
  for (const more of served) assert.equal((await send(more)).status, 200, JSON.stringify(more));
  assert.deepEqual(
    seen.map(({ url }) => url),
    ['/', `//${elsewhere}/`, `/%5C${elsewhere}/`, '/', '/'],
  );
  for (const { headers } of seen) assert.equal(headers.host, 'api.test');
  assert.deepEqual(
    seen.map(({ headers: { host: _, ...others } }) => others),
    ['https', 'https', 'https', 'https', 'http'].map((scheme) => ({
      'x-forwarded-proto': scheme,
      connection: 'keep-alive',
    })),
  );
  assert.equal(strays, 0);
});

test('fields about connections and proxies are dropped, and the rest arrives with the trailers', async (t) => {
  const { send, seen } = await gatewayTo(t);
  const dropped = {
    connection: 'x-hop, content-length',
    'x-hop': '1',
    'transfer-encoding': 'chunked',
    upgrade: 'h2c',
    te: 'gzip',
    'proxy-authorization': 'x',
    forwarded: 'for=1',
    'x-real-ip': '1',
    'x-forwarded-proto': 'http',
  };
  const kept = [
    ['cookie', 'a=1'],
    ['x-twice', '1'],
    ['cookie', 'b=2'],
    ['x-twice', 'é'],
  ];
  await send({
    method: 'DELETE',
    headers: [...Object.entries(dropped), ...kept],
    content: '0\r\n\r\nGET /smuggled HTTP/1.1\r\n\r\n',
  });
  await send({ method: 'POST', content: 'x', trailers: { digest: 'd', host: 'other.test' } });
  const common = { host: 'api.test', 'x-forwarded-proto': 'https', connection: 'keep-alive' };
  assert.deepEqual(
    seen.map(({ headers, trailers }) => [headers, trailers]),
    [
      [{ ...common, cookie: 'a=1; b=2', 'x-twice': '1, é', 'content-length': '31' }, {}],
      [{ ...common, 'transfer-encoding': 'chunked' }, { digest: 'd' }],
    ],
  );
  for (const headers of [{ a: 'b\x1b[2J' }, { ':protocol': 'websocket' }])
    assert.equal((await send({ headers })).status, 400);
});

test("an origin's response comes back as it is, with no redirect followed and nothing decoded", async (t) => {
  let count = 0;
  const zipped = gzipSync('moved');
  const { send } = await gatewayTo(t, (_, response) => {
    count++;
    response.writeEarlyHints({ link: '</a>; rel=preload' });
    response.writeHead(302, {
      date: 'Sat, 01 Jan 2000 00:00:00 GMT',
      Location: '/next',
      'set-cookie': ['a=1', 'b=2'],
      'content-encoding': 'gzip',
      connection: 'x-hop',
      'x-hop': '1',
      'alt-svc': 'h2=":1"',
    });
    response.addTrailers({ digest: 'd' });
    response.end(zipped);
  });
  assert.deepEqual(await send(), {
    informational: [{ status: 103, headers: [['link', '</a>; rel=preload']] }],
    status: 302,
    headers: [
      ['date', 'Sat, 01 Jan 2000 00:00:00 GMT'],
      ['location', '/next'],
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
      ['content-encoding', 'gzip'],
    ],
    content: new Uint8Array(zipped),
    trailers: [['digest', 'd']],
  });
  assert.equal(count, 1);
});

test('a handler may return what fetch gave it, though fetch has decoded the body and kept its fields', async (t) => {
  const zipped = gzipSync('text');
  const origin = await startOrigin((_, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip', 'content-length': zipped.length }).end(zipped),
  );
  t.after(origin.close);
  const response = await ask(
    new OhttpGateway({ keys: [key], handle: (request) => fetch(origin.url, request) }),
    key.config,
    get(),
  );
  assert.deepEqual([text(response.content), response.headers.map(([name]) => name)], ['text', ['date']]);
});

test("an origin's failure is a sealed 502 that names its kind, and the request is not sent again", async (t) => {
  const seen = [];
  const raw = {
    '/closes': '',
    '/cut': 'HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhalf',
    '/garbage': 'SSH-2.0\r\n\r\n',
    '/status': 'HTTP/1.1 999 No\r\ncontent-length: 0\r\n\r\n',
    '/coded': 'HTTP/1.1 200 OK\r\ntransfer-encoding: gzip\r\n\r\nbytes',
    '/upgrade': 'HTTP/1.1 101 Yes\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n',
  };
  const { send, origin } = await gatewayTo(
    t,
    ({ url, socket }, response) => seen.push(url) && (url in raw ? socket.end(raw[url]) : response.end()),
  );
  const errorAt = async (path) => {
    const response = await send({ path });
    return `${response.status} ${fieldOf(response, 'proxy-status')}`;
  };
  // So that the next request goes over a connection that has been used before.
  await send();
  for (const path of ['/closes', '/cut']) assert.equal(await errorAt(path), '502 gateway; error=connection_terminated');
  for (const path of ['/garbage', '/status', '/coded', '/upgrade'])
    assert.equal(await errorAt(path), '502 gateway; error=http_protocol_error', path);
  assert.deepEqual(seen, ['/', ...Object.keys(raw)]);
  origin.close();
  assert.equal(await errorAt('/'), '502 gateway; error=connection_refused');
});

test('a body with no length is whole if its connection is closed, and cut if that is reset, however soon', async (t) => {
  // In a process of its own, so that the reset can arrive together with the last bytes.
  const script = `require('node:net').createServer((socket) => socket.once('data', (request) =>
    socket.write('HTTP/1.1 200 OK\\r\\n\\r\\nhalf', () => request.includes('/closed') ? socket.end() :
      request.includes('/later') ? setTimeout(() => socket.resetAndDestroy(), 50) : socket.resetAndDestroy())),
  ).listen(0, '127.0.0.1', function () { console.log(JSON.stringify(this.address())); });
  process.stdin.resume().on('end', () => process.exit());`;
  const { port, close } = await startProcess(process.execPath, ['-e', script]);
  t.after(close);
  const outcomes = [];
  const table = new Map([['api.test', new URL(`http://127.0.0.1:${port}`)]]);
  const { forward } = new Origins(table, undefined, ({ outcome }) => outcomes.push(outcome));
  const gateway = new OhttpGateway({ keys: [key] }, forward);
  for (const path of ['/later', ...Array(10).fill('/now')]) {
    assert.equal((await ask(gateway, key.config, get({ path }))).status, 502, path);
    const sealed = await sealChunkedRequest(key.config, encodeBinaryRequest(get({ path })));
    const outer = await post(gateway, sealed.message, CHUNKED_TYPE);
    await assert.rejects(bytesOf(sealed.openResponse(outer.body)), { code: 'connection_terminated' });
  }
  assert.equal(text((await ask(gateway, key.config, get({ path: '/closed' }))).content), 'half');
  assert.deepEqual(outcomes, [...Array(22).fill('connection_terminated'), 'answered']);
});

test('a missing date is added', async (t) => {
  const { send } = await gatewayTo(t, (_, response) => Object.assign(response, { sendDate: false }).end());
  assert.ok(Math.abs(Date.parse(fieldOf(await send(), 'date')) - Date.now()) < 60_000);
});

test("an origin's early answer to an upload arrives, though it closes the connection", async (t) => {
  // In a process of its own, so that it can answer and close between two writes of the gateway.
  const script = `require('node:net').createServer((socket) => socket.once('data', () =>
    socket.write('HTTP/1.1 401 No\\r\\ncontent-length: 2\\r\\n\\r\\nno', () => socket.destroy())),
  ).listen(0, '127.0.0.1', function () { console.log(JSON.stringify(this.address())); });
  process.stdin.resume().on('end', () => process.exit());`;
  const { port, close } = await startProcess(process.execPath, ['-e', script]);
  t.after(close);
  const { forward } = new Origins(new Map([['api.test:80', new URL(`http://127.0.0.1:${port}`)]]), undefined, () => {});
  const block = new Uint8Array(16_384);
  for (let i = 0; i < 10; i++) {
    const content = i % 2 ? new Uint8Array(6 << 20) : ReadableStream.from(Array(400).fill(block));
    const request = get({ method: 'POST', scheme: 'http', headers: [], content, trailers: [] });
    const response = await forward(request, new AbortController().signal);
    assert.deepEqual([response.status, text(await bytesOf(response.content))], [401, 'no']);
  }
});

test('connections to an origin are used again, also after a response with no content', async (t) => {
  const ports = new Set();
  const { send } = await gatewayTo(
    t,
    ({ socket, url }, response) =>
      ports.add(socket.remotePort) && response.writeHead(Number(url.slice(1)), { 'content-length': 1 }).end('x'),
  );
  for (const [method, status] of [
    ['GET', 200],
    ['HEAD', 200],
    ['GET', 204],
    ['GET', 304],
    ['GET', 200],
  ]) {
    assert.equal((await send({ method, path: `/${status}` })).status, status);
    await setImmediate();
  }
  assert.equal(ports.size, 1);
});

test("an HTTPS origin's certificate is verified", async (t) => {
  const options = {
    scheme: 'https',
    create: (onRequest) => createHttpsServer({ cert: certificates.cert, key: certificates.key }, onRequest),
  };
  const trusted = await gatewayTo(t, undefined, { ...options, ca: certificates.ca });
  assert.equal((await trusted.send()).status, 200);
  assert.equal(trusted.seen[0].headers.host, `127.0.0.1:${trusted.origin.port}`);
  const unknown = await gatewayTo(t, undefined, options);
  assert.deepEqual(
    [(await unknown.send()).status, unknown.outcomes, unknown.seen],
    [502, ['tls_certificate_error'], []],
  );
});

test('an upload that is cut is never complete at the origin', async (t) => {
  const [begun, ended] = [deferred(), deferred()];
  const { gateway } = await gatewayTo(t, (request) =>
    request.on('data', begun.resolve).on('close', () => ended.resolve(request.complete)),
  );
  const upload = manualStream();
  const plaintext = encodeBinaryRequest(get({ method: 'POST', content: 'all of it' }), {
    framing: 'indeterminate-length',
  });
  const answered = post(gateway, upload.stream, CHUNKED_TYPE);
  upload.write((await bytesOf((await sealChunkedRequest(key.config, plaintext)).message)).subarray(0, -17));
  await begun.promise;
  upload.end();
  assert.equal(await ended.promise, false);
  await (await answered).arrayBuffer();
});
