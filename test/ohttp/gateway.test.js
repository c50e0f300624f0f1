import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_128_GCM, classicSuite, DHKEM_X25519, SHAKE256, Suite } from 'hpkit';
import {
  decodeBinaryResponse,
  encodeBinaryRequest,
  OhttpGateway,
  parseKeyConfigs,
  sealChunkedRequest,
  sealRequest,
} from 'hpkit/ohttp';
import { keyIdsOf } from '../../dist/ohttp/gateway/keys.js';
import { concat, flipBit, utf8 } from '../support/bytes.js';
import {
  ask,
  bytesOf,
  CHUNKED_TYPE,
  deferred,
  fieldOf,
  GATEWAY,
  get,
  manualStream,
  newKey,
  piecesOf,
  post,
  text,
} from './support.js';

const key = newKey();
const PROBLEMS = 'https://iana.org/assignments/http-problem-types';

function gatewayWith(options) {
  const [events, requests] = [[], []];
  const handle = (request) => {
    requests.push(request);
    return new Response('ok');
  };
  const gateway = new OhttpGateway({ keys: [key], handle, onEvent: (event) => events.push(event), ...options });
  return Object.assign(gateway, { events, requests });
}

const publishedBy = async (gateway) => parseKeyConfigs(await (await gateway.fetch(new Request(GATEWAY))).arrayBuffer());

/** `change` may spoil the sealed request. */
async function askChunked(gateway, plaintext, change = (bytes) => bytes) {
  const sealed = await sealChunkedRequest(key.config, plaintext);
  const outer = await post(gateway, change(await bytesOf(sealed.message)), CHUNKED_TYPE);
  assert.equal(outer.headers.get('content-type'), 'message/ohttp-chunked-res');
  assert.equal(outer.headers.get('incremental'), '?1');
  return decodeBinaryResponse(await bytesOf(sealed.openResponse(outer.body)));
}

test('the keys are served at the well-known path', async () => {
  const response = await gatewayWith().fetch(new Request(GATEWAY, { headers: { accept: 'application/ohttp-keys' } }));
  assert.deepEqual(Object.fromEntries(response.headers), {
    'content-type': 'application/ohttp-keys',
    'cache-control': 'max-age=3600',
  });
  assert.deepEqual(new Uint8Array(await response.arrayBuffer()).subarray(2), key.config.toBytes());
});

test('outside the encryption, every response looks the same', async () => {
  const handle = () => new Response('no', { status: 404, headers: { 'x-inner': '1', 'set-cookie': 'a=1' } });
  const gateway = gatewayWith({ handle, padding: 256 });
  const sealed = sealRequest(key.config, encodeBinaryRequest(get()));
  const outer = await post(gateway, sealed.message);
  assert.equal(outer.status, 200);
  assert.deepEqual(Object.fromEntries(outer.headers), {
    'content-type': 'message/ohttp-res',
    'cache-control': 'no-store',
  });
  const plaintext = sealed.openResponse(await outer.arrayBuffer());
  assert.deepEqual([plaintext.length, decodeBinaryResponse(plaintext).status], [256, 404]);
  const { duration: _, ...event } = gateway.events[0];
  assert.deepEqual(event, {
    type: 'request',
    role: 'gateway',
    kind: 'ohttp',
    status: 200,
    innerStatus: 404,
    error: undefined,
  });
});

test('with padding, the lengths of chunks tell nothing of the pieces of a stream', async () => {
  for (const [sizes, expected] of [
    [[3], [256, 256]],
    [
      [40, 100],
      [256, 256],
    ],
    [
      [200, 100, 600, 1],
      [256, 256, 512, 256],
    ],
  ]) {
    const content = sizes.map((size, i) => new Uint8Array(size).fill(i + 1));
    const gateway = gatewayWith({ padding: 256, handle: () => new Response(ReadableStream.from(content)) });
    const sealed = await sealChunkedRequest(key.config, encodeBinaryRequest(get()));
    const chunks = await piecesOf(sealed.openResponse((await post(gateway, sealed.message, CHUNKED_TYPE)).body));
    assert.deepEqual(
      chunks.map(({ length }) => length),
      expected,
    );
    assert.deepEqual(decodeBinaryResponse(concat(...chunks)).content, concat(...content));
  }
});

test('content in one-byte chunks reaches the handler in a few pieces', async () => {
  let pieces;
  const handle = async ({ body }) => {
    pieces = await piecesOf(body);
    return new Response();
  };
  const head = encodeBinaryRequest(get({ method: 'POST' }), { framing: 'indeterminate-length' }).subarray(0, -2);
  // Lengths of one byte and of two take turns.
  await askChunked(
    gatewayWith({ handle }),
    concat(head, Buffer.from('0161400162'.repeat(10_000), 'hex'), new Uint8Array(2)),
  );
  assert.equal(text(concat(...pieces)), 'ab'.repeat(10_000));
  assert.ok(pieces.length < 20, `${pieces.length} pieces`);
});

