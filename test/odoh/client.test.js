import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { test } from 'node:test';
import { DHKEM_X25519, postQuantumSuite } from 'hpkit';
import { defaultOdohSuite, encodeConfigs, OdohClient, OdohConfig, TransportError } from 'hpkit/odoh';
import { FLAG, RCODE } from '../../dist/dns/message.js';
import { nameToText } from '../../dist/dns/names.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { flipBit, fromHex } from '../support/bytes.js';
import { parsed, queryFor, record, soa } from '../support/dns.js';
import { httpResponse, never, newKey, ODOH_TYPE, RELAY, settle, TARGET, World } from '../support/odoh-world.js';
import { properties, stamp } from '../support/stamps.js';

test('resolve gives the values, the records and the rcode', async (t) => {
  const world = new World();
  const client = world.client(t);
  world.answer = (query) =>
    buildResponse(query, { flags: FLAG.AD, answers: [record('CNAME', 'b.test'), record('A', '192.0.2.7')] });
  const { values, rcode, authenticated, answers } = await client.resolve('WWW.Bücher.test.');
  assert.deepEqual([values, rcode, authenticated, answers[0].data], [['192.0.2.7'], 'NOERROR', true, 'b.test.']);
  await client.resolve('ExAmple.TEST', 'mx', { dnssec: true });
  assert.deepEqual(
    world.queries.map(({ question, opt }) => [nameToText(question.name), question.type, opt.ttl]),
    [
      ['www.xn--bcher-kva.test.', 1, 0],
      ['example.test.', 15, 0x8000],
    ],
  );

  world.answer = (query) => buildResponse(query, { rcode: RCODE.NXDOMAIN, authorities: [soa(9, 9)] });
  const missing = await client.resolve('no.test');
  assert.deepEqual(
    [missing.rcode, missing.values, missing.authenticated, missing.authorities[0].type],
    ['NXDOMAIN', [], false, 'SOA'],
  );
});

test('query hides the id from the target, puts it back, and returns the rest byte for byte', async (t) => {
  const world = new World();
  world.answer = (query) => buildResponse(query, { answers: [record(65280, fromHex('c0ffee'))] });
  const query = queryFor('Example.test', 65280, { id: 0x1234 });
  const expected = world.answer(query);
  const pending = world.client(t).query(query.bytes);
  query.bytes.fill(0);
  assert.deepEqual(await pending, expected);
  assert.equal(world.queries[0].id, 0);
});

test('the relay gets queries of one size with two headers, and the target only a request for configs', async (t) => {
  const world = new World();
  const client = world.client(t);
  await Promise.all(['a.test', `${'long'.repeat(15)}.test`].map((name) => client.resolve(name)));
  assert.deepEqual(
    world.fetches.map(({ url, headers }) => [url.href, headers]),
    [['https://target.test/.well-known/odohconfigs', {}]],
  );
  assert.equal(world.posts.length, 2);
  for (const { url, headers, body } of world.posts) {
    assert.equal(url.href, `${RELAY}?targethost=target.test&targetpath=%2Fdns-query`);
    assert.deepEqual([headers, body.length], [{ ...ODOH_TYPE, accept: ODOH_TYPE['content-type'] }, 217]);
  }
});

test('a relay is a URL, a template or a stamp, and a target a URL or a stamp', async (t) => {
  const plain = 'targethost=t.test%3A8443&targetpath=%2Fq';
  for (const [relay, expected, target = 'https://t.test:8443/q'] of [
    [new URL('https://r.test/p'), `/p?${plain}`],
    [' https://R.test\r\n', `/proxy?${plain}`],
    ['https://r.test/', `/?${plain}`],
    ['https://r.test/p?key=1', `/p?key=1&${plain}`],
    ['https://r.test/p{?targethost,targetpath}', `/p?${plain}`],
    ['https://r.test/p{?targethost}{&targetpath}', `/p?${plain}`],
    ['https://r.test/{targethost}/{targetpath}', '/t.test%3A8443/%2Fq'],
    ['https://r.test{/targethost}{+targetpath}', '/t.test%3A8443/q'],
    ['https://r.test/p{;targethost}{.targetpath}', '/p;targethost=t.test%3A8443.%2Fq'],
    [stamp([0x85], properties(), '', '', 'r.test', '/p'), `/p?${plain}`, stamp([5], properties(), 't.test:8443', '/q')],
    ['https://r.test/p', `/p?${plain}`, 'https://t.test:8443/q{?dns}'],
    ['https://r.test/p', '/p?targethost=xn--tda.test&targetpath=%2Fdns-query', 'https://Ü.test:443'],
    [
      'https://r.test/p',
      '/p?targethost=%5B%3A%3A1%5D&targetpath=%2Fq%3Fa%26targethost%3Db',
      'https://[::1]/q?a&targethost=b',
    ],
  ]) {
    const world = new World();
    await world.client(t, { relay, target }).resolve('a.test');
    assert.equal(world.posts[0].url.href, `https://r.test${expected}`);
  }
});

