// The transport here has no sockets: nothing that these tests name is ever connected to.

import assert from 'node:assert/strict';
import test from 'node:test';
import { OdohRelay, TransportError } from 'hpkit/odoh';
import { httpResponse, ODOH_TYPE, RELAY } from '../support/odoh-world.js';

const QUERY = 'targethost=target.test&targetpath=/dns-query';

function setUp({ reply = () => httpResponse(200, ODOH_TYPE, 'sealed response'), ...options } = {}) {
  const sent = [];
  const events = [];
  const transport = { guardsAddresses: true, send: async (request) => sent.push(request) && reply() };
  const relay = new OdohRelay({
    allow: ['target.test'],
    transport,
    onEvent: (event) => events.push(event),
    ...options,
  });
  const post = (query = QUERY, init = {}) =>
    relay.fetch(
      new Request(`${RELAY}?${query}`, { method: 'POST', body: 'sealed query', headers: ODOH_TYPE, ...init }),
    );
  return { relay, post, sent, events };
}

const outcomeOf = ({ status, headers }) => `${status} ${headers.get('proxy-status')}`;
const to = (targethost, targetpath = '/dns-query') =>
  `targethost=${encodeURIComponent(targethost)}&targetpath=${encodeURIComponent(targetpath)}`;

test('the body goes to the target with nothing else of the client', async () => {
  const { post, sent } = setUp();
  const names = ['cookie', 'user-agent', 'forwarded', 'x-forwarded-for', 'authorization', 'accept', 'origin'];
  const headers = Object.fromEntries(names.map((name) => [name, 'me']));
  const response = await post(`${QUERY}&body_hash=me`, {
    headers: { ...headers, 'content-type': `${ODOH_TYPE['content-type']}; who=me` },
  });
  assert.equal(await response.text(), 'sealed response');
  assert.equal(sent[0].url.href, 'https://target.test/dns-query');
  assert.deepEqual(sent[0].headers, { ...ODOH_TYPE, accept: ODOH_TYPE['content-type'] });
  assert.equal(Buffer.from(sent[0].body).toString(), 'sealed query');
});

test("the target's status is passed on, and none of the headers that could expose the client", async () => {
  const traps = { location: 'https://target.test/', 'set-cookie': 'a=b', 'alt-svc': 'h2=":1"', 'proxy-status': 'x' };
  for (const status of [200, 204, 302, 304, 400, 401, 500, 503]) {
    const type = status < 300 ? ODOH_TYPE : { 'content-type': 'text/html' };
    const { post, sent } = setUp({
      reply: () => httpResponse(status, { ...traps, ...type, 'retry-after': '7' }, 'why'),
    });
    const response = await post();
    assert.deepEqual([response.status, sent.length], [status, 1]);
    assert.deepEqual(Object.fromEntries(response.headers), {
      'cache-control': 'no-cache, no-store',
      'proxy-status': `hpkit; received-status=${status}`,
      ...(status < 300
        ? ODOH_TYPE
        : { 'content-type': 'text/plain; charset=utf-8', 'retry-after': '7', 'x-content-type-options': 'nosniff' }),
    });
  }
});

test("a failure of the target's hop is named in Proxy-Status and in the event", async () => {
  const failing = (code) => [() => Promise.reject(new TransportError(code)), code];
  const cases = [
    [502, ...failing('connection_refused')],
    [502, ...failing('connection_timeout')],
    [502, ...failing('tls_certificate_error')],
    [503, ...failing('connection_limit_reached')],
    [504, ...failing('http_response_timeout')],
    [502, () => httpResponse(200, { 'content-type': 'text/html' }, 'a page'), 'http_protocol_error'],
    [502, () => httpResponse(101), 'http_protocol_error'],
    [502, () => httpResponse(999), 'http_protocol_error'],
    [500, () => assert.fail(), 'proxy_internal_error'],
  ];
  for (const [status, reply, error] of cases) {
    const { post, events } = setUp({ reply, name: 'relay.test' });
    assert.equal(outcomeOf(await post()), `${status} relay.test; error=${error}`);
    assert.deepEqual(
      { ...events.at(-1), duration: 0 },
      { type: 'request', role: 'relay', kind: 'odoh', status, duration: 0, error },
    );
  }
  assert.equal(outcomeOf(await setUp({ reply: () => httpResponse(200) }).post()), '200 hpkit; received-status=200');
});

test('a malformed request is refused, and nothing is sent', async () => {
  const { post, sent } = setUp({ allow: ['target.test', '*'] });
  const hosts = [
    '',
    'me@target.test',
    'target.test@other.test',
    'target.test/',
    'target.test\\x',
    'target.test#',
    'target.test?',
    'target.test:0',
    'target.test:65536',
    'target.test:',
    'target.test\n',
    ' target.test',
    'target%2etest',
    'target..test',
    'tärget.test',
    'https://target.test',
    '[::1%lo]',
    '::1',
    `${'a.'.repeat(200)}test`,
  ];
  const paths = [
    '',
    '//other.test/',
    '/\\other.test',
    '/.//other.test',
    '/a b',
    '/a\r\nx: y',
    '/a%0d%0ax:y',
    '/a\n',
    '/a#b',
    '/é',
    '/%zz',
    `/${'a'.repeat(3000)}`,
  ];
  const queries = [
    ...hosts.map((host) => to(host)),
    ...paths.map((path) => to('target.test', path)),
    'targethost=target.test',
    'targetpath=/dns-query',
    `${QUERY}&targethost=target.test`,
    `${QUERY}&target%68ost=`,
    `${QUERY}&targetpath=/other`,
  ];
  const refusal = (status) => `${status} hpkit; error=http_request_error`;
  for (const query of queries) assert.equal(outcomeOf(await post(query)), refusal(400), query);
  assert.equal(outcomeOf(await post(QUERY, { body: null })), refusal(400));
  assert.equal(outcomeOf(await post(QUERY, { method: 'GET', body: null })), refusal(405));
  assert.equal(outcomeOf(await post(QUERY, { body: new Uint8Array(65_605) })), refusal(413));
  assert.equal(outcomeOf(await post(QUERY, { headers: { 'content-type': 'application/dns-message' } })), refusal(415));
  assert.deepEqual(sent, []);
});