test('errors before decryption are plain 4xx, with the key problem where a key may be stale', async () => {
  const gateway = gatewayWith({ maxMessageLength: 1024 });
  const { message } = sealRequest(key.config, encodeBinaryRequest(get()));
  for (const [headers, seal] of [
    [undefined, ({ config }) => sealRequest(config, 'request').message],
    [CHUNKED_TYPE, async ({ config }) => bytesOf((await sealChunkedRequest(config, utf8('request'))).message)],
  ]) {
    const [good, ...stale] = await Promise.all([key, newKey(classicSuite, 2), newKey()].map(seal));
    for (const body of [...stale, flipBit(good, 400), good.subarray(0, 20), '']) {
      const response = await post(gateway, body, headers);
      assert.deepEqual([response.status, response.headers.get('content-type')], [400, 'application/problem+json']);
      assert.equal((await response.json()).type, `${PROBLEMS}#ohttp-key`);
    }
  }
  assert.equal((await post(gateway, message, { 'content-type': 'text/plain' })).status, 415);
  assert.equal((await post(gateway, new Uint8Array(1025))).status, 413);
  assert.equal((await post(gateway, message, undefined, 'https://gateway.test/other')).status, 404);
  assert.equal((await gateway.fetch(new Request(GATEWAY, { method: 'PUT' }))).status, 405);
  assert.deepEqual(gateway.requests, []);
});

test('an invalid inner request gets a sealed 4xx, and never reaches the handler', async () => {
  const gateway = gatewayWith();
  const cases = [
    [utf8('GET / HTTP/1.1'), 400],
    [encodeBinaryRequest(get({ headers: { a: 'x'.repeat(70_000) } })), 413],
    [encodeBinaryRequest(get({ content: 'x' })), 400],
    [encodeBinaryRequest(get({ authority: '' })), 400],
    [encodeBinaryRequest(get({ method: 'CONNECT' })), 400],
    [encodeBinaryRequest(get({ method: 'POST', headers: { 'content-length': '2' }, content: 'abc' })), 400],
    [encodeBinaryRequest(get({ method: 'POST', headers: { expect: '100-Continue' } })), 417],
  ];
  for (const [plaintext, status] of cases) {
    assert.equal((await ask(gateway, key.config, plaintext)).status, status);
    assert.equal((await askChunked(gateway, plaintext)).status, status);
  }
  assert.deepEqual(gateway.requests, []);
});

test('a handler that fails, is silent or says too much gets a sealed 5xx that tells nothing of it', async () => {
  const signals = [];
  const handlers = {
    '/throws': () => Promise.reject(new Error('a secret')),
    '/wrong': () => 'a secret',
    '/large': () => new Response('x'.repeat(5000)),
    '/nearly': () => new Response('x'.repeat(4090)),
    '/silent': ({ signal }) => new Promise(() => signals.push(signal)),
  };
  const handle = (request) => handlers[new URL(request.url).pathname](request);
  const gateway = gatewayWith({ handle, maxMessageLength: 4096 });
  for (const [path, status] of Object.entries({ '/throws': 500, '/wrong': 500, '/large': 502, '/nearly': 502 })) {
    const response = await ask(gateway, key.config, get({ path }));
    assert.equal(response.status, status, path);
    assert.doesNotMatch(text(response.content), /secret/);
  }
  assert.equal(gateway.events.find(({ type }) => type === 'error').error.message, 'a secret');
  assert.equal((await ask(gatewayWith({ handle, timeout: 200 }), key.config, get({ path: '/silent' }))).status, 504);
  assert.equal(signals[0].aborted, true);
});

test('a chunked request is not complete before its final chunk', async () => {
  const bodies = [];
  const handle = async ({ body }) => {
    bodies.push('');
    for await (const piece of body) bodies.push(bodies.pop() + text(piece));
    return new Response('ok');
  };
  const gateway = gatewayWith({ handle });
  const withoutFinal = (bytes) => bytes.subarray(0, -17);
  const upload = get({ method: 'POST', content: 'abc' });
  const streamed = (more) => encodeBinaryRequest({ ...upload, ...more }, { framing: 'indeterminate-length' });

  for (const plaintext of [
    encodeBinaryRequest(get()),
    streamed({ method: 'GET', content: '' }),
    encodeBinaryRequest(upload),
  ]) {
    assert.equal((await askChunked(gateway, plaintext, withoutFinal)).status, 400);
  }
  assert.deepEqual(bodies, [], 'a short request is held until it is whole');
  assert.equal((await askChunked(gateway, streamed(), withoutFinal)).status, 400);
  assert.equal((await askChunked(gateway, streamed({ headers: { 'content-length': '3' } }), withoutFinal)).status, 400);
  assert.equal((await askChunked(gateway, streamed({ headers: { 'content-length': '2' } }))).status, 400);
  assert.equal((await askChunked(gateway, streamed({ headers: { 'content-length': '4' } }))).status, 400);
  assert.equal((await askChunked(gateway, streamed({ headers: { 'content-length': '3' } }))).status, 200);
  assert.deepEqual(bodies, ['abc', '', '', 'abc', 'abc']);
  assert.ok(
    gateway.events.every(({ type }) => type === 'request'),
    "the client's errors are not reported as the handler's",
  );
});

