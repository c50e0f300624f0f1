import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listenStub } from 'hpkit/odoh/node';
import { OPTION, readOptions, withOptions } from '../../dist/dns/edns.js';
import { FLAG, RCODE, readQuery } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { Forwarders } from '../../dist/dns-roles/stub/forwarders.js';
import { StubResolver } from '../../dist/dns-roles/stub/resolver.js';
import { overOdoh } from '../../dist/dns-roles/stub/routes.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { fromHex } from '../support/bytes.js';
import { bareErrorFor, parsed, queryFor, record, soa } from '../support/dns.js';
import { httpResponse, settle, World } from '../support/odoh-world.js';

const option = (code, hex) => ({ code, data: fromHex(hex) });

function withFlags(query, flags) {
  const bytes = Buffer.from(query.bytes);
  bytes.writeUInt16BE(flags, 2);
  return readQuery(bytes);
}

/** The stub without its sockets, on a clock that the test moves. */
function stubOf(t, cacheSize = 1 << 20) {
  const world = new World();
  const clock = { now: 1e12 };
  t.mock.method(Date, 'now', () => clock.now);
  const events = [];
  const client = world.client(t);
  const settings = { route: overOdoh(client), forwarders: new Forwarders({}), localNames: true };
  const resolver = new StubResolver(settings, cacheSize, (event) => events.push(event));
  const ask = async (query = queryFor()) => parsed(await resolver.answer(query));
  return { world, clock, events, ask };
}

test('nothing of the client reaches the target but the question', async (t) => {
  const { world, ask } = stubOf(t);
  const marks = [
    option(OPTION.CLIENT_SUBNET, '00011800c00002'),
    option(OPTION.COOKIE, '0102030405060708'),
    option(65001, '020000000001'),
  ];
  const query = readQuery(withOptions(queryFor('eXamPle.TEST', 'A', { id: 0x1234 }), marks, 4096));
  const reply = await ask(query);
  assert.deepEqual(world.queries[0].bytes, queryFor('example.test').bytes);
  assert.deepEqual([reply.id, reply.question], [0x1234, query.question]);
});

test("records come back byte for byte, without the target's padding, and with EDNS only if it was asked in", async (t) => {
  const { world, ask } = stubOf(t);
  const answers = [record(65280, fromHex('c00cff')), record('RRSIG', fromHex('ff000d02'))];
  const staleAnswer = option(OPTION.EXTENDED_ERROR, '0003');
  const options = [option(OPTION.PADDING, '0000'), option(OPTION.COOKIE, '00'.repeat(16)), staleAnswer];
  world.answer = (query) => buildResponse(query, { answers, options });
  for (const edns of [true, false]) {
    const query = queryFor('a.test', 65280, { id: 9, edns });
    assert.deepEqual((await ask(query)).bytes, buildResponse(query, { answers, options: [staleAnswer] }));
  }
});

test('resolver.arpa has no records, so that no client is led to go around the stub', async (t) => {
  const { world, ask } = stubOf(t);
  for (const name of ['_dns.Resolver.ARPA', 'resolver.arpa']) {
    const query = queryFor(name, 'SVCB', { id: 7 });
    assert.deepEqual((await ask(query)).bytes, buildResponse(query));
  }
  assert.equal(world.queries.length, 0);
  for (const name of ['myresolver.arpa', 'resolver.arpa.test']) await ask(queryFor(name));
  assert.equal(world.queries.length, 2);
});

test('RD, CD and DO are passed on and cached apart, and AD is shown only to those who ask', async (t) => {
  const { world, ask } = stubOf(t);
  world.answer = (query) => buildResponse(query, { flags: FLAG.AD, answers: [record('A', '192.0.2.1')] });
  const shown = [];
  for (const [flags, dnssec] of [[FLAG.RD], [FLAG.RD | FLAG.AD], [FLAG.RD, true], [FLAG.RD | FLAG.CD], [0]]) {
    shown.push(((await ask(withFlags(queryFor('a.test', 'A', { dnssec }), flags))).flags & FLAG.AD) !== 0);
  }
  assert.deepEqual(shown, [false, true, true, false, false]);
  assert.deepEqual(
    world.queries.map(({ flags, opt }) => [flags, opt.ttl]),
    [
      [0x120, 0],
      [0x120, 0x8000],
      [0x130, 0],
      [0x20, 0],
    ],
  );
});

