import assert from 'node:assert/strict';
import { test } from 'node:test';
import { defaultOdohSuite, OdohTarget } from 'hpkit/odoh';
import { listenStub } from 'hpkit/odoh/node';
import { KeyConfig, OhttpClient, OhttpGateway } from 'hpkit/ohttp';
import { RCODE } from '../../dist/dns/message.js';
import { overOhttp } from '../../dist/dns-roles/stub/routes.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { queryFor } from '../support/dns.js';
import { answer } from '../support/odoh-servers.js';
import { never, newKey, settle } from '../support/odoh-world.js';

const privateKey = defaultOdohSuite.kem.generateKey();
const config = new KeyConfig(1, defaultOdohSuite, privateKey.publicKey);
const target = new OdohTarget({ keys: [newKey()], resolve: answer, path: '/q' });

/** A stub whose relay is the runtime's `fetch`, which hands each request to a gateway in this process. */
async function startStub(t, handle) {
  const gateway = new OhttpGateway({ keys: [{ config, privateKey }], handle, path: '/dns' });
  const lengths = [];
  const relay = t.mock.method(globalThis, 'fetch', async (url, init) => {
    const response = await gateway.fetch(new Request(url, init));
    lengths.push([init.body.length, (await response.clone().arrayBuffer()).byteLength]);
    return response;
  });
  const client = new OhttpClient({ relay: 'https://relay.test/dns', keys: [config] });
  const errors = [];
  const stub = await listenStub({
    client,
    target: 'https://target.test/q',
    onEvent: ({ error }) => errors.push(error),
  });
  t.after(() => stub.close({ grace: 0 }));
  const ask = (name) => exchangeDns(stub.address, queryFor(name, 'A', { id: 7 }), { timeout: 60_000 });
  return { ask, relay, lengths, errors };
}

test("DoH goes through Oblivious HTTP, and the relay cannot tell a name's length from either message", async (t) => {
  const seen = [];
  const { ask, lengths } = await startStub(
    t,
    (request) => seen.push(`${request.method} ${request.url}`) && target.fetch(request),
  );
  for (const name of ['a.test', `${'b'.repeat(60)}.test`]) {
    assert.deepEqual((await ask(name)).bytes, answer(queryFor(name, 'A', { id: 7 }).bytes));
  }
  assert.deepEqual(seen, Array(2).fill('POST https://target.test/q'));
  assert.deepEqual(lengths[1], lengths[0]);
});

test('anything but an answer to the question is SERVFAIL, and the error names the hop', async (t) => {
  const headers = { 'content-type': 'application/dns-message' };
  const responses = [
    new Response(null, { status: 302, headers: { location: 'https://target.test/other' } }),
    new Response(answer(queryFor('other.test').bytes), { headers }),
    new Response(answer(queryFor('a.test').bytes)),
  ];
  const { ask, relay, errors } = await startStub(t, () => responses.shift());
  for (let i = 0; i < 4; i++) {
    if (i === 3) relay.mock.mockImplementation(async () => new Response(null, { status: 403 }));
    assert.equal((await ask('a.test')).rcode, RCODE.SERVFAIL);
  }
  assert.deepEqual(
    errors.map(({ name, code, hop }) => `${name} ${code} ${hop}`),
    ['HTTP_STATUS target', 'BAD_RESPONSE target', 'BAD_RESPONSE target', 'HTTP_STATUS relay'].map(
      (text) => `OdohError ${text}`,
    ),
  );
});

test('a query that gets no answer is sent once more, and the first request is then cancelled', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const { bytes } = queryFor('a.test', 'A', { id: 0 });
  const response = { status: 200, headers: [['content-type', 'application/dns-message']], content: answer(bytes) };
  const signals = [];
  const client = { send: async (_, { signal }) => (signals.push(signal) === 1 ? never() : response) };
  const pending = overOhttp([client], new URL('https://target.test/q'), 10_000).ask(bytes);
  t.mock.timers.tick(2999);
  await settle();
  assert.equal(signals.length, 1);
  t.mock.timers.tick(1);
  assert.deepEqual([await pending, signals.length, signals[0].aborted], [response.content, 2, true]);
});