test('a chunked response that stalls or is too long has no final chunk', async () => {
  const stalled = manualStream();
  const stalling = gatewayWith({ handle: () => new Response(stalled.stream), timeout: 200 });
  await assert.rejects(askChunked(stalling, encodeBinaryRequest(get())), { message: /was cancelled/ });
  await stalled.cancelled;
  const long = gatewayWith({ handle: () => new Response('x'.repeat(2000)), maxStreamLength: 1024 });
  await assert.rejects(askChunked(long, encodeBinaryRequest(get())), { code: 'TOO_LARGE' });
});

test('a handler is not asked for Zstandard, which its fetch may or may not decode', async () => {
  const gateway = gatewayWith();
  for (const codings of ['gzip, br', 'ZSTD;q=1, gzip', 'zstd'])
    await ask(gateway, key.config, get({ headers: { 'accept-encoding': codings } }));
  assert.deepEqual(
    gateway.requests.map(({ headers }) => headers.get('accept-encoding')),
    ['gzip, br', 'gzip', 'identity'],
  );
});

test("an exchange that ends well does not fire the handler's signal", async () => {
  const gateway = gatewayWith();
  await ask(gateway, key.config, get());
  await askChunked(gateway, encodeBinaryRequest(get()));
  assert.deepEqual(
    gateway.requests.map(({ signal }) => signal.aborted),
    [false, false],
  );
});

test('a client that leaves aborts the handler', async () => {
  const called = deferred();
  const gateway = gatewayWith({ handle: ({ signal }) => new Promise(() => called.resolve(signal)) });
  const client = new AbortController();
  const { message: body } = sealRequest(key.config, encodeBinaryRequest(get()));
  const request = new Request(GATEWAY, {
    method: 'POST',
    headers: { 'content-type': 'message/ohttp-req' },
    body,
    signal: client.signal,
  });
  const answered = gateway.fetch(request);
  const signal = await called.promise;
  client.abort();
  await answered;
  assert.deepEqual([request.signal.aborted, signal.aborted], [true, true]);
});

const NOW = Date.UTC(2030, 0, 1);
const dated = (time) => get({ headers: { date: new Date(time).toUTCString() } });

/** Gives a function that sends the same bytes each time. */
function replayer(gateway, request) {
  const sealed = sealRequest(key.config, encodeBinaryRequest(request));
  return async () => {
    const response = decodeBinaryResponse(
      sealed.openResponse(await (await post(gateway, sealed.message)).arrayBuffer()),
    );
    return response.status === 200 ? 'served' : gateway.events.at(-1).error;
  };
}

test('a date outside the window gets the sealed date problem, with the right date', async (t) => {
  t.mock.method(Date, 'now', () => NOW);
  const gateway = gatewayWith({ replay: true });
  for (const request of [
    get(),
    dated(NOW - 61_000),
    dated(NOW + 61_000),
    get({ headers: { date: '2030-01-01T00:00:00Z' } }),
  ]) {
    const response = await ask(gateway, key.config, request);
    assert.deepEqual([response.status, JSON.parse(text(response.content)).type], [400, `${PROBLEMS}#date`]);
    assert.deepEqual(
      [fieldOf(response, 'date'), fieldOf(response, 'cache-control')],
      [new Date(NOW).toUTCString(), 'no-store'],
    );
  }
  for (const time of [NOW - 60_000, NOW + 60_000])
    assert.equal((await ask(gateway, key.config, dated(time))).status, 200);
  assert.equal(gateway.requests.length, 2);
});

