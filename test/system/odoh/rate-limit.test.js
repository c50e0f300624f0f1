// The addresses here are only compared: nothing is connected to but the listener that one test starts.

import assert from 'node:assert/strict';
import test from 'node:test';
import { OdohRelay } from 'hpkit/odoh';
import { RateLimit } from '../../../dist/http/rate-limit.js';
import { closed, head, rawConnection, request, serve, statusesOf } from '../../support/odoh-servers.js';
import { httpResponse, ODOH_TYPE, RELAY } from '../../support/odoh-world.js';
import { until } from '../../support/until.js';

const peer = (address, headers = {}) => ({ address, header: (name) => headers[name] });

/** Whether the second peer is charged for what the first has sent. */
function isOneClient(first, second, options) {
  const limit = new RateLimit({ perSecond: 0.001, burst: 1, ...options });
  assert.equal(limit.take(first), 0);
  return limit.take(second) > 0;
}

test('a client gets its burst, then its rate, and refusals cost it nothing', (t) => {
  let now = 5;
  t.mock.method(performance, 'now', () => now);
  const limit = new RateLimit({ perSecond: 3, burst: 7 });
  const served = (count) =>
    Array.from({ length: count }, () => limit.take(peer('192.0.2.1'))).filter((wait) => !wait).length;
  assert.equal(served(100), 7);
  assert.equal(Math.round(limit.take(peer('192.0.2.1'))), 333);
  for (let second = 0; second < 10; second++) {
    now += 1000;
    assert.equal(served(100), 3);
  }
  now += 3_600_000;
  assert.equal(served(100), 7);
});

test('a client is one IPv4 address, however it is written, or one IPv6 /64', () => {
  for (const [first, second, expected] of [
    ['192.0.2.1', '::ffff:192.0.2.1', true],
    ['192.0.2.1', '192.0.2.2', false],
    ['::ffff:192.0.2.1', '::ffff:192.0.2.2', false],
    ['2001:db8:0:1::1', '2001:DB8::1:ffff:ffff:ffff:ffff', true],
    ['2001:db8:0:1::1', '2001:db8:0:2::1', false],
    ['2001:db8::1', '2001:db8::2%lo', true],
  ]) {
    assert.equal(isOneClient(peer(first), peer(second)), expected, `${first} ${second}`);
  }
});

test('a header names the client only when it comes from a trusted proxy, and only as far as proxies are trusted', () => {
  const trustedProxies = ['127.0.0.1', '10.0.0.0/8', '2001:db8:f::/48'];
  const client = peer('192.0.2.1');
  for (const [from, value, expected, addressHeader] of [
    ['127.0.0.1', '192.0.2.1', true],
    ['::ffff:10.9.8.7', '198.51.100.9, 192.0.2.1:5000, 10.0.0.1', true],
    ['2001:db8:f:1::1', '[::ffff:192.0.2.1]:443', true],
    ['127.0.0.1', '192.0.2.1, 198.51.100.9', false],
    ['127.0.0.1', '192.0.2.1, unknown', false],
    ['127.0.0.1', undefined, false],
    ['11.0.0.0', '192.0.2.1', false],
    ['127.0.0.1', '192.0.2.1', true, 'X-Real-IP'],
    ['127.0.0.1', 'for=198.51.100.9, proto=https;For="192.0.2.1:80";by=_a', true, 'Forwarded'],
  ]) {
    const proxied = peer(from, { [addressHeader?.toLowerCase() ?? 'x-forwarded-for']: value });
    assert.equal(isOneClient(client, proxied, { trustedProxies, addressHeader }), expected, `${from} ${value}`);
  }
  assert.ok(isOneClient(client, peer('192.0.2.1', { 'x-forwarded-for': '198.51.100.9' })), 'it cannot name another');
});

test('the memory is bounded, and a client that keeps sending is not forgotten', () => {
  const limit = new RateLimit({ perSecond: 0.001, burst: 1 });
  limit.take(peer('192.0.2.1'));
  for (let i = 0; i < 120_000; i++) {
    limit.take(peer(`10.${i >> 16}.${(i >> 8) & 255}.${i & 255}`));
    if (i % 10_000 === 0) assert.ok(limit.take(peer('192.0.2.1')) > 0);
  }
  assert.ok(limit.size <= 100_000);
});

