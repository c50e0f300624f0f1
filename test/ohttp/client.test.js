import assert from 'node:assert/strict';
import { test } from 'node:test';
import { classicSuite } from 'hpkit';
import { encodeKeyConfigs, KeyConfig, OhttpClient, openRequest } from 'hpkit/ohttp';
import { world } from './client-support.js';
import { GATEWAY, get, newKey, RELAY } from './support.js';

const API = 'https://api.test/';
const PROBLEMS = 'https://iana.org/assignments/http-problem-types';
const problem = (type, headers, status = 400) =>
  new Response(JSON.stringify({ type: `${PROBLEMS}#${type}` }), {
    status,
    headers: { 'content-type': 'application/problem+json', ...headers },
  });
const keyFetches = (sent) => sent.filter(({ method }) => method === 'GET');
const encOf = ({ init }) => Buffer.from(init.body.subarray(7, 39)).toString('hex');

test("a slip in a client's options is refused", () => {
  const keys = [newKey().config];
  const slips = [
    { keys },
    { relay: RELAY },
    { relay: 'http://relay.test/api', keys },
    { relay: 'https://me:secret@relay.test/api', keys },
    { relay: RELAY, keys: undefined },
    { relay: RELAY, keys: undefined, gateway: GATEWAY },
    { relay: RELAY, keys: Promise.resolve(keys) },
    { relay: RELAY, gateway: 'http://gateway.test' },
    { relay: RELAY, gateway: 'https://relay.test' },
    { relay: RELAY, keys, direct: true },
  ];
  for (const options of slips)
    assert.throws(() => new OhttpClient(options), { code: 'INVALID_ARGUMENT' }, JSON.stringify(options));
});

test('keys are fetched once, from the gateway and not through the relay, and pinned keys never', async (t) => {
  const { client, sent, key } = world(t, { fetchesKeys: true });
  assert.ok((await client.keys())[0].publicKey.equals(key.config.publicKey));
  await Promise.all([client.fetch(API), client.fetch(API)]);
  assert.deepEqual(
    keyFetches(sent).map(({ url, headers }) => [url, headers]),
    [[GATEWAY, { accept: 'application/ohttp-keys' }]],
  );

  const own = new OhttpClient({
    relay: RELAY,
    fetchKeys: async () => ({ keys: encodeKeyConfigs([key.config]), maxAge: 60 }),
  });
  t.after(() => own.close());
  assert.equal((await own.send(get())).status, 200);
  assert.equal(keyFetches(sent).length, 1);
});

test('a pinned key that has gone is an error, with no fetch and no retry', async (t) => {
  const { client, sent, rotate, posts } = world(t);
  rotate();
  await assert.rejects(client.fetch(API), { name: 'OhttpError', code: 'UNKNOWN_KEY', hop: 'gateway', status: 400 });
  assert.deepEqual([posts().length, keyFetches(sent).length], [1, 0]);
});

for (const chunked of [false, true]) {
  const form = chunked ? 'chunked' : 'whole';

  test(`after a stale key the client fetches keys and tries once more (${form})`, async (t) => {
    const { client, rotate, posts, seen } = world(t, { fetchesKeys: true, chunked });
    await client.keys();
    rotate();
    assert.equal((await client.fetch(API, { method: 'POST', body: 'once' })).status, 200);
    assert.deepEqual([posts().length, seen.map(({ body }) => body)], [2, ['once']]);
  });

  test(`after a sealed date error the client tries once more, and uses that date for that retry alone (${form})`, async (t) => {
    const dates = [];
    const theirs = 'Tue, 01 Jan 2030 00:00:00 GMT';
    const handle = ({ headers }) => dates.push(headers.get('date')) && problem('date', { date: theirs, age: '2' });
    const { client, posts } = world(t, { chunked, handle });
    for (const _ of [1, 2]) assert.equal((await (await client.fetch(API)).json()).type, `${PROBLEMS}#date`);
    assert.deepEqual(
      dates.map((date) => date === theirs.replace(':00 ', ':02 ')),
      [false, true, false, true],
    );
    assert.equal(new Set(posts().map(encOf)).size, 4);
  });
}

test('a relay that holds a chunked response until the gateway has forgotten the request gets no retry', async (t) => {
  let now = Date.now();
  t.mock.method(Date, 'now', () => now);
  const { client, servers, relay, seen } = world(t, { chunked: true, gateway: { replay: true } });
  const honest = relay.fetch;
  servers['relay.test'] = async (request) => {
    servers['relay.test'] = honest;
    await (await honest(request.clone())).arrayBuffer();
    now += 125_000;
    return honest(request);
  };
  const response = await client.fetch(API, { method: 'POST' });
  assert.equal(seen.length, 1);
  assert.equal((await response.json()).type, `${PROBLEMS}#date`);
});

test('a client whose clock is wrong gets through a gateway that refuses replays', async (t) => {
  const { client, seen, posts } = world(t, { gateway: { replay: true } });
  assert.equal((await client.fetch(API, { headers: { date: new Date(0).toUTCString() } })).status, 200);
  assert.deepEqual([seen.length, posts().length], [1, 2]);
});