test('a slip in the options is refused, and never costs privacy', () => {
  for (const [options, message] of [
    [{ relay: undefined }, /relay is missing/],
    [{ relay: null }, /relay must be/],
    [{ relay: '' }, /relay must be/],
    [{ relay: undefined, direct: 'false' }, /true or false/],
    [{ direct: true }, /not both/],
    [{ relay: 'https://target.test:443/proxy' }, /one server/],
    [{ relay: 'http://relay.test/proxy' }, /such as https:/],
    [{ target: 'target.test' }, /such as https:/],
    [{ target: 'https://target.test/q#x' }, /such as https:/],
    [{ relay: 'https://me:secret@relay.test/' }, /^(?!.*secret).*user name/],
    [{ relay: 'http://me:secret@relay.test/' }, /^(?!.*secret).*user name/],
    [{ relay: `${RELAY}?targethost=other.test` }, /of its own/],
    [{ relay: `${RELAY}{?targethost}` }, /once each/],
    [{ relay: `${RELAY}{?targethost,targetpath,targetpath}` }, /once each/],
    [{ relay: `${RELAY}{?targethost,targetpath,user}` }, /once each/],
    [{ relay: `${RELAY}{?targethost,targetpath` }, /once each/],
    [{ relay: 'https://{targethost}/{targetpath}' }, /path and query only/],
    [{ relay: 'https://r.test{.targethost}/{targetpath}' }, /path and query only/],
    [{ relay: stamp([5], properties(), 't.test', '/q') }, /stamp of an ODoH relay/],
    [{ configs: undefined }, /configs must be/],
    [{ configs: [] }, /empty/],
    [{ fetchConfigs: undefined }, /must be a function/],
    [{ configs: [newKey().config], fetchConfigs: never }, /not both/],
    [{ config: [] }, /options may have/],
    [{ timeout: 0 }, /timeout/],
  ]) {
    assert.throws(() => new OdohClient({ relay: RELAY, target: TARGET, ...options }), {
      code: 'INVALID_ARGUMENT',
      message,
    });
  }
});

test('a bad name, type or query is refused before anything is sent', async (t) => {
  const world = new World();
  const client = world.client(t);
  for (const attempt of [
    client.resolve('a..test'),
    client.resolve('a.test', 'AAA'),
    client.resolve('a.test', null),
    client.resolve('a.test', 'A', { signal: {} }),
    client.query(new Uint8Array(12)),
    client.query(buildResponse(queryFor())),
    client.query(queryFor().bytes, { dnssec: true }),
  ]) {
    await assert.rejects(attempt, { code: 'INVALID_ARGUMENT' });
  }
  assert.deepEqual([world.fetches, world.posts], [[], []]);
});

test('going without a relay takes an option', async (t) => {
  const world = new World();
  const client = world.client(t, { relay: undefined, direct: true });
  await client.resolve('a.test');
  assert.equal(world.posts[0].url.href, TARGET);
  world.onPost = () => httpResponse(503);
  await assert.rejects(client.resolve('a.test'), { code: 'HTTP_STATUS', hop: 'target', status: 503 });
});