test('an answer is kept for its TTL, which counts down, and for a day at most', async (t) => {
  const { world, clock, events, ask } = stubOf(t);
  const ttlAfter = async (milliseconds) => {
    clock.now += milliseconds;
    return (await ask()).records[0].ttl;
  };
  assert.deepEqual(
    [await ttlAfter(0), await ttlAfter(100_000), await ttlAfter(199_999), await ttlAfter(1)],
    [300, 200, 1, 300],
  );
  world.answer = (query) => buildResponse(query, { answers: [record('A', '192.0.2.1', 1e9)] });
  assert.deepEqual([await ttlAfter(-5000), await ttlAfter(86_399_000), await ttlAfter(1000)], [1e9, 1, 1e9]);
  assert.deepEqual(
    events.map(({ source }) => source),
    ['target', 'cache', 'cache', 'target', 'target', 'cache', 'target'],
  );
});

test("NXDOMAIN is kept for its SOA's minimum, and SERVFAIL not at all", async (t) => {
  const { world, clock, ask } = stubOf(t);
  world.answer = (query) => buildResponse(query, { rcode: RCODE.NXDOMAIN, authorities: [soa(900, 30)] });
  await ask();
  world.answer = (query) => buildResponse(query, { rcode: RCODE.SERVFAIL });
  clock.now += 29_000;
  assert.equal((await ask()).rcode, RCODE.NXDOMAIN);
  clock.now += 1000;
  assert.deepEqual(
    [(await ask()).rcode, (await ask()).rcode, world.queries.length],
    [RCODE.SERVFAIL, RCODE.SERVFAIL, 3],
  );
});

test('the cache keeps within its bound by dropping what was used longest ago', async (t) => {
  const { events, ask } = stubOf(t, 1000);
  for (const name of 'abacab') await ask(queryFor(`${name}.test`));
  assert.deepEqual(
    events.map(({ source }) => source),
    ['target', 'target', 'cache', 'target', 'cache', 'target'],
  );
});

test('clients of one question share one query, even with no cache', async (t) => {
  const { world, ask } = stubOf(t, 0);
  const replies = await Promise.all([1, 2, 3].map((id) => ask(queryFor('a.test', 'A', { id }))));
  assert.deepEqual([replies.map(({ id }) => id), world.queries.length], [[1, 2, 3], 1]);
  await ask(queryFor('a.test'));
  assert.equal(world.queries.length, 2);
});

test('a failure is SERVFAIL, and its event names the hop and not the query', async (t) => {
  const { world, events, ask } = stubOf(t);
  world.onPost = () => httpResponse(503);
  const reply = await ask(queryFor('private.test', 'A', { id: 5 }));
  assert.deepEqual(
    [reply.id, reply.rcode, readOptions(reply)],
    [5, RCODE.SERVFAIL, [option(OPTION.EXTENDED_ERROR, '0017')]],
  );
  const [{ source, error }] = events;
  assert.deepEqual([source, error.code, error.hop], ['failure', 'HTTP_STATUS', 'relay']);
  assert.doesNotMatch(JSON.stringify(events) + error.message, /private/);
});

test('an error that the client could not read is put in a form that it can', async (t) => {
  const { world, ask } = stubOf(t);
  const query = queryFor('a.test', 'A', { edns: false });
  world.answer = ({ bytes }) => bareErrorFor(bytes);
  assert.deepEqual((await ask(query)).bytes, buildResponse(query, { rcode: RCODE.FORMERR }));
  world.answer = (asked) => buildResponse(asked, { rcode: RCODE.BADVERS });
  assert.equal((await ask(query)).rcode, RCODE.SERVFAIL);
});

test('the stub fetches configs as it starts, and serves a long answer over TCP', async (t) => {
  const world = new World();
  world.answer = (query) => buildResponse(query, { answers: Array(20).fill(record('TXT', 'x'.repeat(200))) });
  const stub = await listenStub({ client: world.client(t) });
  t.after(() => stub.close({ grace: 0 }));
  await settle();
  assert.deepEqual([stub.address.host, world.fetches.length, world.posts.length], ['127.0.0.1', 1, 0]);
  const reply = await exchangeDns(stub.address, queryFor('a.test', 'TXT'), { timeout: 60_000 });
  assert.deepEqual([reply.records.length, world.queries.length], [21, 1]);
});

test('the stub starts even if the target is down, and refuses bad options', async (t) => {
  const world = new World();
  world.onFetch = () => httpResponse(503);
  const client = world.client(t);
  const events = [];
  const stub = await listenStub({ client, onEvent: ({ type }) => events.push(type) });
  t.after(() => stub.close({ grace: 0 }));
  assert.equal((await exchangeDns(stub.address, queryFor(), { timeout: 60_000 })).rcode, RCODE.SERVFAIL);
  assert.deepEqual(events, ['stub-configs-failed', 'stub-query']);
  for (const options of [
    undefined,
    { client: {} },
    { client, cacheSize: -1 },
    { client, cache: 0 },
    { client, target: 'https://target.test' },
    { client, host: 'localhost' },
  ]) {
    await assert.rejects(listenStub(options), { code: 'INVALID_ARGUMENT' });
  }
});