test('wrong settings are refused', () => {
  for (const [rateLimit, message] of [
    [50, /rateLimit must be a plain object/],
    [{}, /perSecond must be a number/],
    [{ perSecond: 0 }, /perSecond must be/],
    [{ perSecond: Number.NaN }, /perSecond must be/],
    [{ perSecond: 1, burst: 0 }, /burst must be/],
    [{ perSecond: 1, trustedProxies: ['proxy.test'] }, /IP address or a range/],
    [{ perSecond: 1, trustedProxies: ['10.0.0.0/33'] }, /IP address or a range/],
    [{ perSecond: 1, trustedProxies: ['10.0.0'] }, /IP address or a range/],
    [{ perSecond: 1, addressHeader: 'x-real-ip' }, /needs trustedProxies/],
    [{ perSecond: 1, trustedProxies: ['::1'], addressHeader: 'a: b' }, /header's name/],
  ]) {
    assert.throws(() => new OdohRelay({ allow: ['target.test'], rateLimit }), { code: 'INVALID_ARGUMENT', message });
  }
});

function setUp() {
  const [sent, events] = [[], []];
  const relay = new OdohRelay({
    allow: ['target.test'],
    cors: ['*'],
    transport: { send: async (each) => sent.push(each) && httpResponse(200, ODOH_TYPE, 'sealed') },
    rateLimit: { perSecond: 0.001, burst: 2 },
    onEvent: (event) => events.push(event),
  });
  return { relay, sent, events };
}

const QUERY = '?targethost=target.test&targetpath=/';

test('a relay answers 429 across connections, forwards nothing more, and tells no address', async (t) => {
  const { relay, sent, events } = setUp();
  const url = `${(await serve(t, relay)).url}/proxy${QUERY}`;
  const responses = [];
  for (const version of [1, 2, 1, 2]) responses.push(await request(version, url, { body: 'sealed' }));
  assert.deepEqual([responses.map(({ status }) => status), sent.length], [[200, 200, 429, 429], 2]);
  const { headers } = responses[3];
  assert.deepEqual(
    [headers['proxy-status'], headers['access-control-allow-origin']],
    ['hpkit; error=http_request_error', '*'],
  );
  assert.ok(headers['retry-after'] > 900);
  assert.equal((await request(2, url, { method: 'OPTIONS', headers: { origin: 'https://app.test' } })).status, 204);
  assert.doesNotMatch(JSON.stringify([events, sent]), /127\.0\.0\.1/);
});

test('a limited client is refused before its body, and keeps an HTTP/1.1 connection only if the body is short', async (t) => {
  const socket = await rawConnection(t, await serve(t, setUp().relay));
  const start = (length) => head(`content-length: ${length}`).replace('/dns-query', `/proxy${QUERY}`);
  for (let count = 1; count <= 4; count++) {
    socket.write(`${start(6)}sealed`);
    await until(() => statusesOf(socket.received).length === count);
  }
  socket.write(start(60_000));
  await closed(socket);
  assert.deepEqual(statusesOf(socket.received), [200, 200, 429, 429, 429]);
});

test('as a fetch function it must be told the address, and does not go unlimited without one', async () => {
  const { relay, events } = setUp();
  const query = () => new Request(RELAY + QUERY, { method: 'POST', headers: ODOH_TYPE, body: 'sealed' });
  const statuses = [];
  for (const host of [1, 1, 1, 2]) statuses.push((await relay.fetchFrom(`192.0.2.${host}`, query())).status);
  assert.deepEqual([...statuses, (await relay.fetch(query())).status], [200, 200, 429, 200, 500]);
  assert.match(events.at(-2).error.message, /needs fetchFrom/);
  await assert.rejects(relay.fetchFrom('192.0.2.1:80', query()), { message: /must be an IP address/ });
});