test('an error that the relay forges does not make the client send a request twice', async (t) => {
  const forgeries = [
    () => problem('ohttp-key'),
    () => new Response('', { status: 401 }),
    () => new Response('', { status: 422 }),
    () => problem('date', { date: new Date().toUTCString() }),
    () => new Response('', { status: 503, headers: { 'retry-after': '0' } }),
    () => Promise.reject(new TypeError('the connection broke')),
  ];
  for (const forge of forgeries) {
    const { client, servers, relay, seen, key, rotate } = world(t, { fetchesKeys: true });
    await client.keys();
    // A new key comes first, and the used one is still listed.
    rotate([newKey(classicSuite, 2), key]);
    servers['relay.test'] = (request) => relay.fetch(request).then(forge);
    await assert.rejects(client.fetch(API, { method: 'POST' }), { name: 'OhttpError' });
    assert.equal(seen.length, 1, String(forge));
  }
});

test('there is one retry in all, and none for a body that is a stream', async (t) => {
  const handle = () => problem('date', { date: new Date().toUTCString() });
  const both = world(t, { fetchesKeys: true, handle });
  await both.client.keys();
  both.rotate();
  assert.equal((await both.client.fetch(API)).status, 400);
  assert.equal(both.posts().length, 2);

  const { client, rotate, posts } = world(t, { fetchesKeys: true, chunked: true, handle });
  const upload = () => client.fetch(API, { method: 'POST', body: new Blob(['x']).stream() });
  assert.equal((await upload()).status, 400);
  rotate();
  await assert.rejects(upload(), { code: 'UNKNOWN_KEY' });
  assert.equal((await upload()).status, 400, 'the keys have been fetched for the next request');
  assert.equal(posts().length, 3);
});

test('a chunked client does not fall back to whole messages', async (t) => {
  const { client, servers, posts } = world(t, { chunked: true });
  servers['gateway.test'] = () => new Response('', { status: 415 });
  await assert.rejects(client.fetch(API), { code: 'HTTP_STATUS', hop: 'gateway', status: 415 });
  assert.equal(posts().length, 1);
});

test('refusals cause at most one fetch of keys in ten seconds, and none with refetch: false', async (t) => {
  for (const [refetch, fetches] of [
    [true, 2],
    [false, 1],
  ]) {
    const { client, servers, sent } = world(t, { fetchesKeys: true, refetch });
    servers['relay.test'] = () => problem('ohttp-key');
    for (const _ of [1, 2, 3]) await assert.rejects(client.fetch(API), { code: 'UNKNOWN_KEY' });
    assert.equal(keyFetches(sent).length, fetches);
  }
});

test('a failure has a code and a hop, and is a TypeError as with fetch', async (t) => {
  const sealedType = { headers: { 'content-type': 'message/ohttp-res' } };
  const unreachable = () => Promise.reject(new TypeError('fetch failed'));
  const garbage = (key) => async (request) =>
    new Response(openRequest(key, await request.arrayBuffer()).sealResponse('not HTTP'), sealedType);
  const cases = [
    ['relay', () => unreachable, 'UNREACHABLE', 'relay'],
    ['relay', () => () => new Response('no', { status: 429 }), 'HTTP_STATUS', 'relay'],
    ['relay', () => () => new Response(null, { status: 307, headers: { location: GATEWAY } }), 'HTTP_STATUS', 'relay'],
    ['relay', () => () => new Response('<html>'), 'BAD_RESPONSE', 'relay'],
    ['relay', () => () => new Response('x'.repeat(60), sealedType), 'BAD_RESPONSE', 'relay'],
    ['relay', () => () => new Response('x'.repeat(2000), sealedType), 'TOO_LARGE', 'relay'],
    ['gateway', () => unreachable, 'UNREACHABLE', 'gateway'],
    ['gateway', () => () => new Response('busy', { status: 503 }), 'HTTP_STATUS', 'gateway'],
    ['gateway', garbage, 'BAD_RESPONSE', 'gateway'],
  ];
  for (const [server, behaviour, code, hop] of cases) {
    const { client, servers, key, posts } = world(t, { maxMessageLength: 1024 });
    servers[`${server}.test`] = behaviour(key);
    const error = await client.fetch(API).catch((thrown) => thrown);
    assert.deepEqual(
      [error instanceof TypeError, error.code, error.hop, posts().length],
      [true, code, hop, 1],
      error.message,
    );
  }

  const silent = world(t, { timeout: 20 });
  silent.servers['relay.test'] = () => new Promise(() => {});
  await assert.rejects(silent.client.fetch(API), { code: 'TIMEOUT', hop: 'relay' });
});

test("keys that cannot be had or used are the gateway's failure", async (t) => {
  const lowOrder = encodeKeyConfigs([
    new KeyConfig(1, classicSuite, classicSuite.kem.importPublicKey(new Uint8Array(32))),
  ]);
  for (const [response, code] of [
    [new Response('gone', { status: 404 }), 'HTTP_STATUS'],
    [new Response(null, { status: 302, headers: { location: 'https://gateway.test/yours' } }), 'HTTP_STATUS'],
    [new Response('<html>'), 'INVALID_CONFIGS'],
    [new Response(lowOrder), 'NO_USABLE_CONFIG'],
  ]) {
    const { client, servers, posts } = world(t, { fetchesKeys: true });
    servers['gateway.test'] = () => response;
    await assert.rejects(client.fetch(API), { code, hop: 'gateway' });
    assert.deepEqual(posts(), []);
  }
});
