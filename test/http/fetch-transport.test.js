// The client on a `fetch` like React Native's: its responses have no `body`, and it follows every redirect.

import assert from 'node:assert/strict';
import test from 'node:test';
import { OdohClient } from 'hpkit/odoh';
import { readTransport } from '../../dist/http/fetch-transport.js';
import { RELAY, TARGET, World } from '../support/odoh-world.js';

function setUp(t, change = {}) {
  const [world, calls] = [new World(), []];
  const saved = Object.getOwnPropertyDescriptor(globalThis, 'Response');
  t.after(() => Object.defineProperty(globalThis, 'Response', saved));
  Object.defineProperty(globalThis, 'Response', { configurable: true, value: class {} });
  t.mock.method(globalThis, 'fetch', async (url, init) => {
    calls.push(init);
    const { status, header, body } = await world.send(init);
    const response = { url, status, headers: { get: header }, arrayBuffer: async () => Uint8Array.from(body).buffer };
    return init.method === 'POST' ? { ...response, ...change } : response;
  });
  const client = new OdohClient({ relay: RELAY, target: TARGET });
  t.after(() => client.close());
  return { client, calls };
}

test('a client works on responses with no body, and asks for nothing that would put its clock in a URL', async (t) => {
  const { client, calls } = setUp(t);
  assert.deepEqual((await client.resolve('a.test')).values, ['192.0.2.1']);
  assert.deepEqual([calls[0].cache, calls[0].headers], [undefined, { 'cache-control': 'no-cache, no-store' }]);
});

const tooLong = { code: 'BAD_RESPONSE', hop: 'relay', message: /too long/ };

test('the size limit holds when the length is not stated', (t) =>
  assert.rejects(setUp(t, { arrayBuffer: async () => new ArrayBuffer(65_605) }).client.resolve('a.test'), tooLong));

test('a body that is stated to be too long is not read', (t) => {
  const change = { headers: new Headers({ 'content-length': '65605' }), arrayBuffer: assert.fail };
  return assert.rejects(setUp(t, change).client.resolve('a.test'), tooLong);
});

test('an answer that came by a redirect to another host is refused', (t) =>
  assert.rejects(setUp(t, { url: TARGET }).client.resolve('a.test'), {
    code: 'HTTP_STATUS',
    hop: 'relay',
    status: 302,
  }));

test("a certificate that Node's fetch refuses is named as the cause", async (t) => {
  const cause = { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' };
  t.mock.method(globalThis, 'fetch', () => Promise.reject(new TypeError('fetch failed', { cause })));
  const request = { url: new URL('https://relay.test/'), method: 'GET', headers: {}, maxLength: 1, timeout: 1000 };
  await assert.rejects(readTransport(undefined).send(request), {
    message: /certificate was not accepted \(DEPTH_ZERO/,
  });
});
