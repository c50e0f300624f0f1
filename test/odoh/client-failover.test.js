// A client with several relays and targets. The transport has no sockets, and the clock is the test's.

import assert from 'node:assert/strict';
import test from 'node:test';
import { encodeConfigs, OdohClient, TransportError } from 'hpkit/odoh';
import { httpResponse, never, ODOH_TYPE, settle, World } from '../support/odoh-world.js';

const refusing = () => Promise.reject(new TransportError('connection_refused'));
const proxyError = (status, type) => () => httpResponse(status, { 'proxy-status': `hpkit; error=${type}` });

/** Each target has a key of its own. `broken` has what a relay, a target or a pair such as 'a x' does instead. */
function setUp(t, relays, targets, optionsFor = () => ({})) {
  let now = 0;
  t.mock.timers.enable({ apis: ['setTimeout'] });
  t.mock.method(performance, 'now', () => now);
  const worlds = Object.fromEntries(targets.map((name) => [name, new World()]));
  const net = { worlds, broken: {}, posts: [], signals: [] };
  function send(request) {
    const { host, searchParams } = request.url;
    if (request.method === 'GET') return (net.broken[host] && refusing()) || worlds[host].send(request);
    const target = searchParams.get('targethost');
    net.posts.push(`${host} ${target}`);
    net.signals.push(request.signal);
    return (
      (net.broken[host] ?? net.broken[`${host} ${target}`] ?? net.broken[target])?.(request) ??
      worlds[target].send(request)
    );
  }
  const urls = (names) => names.map((name) => `https://${name}`);
  net.client = new OdohClient({
    relay: urls(relays),
    target: urls(targets),
    transport: { send },
    ...optionsFor(worlds),
  });
  t.after(() => net.client.close());
  net.pass = async (milliseconds) => {
    await settle();
    now += milliseconds;
    t.mock.timers.tick(milliseconds);
    await settle();
  };
  /** Gives the pairs that `count` queries took, all of which must succeed. */
  net.ask = async (count) => {
    net.posts.length = 0;
    for (let i = 0; i < count; i++) assert.deepEqual((await net.client.resolve('a.test')).values, ['192.0.2.1']);
    return [...net.posts];
  };
  return net;
}

const distinct = (list) => [...new Set(list)].sort();
const countOf = (list, start) => list.filter((pair) => pair.startsWith(start)).length;

test('queries take every pair, each with the key of its own target, which is fetched once', async (t) => {
  const { ask, worlds } = setUp(t, ['a', 'b'], ['x', 'y']);
  await ask(1);
  assert.deepEqual([worlds.x.fetches.length, worlds.y.fetches.length], [1, 1]);
  const pairs = await ask(80);
  assert.deepEqual([distinct(pairs), pairs.length], [['a x', 'a y', 'b x', 'b y'], 80]);
  assert.deepEqual([worlds.x.fetches.length, worlds.y.fetches.length], [1, 1]);
});

test('with one relay dead no query fails, and the relay is tried less and less often until it is back', async (t) => {
  const { ask, broken, pass } = setUp(t, ['a', 'b'], ['x']);
  broken.a = refusing;
  const tries = [];
  for (const pause of [0, 1000, 1000, 1000, 2900, 1100]) {
    await pass(pause);
    tries.push(countOf(await ask(25), 'a'));
  }
  assert.deepEqual(tries, [1, 1, 0, 1, 0, 1]);
  delete broken.a;
  await pass(8000);
  assert.ok(countOf(await ask(40), 'a') > 2);
});

test('no query fails for a relay that is busy, limits the rate, denies a target or cannot reach it', async (t) => {
  const { ask, broken, pass } = setUp(t, ['a', 'b'], ['x', 'y']);
  for (const [who, how] of [
    ['a', proxyError(503, 'proxy_internal_response')],
    ['a', proxyError(429, 'http_request_error')],
    ['a', () => httpResponse(200, { 'content-type': 'text/html' }, 'Log in')],
    ['a x', proxyError(502, 'dns_error')],
    ['x', proxyError(502, 'connection_refused')],
    ['x', () => httpResponse(401)],
  ]) {
    broken[who] = how;
    assert.ok((await ask(15)).length <= 17);
    delete broken[who];
    await pass(60_000);
  }
  // Every server has answered again before the last case.
  await ask(30);
  broken['a x'] = proxyError(403, 'http_request_denied');
  await ask(20);
  assert.ok((await ask(50)).includes('a y'), 'the relay still serves its other target');
});