test('a replay is refused for as long as its date is accepted, and never with the date problem', async (t) => {
  let now = NOW;
  t.mock.method(Date, 'now', () => now);
  const gateway = gatewayWith({ replay: true });
  const [ahead, behind, early] = [60_000, -60_000, 150_000].map((skew) => replayer(gateway, dated(NOW + skew)));
  await Promise.all([ahead(), ahead()]);
  assert.equal(gateway.requests.length, 1);
  assert.deepEqual([await behind(), await early()], ['served', 'date']);
  now += 120_000;
  assert.deepEqual([await ahead(), await behind(), await early()], ['replay', 'replay', 'replay']);
  now += 2000;
  assert.deepEqual([await ahead(), await early()], ['date', 'replay']);
  assert.equal(gateway.requests.length, 2);

  const unprotected = replayer(gatewayWith(), get());
  assert.deepEqual([await unprotected(), await unprotected()], ['served', 'served']);
});

test('a full memory of requests refuses new ones, and forgets none early', async (t) => {
  let now = NOW;
  t.mock.method(Date, 'now', () => now);
  const gateway = gatewayWith({ replay: { window: 5000, maxEntries: 2 } });
  const fresh = () => replayer(gateway, dated(now));
  const first = fresh();
  assert.deepEqual(
    [await first(), await fresh()(), await fresh()(), await first()],
    ['served', 'served', 'replay_memory_full', 'replay'],
  );
  now += 11_000;
  assert.equal(await fresh()(), 'served');
});

test('gateways can share a memory, and refuse requests while it fails', async () => {
  const seen = new Set();
  const remember = async (id) => (seen.has(id) ? 'seen' : seen.add(id) && 'new');
  const gateways = [1, 2].map(() => gatewayWith({ replay: { remember } }));
  const { message } = sealRequest(key.config, encodeBinaryRequest(dated(Date.now())));
  for (const gateway of gateways) await post(gateway, message);
  assert.deepEqual(
    gateways.map(({ requests }) => requests.length),
    [1, 0],
  );
  const failing = gatewayWith({ replay: { remember: () => Promise.reject(new Error('down')) } });
  assert.equal((await ask(failing, key.config, dated(Date.now()))).status, 500);
});

function generationOf(profile, generation, suite = classicSuite) {
  const privateKey = suite.kem.generateKey();
  return { profile, generation, suite, privateKey, publicKey: privateKey.publicKey, ttl: 90_500 };
}

test('key ids stay right across profiles and past generation 255', async () => {
  const lasting = generationOf('lasting', 1);
  const keys = { current: [lasting], accepted: [lasting] };
  const gateway = gatewayWith({ keys });
  const [pinned] = await publishedBy(gateway);
  // Up to and past the generation whose first choice of an id is that of the lasting key.
  let clash = 256;
  while (keyIdsOf({ profile: 'fast', generation: clash }, 1)[0] !== pinned.keyId) clash++;
  let [previous, held] = [[], []];
  for (const generation of [255, 256, 257, clash - 1, clash, clash + 1]) {
    const fast = generationOf('fast', generation);
    Object.assign(keys, { current: [fast, lasting], accepted: [fast, ...previous, lasting] });
    const published = await publishedBy(gateway);
    assert.notEqual(published[0].keyId, published[1].keyId);
    assert.notEqual(published[0].keyId, held[0]?.keyId);
    for (const config of [...published, ...held, pinned]) assert.equal((await ask(gateway, config, get())).status, 200);
    [previous, held] = [[fast], published];
  }
});

test('a key id is the same on every node and in every version', () => {
  assert.deepEqual(keyIdsOf({ profile: 'default', generation: 1 }, 2), [132, 229]);
});

test('an unknown key id reads the keys again, and keys that cannot be used are passed over', async () => {
  const [old, fresh] = [generationOf('a', 1), generationOf('a', 2)];
  const foreign = generationOf('b', 1, new Suite(DHKEM_X25519, SHAKE256, AES_128_GCM));
  const refresh = async () => Object.assign(keys, { accepted: [fresh, old] });
  const keys = { current: [old], accepted: [old, foreign], refresh };
  const [config] = await publishedBy(gatewayWith({ keys: { current: [fresh], accepted: [fresh] } }));
  const gateway = gatewayWith({ keys });
  assert.equal((await ask(gateway, config, get())).status, 200);
  assert.equal((await gateway.fetch(new Request(GATEWAY))).headers.get('cache-control'), 'max-age=90');
  assert.throws(() => gatewayWith({ keys: { current: [foreign], accepted: [foreign] } }), { code: 'UNSUPPORTED' });
  assert.equal((await gatewayWith({ keys: { current: [], accepted: [] } }).fetch(new Request(GATEWAY))).status, 503);
});

test("a slip in a gateway's options is refused", () => {
  const slips = [
    { keys: [] },
    { keys: Promise.resolve() },
    { handle: undefined },
    { replay: 'yes' },
    { replay: { window: 60 } },
    { origins: {} },
  ];
  for (const slip of slips) assert.throws(() => gatewayWith(slip), { code: 'INVALID_ARGUMENT' }, Object.keys(slip)[0]);
});
