import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OhttpRelay } from 'hpkit/ohttp';
import { CHUNKED_TYPE, GATEWAY, mockNetwork, post, RELAY, WHOLE_TYPE } from './support.js';

const relayWith = (options) => new OhttpRelay({ gateways: { '/api': GATEWAY }, ...options });
const sealedAnswer = ({ headers }) =>
  new Response('sealed', {
    headers: {
      'content-type': headers.get('content-type').replace('-req', '-res'),
      'set-cookie': 'id=1',
      'alt-svc': 'h2=":1"',
    },
  });

test("a relay forwards the body to its fixed gateway, and nothing else of the client's", async (t) => {
  const bodies = [];
  const requests = mockNetwork(t, {
    'gateway.test': async (request) => bodies.push(await request.text()) && sealedAnswer(request),
  });
  const identifying = {
    cookie: 'id=1',
    'user-agent': 'mine',
    'x-forwarded-for': '192.0.2.1',
    accept: 'x/y',
    incremental: 'id',
  };
  for (const { 'content-type': type } of [WHOLE_TYPE, CHUNKED_TYPE]) {
    const headers = { ...identifying, 'content-type': `${type}; id=1` };
    const response = await post(relayWith(), 'request', headers, `${RELAY}?targethost=other.test`);
    assert.equal(await response.text(), 'sealed');
    assert.equal(response.headers.get('content-type'), type.replace('-req', '-res'));
    assert.deepEqual([response.headers.get('set-cookie'), response.headers.get('alt-svc')], [null, null]);
  }
  assert.deepEqual(bodies, ['request', 'request']);
  assert.deepEqual(
    requests.map(({ url, headers }) => [url, headers]),
    [
      [GATEWAY, WHOLE_TYPE],
      [GATEWAY, { ...CHUNKED_TYPE, incremental: '?1' }],
    ],
  );
});

test('a relay refuses an invalid request with a 4xx, and sends nothing', async (t) => {
  const requests = mockNetwork(t, {});
  const relay = relayWith({ maxMessageLength: 1024 });
  const responses = [
    await post(relay, 'x', WHOLE_TYPE, `${RELAY}/other`),
    await relay.fetch(new Request(RELAY)),
    await post(relay, 'x', { 'content-type': 'message/bhttp' }, RELAY),
    await post(relay, '', WHOLE_TYPE, RELAY),
    await post(relay, 'x'.repeat(1025), WHOLE_TYPE, RELAY),
  ];
  assert.deepEqual(
    responses.map(({ status }) => status),
    [404, 405, 415, 400, 413],
  );
  for (const { headers } of responses) assert.match(headers.get('proxy-status'), /error=http_request_error/);
  assert.deepEqual(requests, []);
});

test("a gateway's problem is passed on, but neither its redirect nor a page of its own", async (t) => {
  const answers = [
    new Response('{}', { status: 400, headers: { 'content-type': 'application/problem+json' } }),
    new Response('<script>', { status: 404, headers: { 'content-type': 'text/html' } }),
    new Response('<script>', { headers: { 'content-type': 'text/html' } }),
    new Response(null, { status: 307, headers: { location: 'https://gateway.test/you' } }),
  ];
  const requests = mockNetwork(t, { 'gateway.test': () => answers.shift() });
  const seen = [];
  while (answers.length > 0) {
    const { status, headers } = await post(relayWith(), 'x', WHOLE_TYPE, RELAY);
    seen.push([status, headers.get('content-type').split(';')[0], headers.get('location')]);
  }
  assert.deepEqual(seen, [
    [400, 'application/problem+json', null],
    [404, 'text/plain', null],
    [502, 'text/plain', null],
    [307, 'text/plain', null],
  ]);
  assert.equal(requests.length, 4);
});

test('routes lead to HTTPS only, and can be replaced', async (t) => {
  for (const gateways of [
    {},
    { api: GATEWAY },
    { '/api': 'http://gateway.test/' },
    { '/api': 'https://a:b@gateway.test/' },
    undefined,
  ]) {
    assert.throws(() => new OhttpRelay({ gateways }), { code: 'INVALID_ARGUMENT' }, JSON.stringify(gateways));
  }
  const requests = mockNetwork(t, { 'other.test': sealedAnswer });
  const relay = relayWith();
  relay.setGateways({ '/api': 'https://other.test' });
  assert.throws(() => relay.setGateways({}), { code: 'INVALID_ARGUMENT' });
  await post(relay, 'x', WHOLE_TYPE, RELAY);
  assert.equal(requests[0].url, 'https://other.test/.well-known/ohttp-gateway');
});
