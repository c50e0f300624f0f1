import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { OhttpClient } from 'hpkit/ohttp';
import { world } from './client-support.js';
import { bytesOf, manualStream, newKey, RELAY } from './support.js';

const API = 'https://api.test/';
const failureOf = (promise) => promise.then(assert.fail, (error) => error);
const answer = (status, headers, body) => () => new Response(body, { status, headers });

test('a stream that is cut at any byte, in order or by a reset, is said to be cut, and nobody is blamed', async (t) => {
  const { client, servers, relay } = world(t, { chunked: true });
  for (const ending of ['close', 'error']) {
    for (let kept = 0, length = 1; kept < length; kept++) {
      servers['relay.test'] = async (request) => {
        const response = await relay.fetch(request);
        const bytes = await bytesOf(response.body);
        length = bytes.length;
        const start = (controller) => controller.enqueue(bytes.subarray(0, kept));
        return new Response(new ReadableStream({ start, pull: (controller) => controller[ending]() }), response);
      };
      await assert.rejects(
        client.fetch(API).then((response) => response.text()),
        { code: 'BAD_RESPONSE', message: /^the response was cut short: the origin, .* may have failed$/ },
        `${ending} after ${kept} bytes`,
      );
    }
  }
});

test('a whole response that breaks after it has begun is said to be cut', async (t) => {
  const { client, servers } = world(t);
  servers['relay.test'] = () => new Response(new ReadableStream({ pull: (controller) => controller.error() }));
  await assert.rejects(client.fetch(API), { code: 'BAD_RESPONSE', message: /cut short/ });
});

test("a stream that is silent for the client's own time-out is a TIMEOUT", async (t) => {
  const body = manualStream();
  const { client } = world(t, { chunked: true, timeout: 5000, handle: () => new Response(body.stream) });
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const reading = (await client.fetch(API)).text();
  await new Promise(setImmediate);
  t.mock.timers.tick(5000);
  await assert.rejects(reading, { code: 'TIMEOUT', message: /rest of the response/ });
});

test('a refusal gives its status, its sender as far as that is known, and the possible causes', async (t) => {
  const unknown = '(it may come from the relay, or from a server before or behind it)';
  const stale = 'the key may be out of date';
  const chunks = 'may not support chunked messages';
  const own = { 'proxy-status': 'hpkit; error=http_request_denied' };
  for (const [server, status, chunked, code, guesses, headers] of [
    ['relay', 401, false, 'UNKNOWN_KEY', ` ${unknown}; a server may want credentials, or ${stale}`],
    ['relay', 400, true, 'UNKNOWN_KEY', ` ${unknown}; a server ${chunks}, or ${stale}`],
    ['relay', 415, true, 'HTTP_STATUS', ` ${unknown}; a server ${chunks}`],
    ['relay', 401, false, 'HTTP_STATUS', '; it may want credentials', own],
    ['gateway', 400, true, 'UNKNOWN_KEY', `; it ${chunks}, or ${stale}`],
    ['gateway', 400, false, 'UNKNOWN_KEY', `; ${stale}`],
    ['gateway', 401, true, 'UNKNOWN_KEY', `; it may want credentials, or ${stale}`],
    ['gateway', 422, true, 'UNKNOWN_KEY', `; ${stale}`],
    ['gateway', 415, true, 'HTTP_STATUS', `; it ${chunks}`],
    ['gateway', 415, false, 'HTTP_STATUS', ''],
  ]) {
    const { client, servers } = world(t, { chunked });
    servers[`${server}.test`] = answer(status, headers);
    const message = `the ${server} answered with status ${status}${guesses}`;
    await assert.rejects(client.fetch(API), { code, status, message });
  }
});

for (const chunked of [false, true]) {
  const form = chunked ? 'chunked' : 'whole';

  test(`a bare refusal of a stale key leads to new keys, through a relay with no Proxy-Status too (${form})`, async (t) => {
    for (const status of [400, 401, 422]) {
      for (const headers of [{}, { 'proxy-status': `hpkit; received-status=${status}` }]) {
        const { client, servers, relay, rotate, seen } = world(t, { chunked, fetchesKeys: true });
        await client.keys();
        rotate();
        servers['relay.test'] = async (request) => {
          const response = await relay.fetch(request);
          return response.ok ? response : new Response(null, { status, headers });
        };
        assert.deepEqual([(await client.fetch(API)).status, seen.length], [200, 1]);
      }
    }
  });

  test(`an error has the relay's response, within a limit, and does not show it in a log (${form})`, async (t) => {
    const { client, servers } = world(t, { chunked });
    servers['relay.test'] = () => Response.json({ pay: 'here' }, { status: 402, headers: { 'x-token': 'secret' } });
    const error = await failureOf(client.fetch(API));
    const { response } = error;
    assert.deepEqual(
      [error.code, error.retryAfter, response.status, response.headers.get('x-token'), await response.json()],
      ['HTTP_STATUS', undefined, 402, 'secret', { pay: 'here' }],
    );
    assert.doesNotMatch(inspect(error) + JSON.stringify(error), /secret/);

    servers['relay.test'] = answer(403, {}, 'x'.repeat(70_000));
    assert.equal(await (await failureOf(client.fetch(API))).response.text(), 'x'.repeat(65_536));
    servers['relay.test'] = answer(304);
    assert.equal((await failureOf(client.fetch(API))).response.status, 304);
  });

  test(`Retry-After is read in each of its forms (${form})`, async (t) => {
    const { client, servers } = world(t, { chunked });
    t.mock.method(Date, 'now', () => Date.UTC(2030, 0, 1));
    for (const [value, retryAfter, more] of [
      ['7', 7000],
      ['0', 0],
      ['Tue, 01 Jan 2030 00:00:30 GMT', 30_000],
      ['Tuesday, 01-Jan-30 00:00:30 GMT', 30_000],
      ['Tue Jan  1 00:00:30 2030', 30_000],
      ['Tue, 01 Jan 2030 01:00:30 GMT', 30_000, { date: 'Tue, 01 Jan 2030 01:00:00 GMT' }],
      ['Mon, 31 Dec 2029 00:00:00 GMT', 0],
      ...['', '-1', '1.5', 'soon', '1, 2'].map((value) => [value, undefined]),
    ]) {
      servers['relay.test'] = answer(429, { 'retry-after': value, ...more });
      await assert.rejects(client.fetch(API), { status: 429, retryAfter }, value);
    }
  });

  test(`a transport that cannot list headers still gives those that explain an error (${form})`, async () => {
    class Refusal {
      status = 429;
      body = chunked ? new Blob(['wait']).stream() : Buffer.from('wait');
      #headers = { 'retry-after': '2' };
      header(name) {
        return this.#headers[name];
      }
    }
    const send = async () => new Refusal();
    const transport = { send, stream: send };
    const client = new OhttpClient({ relay: RELAY, keys: [newKey().config], chunked, transport });
    const { retryAfter, response } = await failureOf(client.fetch(API));
    assert.deepEqual(
      [retryAfter, [...response.headers], await response.text()],
      [2000, [['retry-after', '2']], 'wait'],
    );
  });
}

test("a gateway's Retry-After is kept, for a request and for a fetch of keys", async (t) => {
  for (const fetchesKeys of [false, true]) {
    const { client, servers } = world(t, { fetchesKeys });
    servers['gateway.test'] = answer(503, { 'retry-after': '3' });
    await assert.rejects(client.fetch(API), { hop: 'gateway', status: 503, retryAfter: 3000 });
  }
});