test('a silent relay gets another beside it, is cancelled, and is then avoided', async (t) => {
  const net = setUp(t, ['a', 'b'], ['x']);
  net.broken.a = never;
  let pending;
  while (!net.posts.includes('a x')) {
    pending = net.client.resolve('a.test');
    await settle();
  }
  const [before, signal] = [net.posts.length, net.signals.at(-1)];
  await net.pass(1499);
  assert.deepEqual([net.posts.length, signal.aborted], [before, false]);
  await net.pass(1);
  assert.deepEqual([(await pending).rcode, signal.aborted], ['NOERROR', true]);
  assert.deepEqual(distinct(await net.ask(20)), ['b x']);
});

test('when every server fails, the query fails after a bounded number of tries', async (t) => {
  const { client, broken, posts, pass } = setUp(t, ['a', 'b', 'c'], ['x', 'y', 'z']);
  Object.assign(broken, { a: refusing, b: refusing, c: refusing });
  await assert.rejects(client.resolve('a.test'), { code: 'UNREACHABLE', hop: 'relay' });
  assert.deepEqual([distinct(posts.slice(0, 3).map(([relay]) => relay)), posts.length], [['a', 'b', 'c'], 6]);
  Object.assign(broken, { a: never, b: never, c: never });
  const timedOut = assert.rejects(client.resolve('a.test'), { code: 'TIMEOUT', hop: 'relay' });
  for (let step = 0; step < 20; step++) await pass(500);
  await timedOut;
});

test('a relay on the host of the target is a last resort, and the same server is never used', async (t) => {
  const { ask, broken, pass } = setUp(t, ['x', 'x:8443', 'b'], ['x']);
  assert.deepEqual(distinct(await ask(30)), ['b x']);
  broken.b = refusing;
  assert.deepEqual(await ask(2), ['b x', 'x:8443 x', 'x:8443 x']);
  delete broken.b;
  await pass(1000);
  assert.deepEqual(distinct(await ask(30)), ['b x']);
});

test('the last resort also answers while the other relay drops packets', async (t) => {
  const { broken, client, pass } = setUp(t, ['x:8443', 'b'], ['x']);
  broken.b = ({ connectTimeout, timeout }) =>
    new Promise((_, reject) => setTimeout(reject, connectTimeout ?? timeout, new TransportError('connection_timeout')));
  const outcomes = [];
  for (let step = 0; step < 80; step++) {
    if (step < 60) outcomes.push(client.resolve('a.test').then(({ rcode }) => rcode, String));
    await pass(500);
  }
  assert.deepEqual(distinct(await Promise.all(outcomes)), ['NOERROR']);
});

test('a host that is both a relay and a target cannot bring the client to use it as both', async (t) => {
  const { broken, client, posts, pass } = setUp(t, ['x:8443', 'b'], ['x']);
  for (const reply of [
    () => httpResponse(503, { 'proxy-status': 'hpkit; received-status=503' }),
    () => httpResponse(503),
    () => httpResponse(200, ODOH_TYPE, 'garbage'),
    () => Promise.reject(new TransportError('http_response_body_size')),
    () => Promise.reject(new TransportError('http_response_timeout')),
    never,
  ]) {
    broken['b x'] = reply;
    const failed = Promise.all([1, 2].map(() => assert.rejects(client.resolve('a.test'), { name: 'OdohError' })));
    for (let step = 0; step < 20; step++) await pass(500);
    await failed;
  }
  assert.deepEqual(distinct(posts), ['b x']);
});