test('a failure has a code and a hop, and nothing is tried in its place', async (t) => {
  const status = (code, proxyStatus, body) => () =>
    httpResponse(code, { 'proxy-status': proxyStatus, 'content-type': 'text/plain' }, body);
  const failing = (code) => () => Promise.reject(new TransportError(code));
  const spoilt = (change) => async (request, world) => change(await world.serve(request));
  for (const [onPost, code, hop, message = /./] of [
    [failing('connection_refused'), 'UNREACHABLE', 'relay', /refused the connection/],
    [failing('tls_certificate_error'), 'CERTIFICATE', 'relay'],
    [failing('http_response_timeout'), 'TIMEOUT', 'relay'],
    [failing('http_response_body_size'), 'BAD_RESPONSE', 'relay'],
    [status(403, 'r; error=http_request_denied', 'No\x1b[2J.\nMore'), 'HTTP_STATUS', 'relay', /403: No\\027\[2J\.$/],
    [status(401, 'r; error=http_request_denied'), 'HTTP_STATUS', 'relay'],
    [status(503, 'r; error=connection_limit_reached'), 'HTTP_STATUS', 'relay'],
    [status(502, 'r; error=connection_refused'), 'UNREACHABLE', 'target'],
    [status(502, 'r;error=tls_certificate_error'), 'CERTIFICATE', 'target'],
    [status(504, 'r; error=http_response_timeout'), 'TIMEOUT', 'target'],
    [status(400, 'r; received-status=400; details="; error=dns_error"'), 'HTTP_STATUS', 'target'],
    [status(500), 'HTTP_STATUS', 'relay'],
    [() => httpResponse(307, { location: TARGET }), 'HTTP_STATUS', 'relay'],
    [spoilt(({ body }) => httpResponse(200, {}, body)), 'BAD_RESPONSE', 'relay', /not of type/],
    [spoilt(({ body }) => httpResponse(200, ODOH_TYPE, flipBit(body, 400))), 'BAD_RESPONSE', 'relay', /decrypt/],
  ]) {
    const world = new World();
    world.onPost = (request) => onPost(request, world);
    await assert.rejects(world.client(t).resolve('a.test'), { name: 'OdohError', code, hop, message });
    assert.deepEqual([world.fetches.length, world.posts.map(({ url }) => url.host)], [1, ['relay.test']]);
  }
});

test('an answer to another question is refused', async (t) => {
  const world = new World();
  const client = world.client(t);
  for (const bytes of [buildResponse(queryFor('b.test')), queryFor('a.test').bytes, Uint8Array.of(1)]) {
    world.answer = () => bytes;
    await assert.rejects(client.resolve('a.test'), { code: 'BAD_RESPONSE', hop: 'target' });
  }
});

test("the target's first usable config is taken, post-quantum too, and a key of low order is not", async (t) => {
  const world = new World();
  world.keys.unshift(newKey(postQuantumSuite));
  const configs = encodeConfigs(world.keys.map(({ config }) => config));
  assert.equal(parsed(await world.client(t, { configs }).query(queryFor().bytes)).rcode, 0);
  assert.equal(world.posts[0].body.length, 1120 + 185);

  const weak = new OdohConfig(defaultOdohSuite, DHKEM_X25519.importPublicKey(new Uint8Array(32)));
  await assert.rejects(world.client(t, { configs: [weak] }).resolve('a.test'), {
    code: 'NO_USABLE_CONFIG',
    hop: 'target',
  });
  assert.equal(world.posts.length, 1);
});

test('a time-out names the server that was silent, and cancels the request', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  for (const [part, hop, requests] of [
    ['onFetch', 'target', 'fetches'],
    ['onPost', 'relay', 'posts'],
  ]) {
    const world = new World();
    world[part] = never;
    const pending = world.client(t, { timeout: 700 }).resolve('a.test');
    await settle();
    t.mock.timers.tick(699);
    assert.equal(world[requests][0].signal.aborted, false);
    t.mock.timers.tick(1);
    await assert.rejects(pending, { code: 'TIMEOUT', hop });
    assert.equal(world[requests][0].signal.aborted, true);
  }
});

test('a signal ends its own query alone, and is let go of', async (t) => {
  const world = new World();
  const client = world.client(t);
  await assert.rejects(client.resolve('a.test', 'A', { signal: AbortSignal.abort('why') }), {
    code: 'ABORTED',
    cause: 'why',
  });
  assert.equal(world.fetches.length, 0);

  const [first, second] = [new AbortController(), new AbortController()];
  const [aborted, other] = [first, second].map(({ signal }) => client.resolve('a.test', 'A', { signal }));
  first.abort();
  await assert.rejects(aborted, { code: 'ABORTED', hop: undefined });
  assert.deepEqual((await other).values, ['192.0.2.1']);
  assert.deepEqual([world.fetches.length, world.posts.length, getEventListeners(second.signal, 'abort')], [1, 1, []]);
});

test('closing ends the queries in progress and refuses later ones', async (t) => {
  const world = new World();
  world.onPost = never;
  const client = world.client(t);
  const pending = client.resolve('a.test');
  await settle();
  client.close();
  await assert.rejects(pending, { code: 'ABORTED' });
  await assert.rejects(client.resolve('a.test'), { code: 'ABORTED' });
  assert.equal(world.posts.length, 1);
});

test('a 401 is not said to be about the key alone, and a refusal keeps its Retry-After and its response', async (t) => {
  const world = new World();
  const client = world.client(t);
  for (const [headers, message] of [
    [{}, /^the relay answered with status 401 \(it may come from .*wants credentials, or .* the key/],
    [{ 'proxy-status': 'hpkit; received-status=401' }, /^the target answered with status 401; .* key .* credentials/],
  ]) {
    world.onPost = () => httpResponse(401, headers);
    await assert.rejects(client.resolve('a.test'), { code: 'UNKNOWN_KEY', status: 401, message });
  }
  world.onPost = () => httpResponse(429, { 'retry-after': '5' }, 'wait');
  const { code, retryAfter, response } = await client.resolve('a.test').catch((error) => error);
  assert.deepEqual([code, retryAfter, response.status, await response.text()], ['HTTP_STATUS', 5000, 429, 'wait']);
});