test('only listed targets are served, however they are spelt', async () => {
  const { relay, post, sent } = setUp({ allow: ['Target.Test:443', '[0::1]:8443'] });
  for (const host of ['other.test', 'a.target.test', 'target.test.other.test', 'target.test:8443', '[::1]', '*']) {
    assert.match(outcomeOf(await post(to(host))), host === '*' ? /^400/ : /^403 hpkit; error=http_request_denied$/);
  }
  await post(to('TARGET.test.:443', 'dns-query'));
  await post(to('target.test', '@other.test/a?b=c'));
  await post(to('[::1]:8443'));
  assert.deepEqual(
    sent.map(({ url }) => url.href),
    ['https://target.test/dns-query', 'https://target.test/@other.test/a?b=c', 'https://[::1]:8443/dns-query'],
  );
  assert.throws(() => relay.setAllow([]), { code: 'INVALID_ARGUMENT' });
  assert.equal((await post()).status, 200);
  relay.setAllow(['other.test']);
  assert.equal((await post()).status, 403);
});

test('"*" is port 443 only, and leaves the transport to judge the address', async () => {
  const { post, sent } = setUp({ allow: ['*', 'target.test'] });
  assert.equal((await post(to('other.test:8443'))).status, 403);
  for (const host of ['other.test:443', '0x7f.1', 'target.test']) await post(to(host));
  assert.deepEqual(
    sent.map(({ url, publicOnly }) => [url.host, publicOnly]),
    [
      ['other.test', true],
      ['127.0.0.1', true],
      ['target.test', false],
    ],
  );
});

test('a relay does not start without an allow list, or with "*" and no guard', () => {
  for (const allow of [undefined, [], 'target.test', [''], ['https://target.test'], ['*.test'], ['*']]) {
    assert.throws(() => new OdohRelay({ allow }), { code: 'INVALID_ARGUMENT', message: /allow/ });
  }
  for (const options of [
    { name: 'a\r\nb' },
    { timeout: 0 },
    { cors: ['app.test'] },
    { cors: true },
    { transport: {} },
  ]) {
    assert.throws(() => setUp(options), { code: 'INVALID_ARGUMENT' });
  }
});

test('web pages are let in only by the cors setting', async () => {
  const from = (origin, cors, method = 'POST', query = QUERY) =>
    setUp({ cors }).post(query, { method, headers: { ...ODOH_TYPE, origin } });
  const allowed = (response) => [response.status, response.headers.get('access-control-allow-origin')];
  const cors = ['https://App.test:443/'];
  assert.deepEqual(allowed(await from('https://app.test', undefined, 'OPTIONS')), [405, null]);
  assert.deepEqual(allowed(await from('https://other.test', cors, 'OPTIONS')), [405, null]);
  assert.deepEqual(allowed(await from('https://other.test', cors)), [200, null]);
  assert.deepEqual(allowed(await from('https://other.test', ['*'])), [200, '*']);
  const preflight = await from('https://app.test', cors, 'OPTIONS');
  assert.deepEqual(allowed(preflight), [204, 'https://app.test']);
  assert.match(preflight.headers.get('access-control-allow-headers'), /content-type/);
  const refused = await from('https://app.test', cors, 'POST', to('other.test'));
  assert.deepEqual(allowed(refused), [403, 'https://app.test']);
  assert.match(refused.headers.get('access-control-expose-headers'), /proxy-status/);
  assert.equal(refused.headers.get('vary'), 'origin');
});

test('over fetch it follows no redirect, and bounds the size and time of a response', async (t) => {
  const relay = new OdohRelay({ allow: ['127.0.0.1:1'], timeout: 20 });
  const through = async (fetch) => {
    const { mock } = t.mock.method(globalThis, 'fetch', fetch);
    const request = new Request(`${RELAY}?${to('127.0.0.1:1')}`, { method: 'POST', body: 'x', headers: ODOH_TYPE });
    return outcomeOf(await relay.fetch(request).finally(() => mock.restore()));
  };
  const redirect = async (_, { redirect }) => new Response(null, { status: redirect === 'manual' ? 307 : 200 });
  const stall = (_, { signal }) => new Promise((_, reject) => signal.addEventListener('abort', reject));
  assert.equal(await through(redirect), '307 hpkit; received-status=307');
  assert.equal(
    await through(async () => new Response(new Uint8Array(65_605))),
    '502 hpkit; error=http_response_body_size',
  );
  assert.equal(await through(stall), '504 hpkit; error=http_response_timeout');
  assert.equal(await through(() => Promise.reject(new TypeError())), '502 hpkit; error=destination_unavailable');
});