test('nor can it do so by failing the queries for another target', async (t) => {
  const { broken, client, posts } = setUp(t, ['x:8443'], ['x', 'y']);
  for (const reply of [refusing, proxyError(502, 'connection_refused')]) {
    broken['x:8443 y'] = reply;
    await assert.rejects(client.resolve('a.test'), { code: 'UNREACHABLE' });
  }
  assert.deepEqual(distinct(posts), ['x:8443 y']);
});

test('a target whose configs cannot be had is left out', async (t) => {
  const { ask, broken, client, worlds } = setUp(t, ['a'], ['x', 'y']);
  broken.x = refusing;
  assert.deepEqual((await client.configs())[0].keyId, worlds.y.keys[0].config.keyId);
  assert.deepEqual(distinct(await ask(10)), ['a y']);
});

test('pinned configs must cover every target, and then none is contacted', async (t) => {
  const configsOf = ({ keys }) => encodeConfigs([keys[0].config]);
  const { ask, worlds } = setUp(t, ['a'], ['x', 'y'], ({ x, y }) => ({
    configs: { 'https://x': configsOf(x), 'https://y/dns-query': [y.keys[0].config] },
  }));
  assert.deepEqual([(await ask(20)).length, worlds.x.fetches, worlds.y.fetches], [20, [], []]);
  const both = { relay: 'https://a', target: ['https://x', 'https://y'] };
  for (const [options, message] of [
    [{ configs: { 'https://x': configsOf(worlds.x) } }, /exactly the targets/],
    [{ configs: {} }, /exactly the targets/],
    [{ configs: { 'https://x': configsOf(worlds.x), 'https://y': undefined } }, /configs must be/],
    [{ relay: [] }, /1 to 64/],
    [{ target: [] }, /1 to 64/],
    [{ relay: ['https://a', undefined] }, /relay must be/],
    [{ relay: ['https://x'], target: ['https://x/a', 'https://x/b'] }, /one server/],
  ]) {
    assert.throws(() => new OdohClient({ ...both, ...options }), { code: 'INVALID_ARGUMENT', message });
  }
});

test('what a CDN in front of the relay says in Proxy-Status is not blamed on the target', async (t) => {
  const hopFor = async (proxyStatus, { type = 'text/plain', status = 502, learnt } = {}) => {
    const world = new World();
    const client = world.client(t, { refetch: false });
    world.onPost = async (request) => {
      const { body, header } = await world.serve(request);
      return httpResponse(200, { 'content-type': header('content-type'), 'proxy-status': learnt }, body);
    };
    await client.resolve('a.test');
    world.onPost = () => httpResponse(status, { 'proxy-status': proxyStatus, 'content-type': type });
    const { hop, code } = await client.resolve('a.test').catch((error) => error);
    return `${hop} ${code}`;
  };
  const learnt = 'r; received-status=200, cdn; received-status=200';
  for (const [expected, ...given] of [
    ['relay HTTP_STATUS', 'front; error=connection_refused', { learnt }],
    ['relay HTTP_STATUS', 'front; received-status=502', { learnt }],
    ['relay HTTP_STATUS', 'front; error=dns_error', { type: 'text/html' }],
    ['relay HTTP_STATUS', 'front; error=dns_error', { type: 'application/json' }],
    ['relay HTTP_STATUS', 'front; error=connection_refused', { type: '' }],
    ['relay HTTP_STATUS', 'ExampleCDN; error=connection_timeout', { learnt: 'ExampleCDN' }],
    ['relay HTTP_STATUS', '"Front, Inc."; next-hop="relay.test:443"; error=connection_timeout'],
    ['relay HTTP_STATUS', 'r; received-status=200, cdn; error=http_response_incomplete'],
    ['relay HTTP_STATUS', 'r; error=http_request_denied, cdn; received-status=403'],
    ['target UNREACHABLE', 'r; error=connection_refused, cdn; received-status=502', { learnt }],
    ['target UNREACHABLE', 'hpkit; error=connection_refused, cdn', { type: 'text/html' }],
    ['target HTTP_STATUS', 'its-cdn; error=http_request_denied, relay.test; received-status=403'],
    ['target UNKNOWN_KEY', 'cdn; received-status=401', { status: 401, learnt }],
  ]) {
    assert.equal(await hopFor(...given), expected, given[0]);
  }
});
