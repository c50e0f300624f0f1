// A client's `fetch` as the global one.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { importPortable } from '../support/bundle.js';

// Before hpkit is loaded, so that the fetch which it tries last does not lead to the network.
const offline = async () => assert.fail('a request has left the mocks');
globalThis.fetch = offline;
const { encodeKeyConfigs, OhttpClient } = await import('hpkit/ohttp');
const { world } = await import('./client-support.js');
const { GATEWAY, mockNetwork, RELAY } = await import('./support.js');

const API = 'https://api.test/';

/** Counts the client's requests, so that a loop ends by itself. */
function bounded(client) {
  const { exchange } = client;
  let count = 0;
  client.exchange = async (...args) => (++count > 30 ? assert.fail('a loop') : exchange.apply(client, args));
  return client;
}

function setUp(t, options) {
  t.after(() => {
    globalThis.fetch = offline;
  });
  const here = world(t, { timeout: 5000, ...options });
  const another = (more = { gateway: GATEWAY }) => {
    const client = new OhttpClient({ relay: RELAY, timeout: 5000, ...more });
    t.after(() => client.close());
    return bounded(client);
  };
  bounded(here.client);
  return { ...here, another };
}

const WRAPPERS = {
  'as it is': (fetch) => fetch,
  'through a wrapper':
    (fetch) =>
    (...args) =>
      fetch(...args),
  'through a wrapper that waits, and changes the order': (fetch) => {
    let calls = 0;
    return async (...args) => {
      for (let turns = ++calls % 3; turns >= 0; turns--) await setImmediate();
      return fetch(...args);
    };
  },
  'through a wrapper that rebuilds the Request and the Response': (fetch) => async (input, init) => {
    const response = await fetch(new Request(new Request(input, init)));
    return new Response(response.body, response);
  },
  'through a wrapper that reads the body, and adds a token to the headers and the URL':
    (fetch) => async (input, init) => {
      const request = new Request(input, init);
      const headers = [...request.headers, ['authorization', 'secret']];
      return fetch(`${request.url}?secret`, {
        method: request.method,
        headers,
        body: request.body && (await request.blob()),
      });
    },
};

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  test(`a client's fetch works as the global one, ${name}`, async (t) => {
    for (const chunked of [false, true]) {
      globalThis.fetch = offline;
      const handle = async (request) => new Response(await request.text());
      const { client, sent, posts, rotate } = setUp(t, { chunked, fetchesKeys: true, handle });
      globalThis.fetch = wrap(client.fetch);
      const echo = async (body) => (await fetch(API, { method: 'POST', body, duplex: 'half' })).text();
      assert.deepEqual(await Promise.all(['a', 'b', new Blob(['c']).stream()].map(echo)), ['a', 'b', 'c']);
      rotate();
      assert.equal(await echo('d'), 'd');
      assert.equal(posts().length, 5);
      assert.deepEqual([...new Set(sent.map(({ url }) => url))], [GATEWAY, RELAY]);
      for (const { headers, init } of sent)
        assert.deepEqual([headers.authorization, init.credentials], [undefined, 'omit']);
    }
  });
}

test('a client that is made after another was installed sends through its own relay, once', async (t) => {
  const { client, another, posts, seen } = setUp(t);
  let current = client;
  globalThis.fetch = (...args) => current.fetch(...args);
  const second = another();
  await second.fetch(API);
  current = second;
  await fetch(API);
  globalThis.fetch = another().fetch;
  await fetch(API);
  assert.deepEqual([posts().length, seen.map(({ url }) => url)], [3, [API, API, API]]);
});

test('a mock that is installed later is used', async (t) => {
  const { client, servers, sent } = setUp(t);
  globalThis.fetch = client.fetch;
  const later = mockNetwork(t, servers);
  assert.equal((await client.fetch(API)).status, 200);
  assert.deepEqual([sent.length, later.map(({ url }) => url)], [0, [RELAY, GATEWAY]]);
});

test("a caller's request for the URL of the keys or of the relay is sealed like any other", async (t) => {
  const { client, seen, sent } = setUp(t, { fetchesKeys: true });
  globalThis.fetch = client.fetch;
  await Promise.all([client.keys(), fetch(GATEWAY, { headers: { 'x-inner': '1' } })]);
  await fetch(RELAY, { method: 'POST', headers: { 'x-inner': '1' } });
  assert.deepEqual(
    [seen.map(({ url }) => url), sent.filter(({ headers }) => headers['x-inner'])],
    [[GATEWAY, RELAY], []],
  );
});

test("the caller's own code that leads back to the client is refused at once, and nothing is sent", async (t) => {
  const { client, another, key, sent } = setUp(t);
  const send = ({ url, method, headers, body }) => fetch(url, { method, headers, body });
  for (const [make, wrap = (fetch) => fetch] of [
    [() => another({ fetchKeys: () => fetch(GATEWAY) })],
    [() => another({ fetchKeys: ({ signal }) => setImmediate().then(() => fetch(GATEWAY, { signal })) })],
    [() => another({ keys: [key.config], transport: { send } })],
    [() => another({ gateway: GATEWAY, transport: { send } })],
    [() => client, (fetch) => (url, init) => fetch(url, { ...init, headers: {} })],
  ]) {
    globalThis.fetch = wrap(make().fetch);
    await assert.rejects(fetch(API), { message: /came back to it/ }, String(make));
  }
  assert.deepEqual(sent, []);
});

test('a client that has keys can fetch the next ones through itself', async (t) => {
  const { another, key, servers, relay } = setUp(t, { handle: () => new Response(keys) });
  const keys = encodeKeyConfigs([key.config]);
  const ways = [async () => keys, async () => (await client.fetch(GATEWAY)).arrayBuffer()];
  const client = another({ fetchKeys: () => ways.shift()() });
  servers['relay.test'] = () => {
    servers['relay.test'] = relay.fetch;
    return new Response(null, { status: 400 });
  };
  await assert.rejects(client.fetch(API), { code: 'UNKNOWN_KEY' });
  assert.equal(ways.length, 0);
});

test('if every fetch that hpkit has seen leads back, the error says so', async (t) => {
  const { key } = setUp(t);
  globalThis.fetch = (...args) => client.fetch(...args);
  const portable = await importPortable("export { OhttpClient } from 'hpkit/ohttp';");
  const client = bounded(new portable.OhttpClient({ relay: RELAY, keys: encodeKeyConfigs([key.config]) }));
  await assert.rejects(fetch(API), { message: /load hpkit before you replace that/ });
});
