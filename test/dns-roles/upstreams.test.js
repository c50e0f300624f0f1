import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { describe, test } from 'node:test';
import { Upstreams } from 'hpkit/odoh/node';
import { withOptions } from '../../dist/dns/edns.js';
import { RCODE, readQuery, withId } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { listenDns } from '../../dist/net/dns/listener.js';
import { parsed, queryFor, record } from '../support/dns.js';
import { until } from '../support/until.js';

const query = queryFor('Example.test', 'A', { id: 4711 });
const answer = (asked, last = 1) => buildResponse(asked, { answers: [record('A', `192.0.2.${last}`)] });

/** A UDP server that records its queries. `reply` gives the datagrams to send back, and may be replaced. */
async function startMock(t, reply = (asked) => [answer(asked)], host = '127.0.0.1', fixedPort = 0) {
  const socket = createSocket('udp4');
  await once(socket.bind(fixedPort, host), 'listening');
  t.after(() => socket.close());
  const { port } = socket.address();
  const mock = { socket, reply, seen: [], port, address: `${host}:${port}` };
  socket.on('message', async (bytes, from) => {
    mock.seen.push({ ...readQuery(bytes), port: from.port });
    for (const datagram of await mock.reply(readQuery(bytes), from)) socket.send(datagram, from.port, from.address);
  });
  return mock;
}

function setUp(t, mocks, timeout = 30_000) {
  const events = [];
  const upstreams = new Upstreams({
    servers: mocks.map(({ address }) => address),
    timeout,
    onEvent: (event) => events.push(event),
  });
  t.after(() => upstreams.close());
  return { upstreams, events, resolve: () => upstreams.resolve(query.bytes) };
}

describe('upstream resolvers', { concurrency: true }, () => {
  test('are asked from many ports under random ids, and each reply finds its query', async (t) => {
    const mock = await startMock(t);
    const { upstreams } = setUp(t, [mock]);
    for (let round = 0; round < 12; round++) {
      const queries = Array.from({ length: 50 }, (_, i) => queryFor(`n${i}.test`, 'A', { id: 7 }));
      assert.deepEqual(
        await Promise.all(queries.map(({ bytes }) => upstreams.resolve(bytes))),
        queries.map((each) => answer(each)),
      );
    }
    assert.ok(new Set(mock.seen.map(({ port }) => port)).size > 8, 'ports are replaced');
    assert.ok(new Set(mock.seen.slice(1).map(({ id }, i) => id - mock.seen[i].id)).size > 500, 'ids follow no step');
  });

  test('a reply with another id, question or source, or a malformed one, is ignored', async (t) => {
    const stranger = await startMock(t);
    const mock = await startMock(t, async (asked, from) => {
      await new Promise((resolve) => stranger.socket.send(answer(asked, 66), from.port, from.address, resolve));
      const other = (name, type) => answer(queryFor(name, type, { id: asked.id }), 66);
      const forged = answer(asked, 66);
      return [
        withId(forged, asked.id ^ 1),
        other('other.test', 'A'),
        other('example.test', 'MX'),
        asked.bytes,
        forged.subarray(0, 40),
        new Uint8Array(0),
        answer(asked),
      ];
    });
    assert.deepEqual(await setUp(t, [mock]).resolve(), answer(query));
  });

  test('a truncated reply is asked for again over TCP, and its records pass byte for byte', async (t) => {
    const answers = [65_280, 'RRSIG', 'NSEC', 'DNSKEY'].map((type) => record(type, new Uint8Array(400).fill(0xc0)));
    const transports = [];
    const server = await listenDns(
      (asked, transport) => transports.push(transport) && buildResponse(asked, { answers }),
    );
    t.after(() => server.close());
    const { upstreams, resolve } = setUp(t, [{ address: `127.0.0.1:${server.address.port}` }]);
    assert.deepEqual(await resolve(), buildResponse(query, { answers }));
    await upstreams.resolve(withOptions(query, [{ code: 65_001, data: new Uint8Array(2000) }]));
    assert.deepEqual(transports, ['udp', 'tcp', 'tcp']);
  });

  test("the client's UDP size is replaced by one that needs no fragments", async (t) => {
    const mock = await startMock(t);
    await setUp(t, [mock]).upstreams.resolve(withOptions(query, [], 65_535));
    assert.equal(mock.seen[0].opt.class, 1232);
  });

  test('a lost datagram is sent again, and a slow reply still counts', async (t) => {
    const lossy = await startMock(t, (asked) => (lossy.seen.length === 1 ? [] : [answer(asked)]));
    const slow = await startMock(t, (asked) =>
      slow.seen.length === 1 ? until(() => slow.seen.length === 2 && [answer(asked)]) : [],
    );
    assert.deepEqual(await Promise.all([lossy, slow].map((mock) => setUp(t, [mock]).resolve())), [
      answer(query),
      answer(query),
    ]);
  });

  test('the next server is asked after SERVFAIL or REFUSED, and not after NXDOMAIN', async (t) => {
    const rcodes = [RCODE.SERVFAIL, RCODE.REFUSED, RCODE.NXDOMAIN, RCODE.NOERROR];
    const mocks = await Promise.all(rcodes.map((rcode) => startMock(t, (asked) => [buildResponse(asked, { rcode })])));
    const { resolve, events } = setUp(t, mocks);
    assert.equal(parsed(await resolve()).rcode, RCODE.NXDOMAIN);
    assert.deepEqual(
      events.map(({ server, outcome }) => [server, outcome]),
      ['declined', 'declined', 'answered'].map((outcome, i) => [mocks[i].address, outcome]),
    );
    assert.equal(parsed(await setUp(t, [mocks[1]]).resolve()).rcode, RCODE.REFUSED);
  });

  test('a silent server goes to the back of the line, and returns when it replies to a probe', async (t) => {
    const [first, second] = [await startMock(t, () => []), await startMock(t, (asked) => [answer(asked, 2)])];
    const { upstreams, resolve, events } = setUp(t, [first, second]);
    assert.deepEqual(await Promise.all([resolve(), resolve(), resolve()]), Array(3).fill(answer(query, 2)));
    await until(() => !upstreams.health[0].healthy);
    assert.deepEqual(
      upstreams.health.map(({ healthy }) => healthy),
      [false, true],
    );
    await resolve();
    assert.equal(first.seen.filter(({ question }) => question.name.length > 1).length, 3);
    first.reply = (asked) => [answer(asked)];
    await until(() => upstreams.health[0].healthy);
    assert.deepEqual(await resolve(), answer(query));
    assert.deepEqual(
      events.filter(({ type }) => type === 'upstream-health').map(({ healthy }) => healthy),
      [false, true],
    );
  });

  test('slow names do not make a server that answers its probes look dead', async (t) => {
    const mock = await startMock(t, (asked) => (asked.question.type === 1 ? [] : [answer(asked)]));
    const { resolve, events } = setUp(t, [mock], 200);
    for (let i = 0; i < 7; i++) await resolve();
    assert.deepEqual(new Set(events.map(({ outcome }) => outcome)), new Set(['timeout']));
  });

  test('the answer is SERVFAIL when every server is closed or silent', async (t) => {
    // A socket that is connected elsewhere keeps its port ours, and the kernel refuses datagrams to it.
    const [closed, silent] = [await startMock(t), await startMock(t, () => [])];
    await new Promise((resolve) => closed.socket.connect(silent.port, '127.0.0.1', resolve));
    const servfail = buildResponse(query, { rcode: RCODE.SERVFAIL });
    const { resolve, events } = setUp(t, [closed]);
    assert.deepEqual([await resolve(), events.map(({ outcome }) => outcome)], [servfail, ['unreachable']]);
    assert.deepEqual(await setUp(t, [closed, silent], 100).resolve(), servfail);
    const server = { host: '127.0.0.1', port: silent.port };
    await assert.rejects(exchangeDns(server, query, { timeout: 30 }), { code: 'ETIMEDOUT' });
    await assert.rejects(exchangeDns(server, query, { timeout: 30_000, signal: AbortSignal.timeout(10) }), {
      name: 'TimeoutError',
    });
  });

  test('servers can be replaced under a query, and a wrong list changes nothing', async (t) => {
    const [first, second] = [await startMock(t), await startMock(t, (asked) => [answer(asked, 2)])];
    const { upstreams, resolve } = setUp(t, [first]);
    const underWay = resolve();
    upstreams.setServers([second.address]);
    for (const servers of [
      [],
      ['a b'],
      ['udp://unbound'],
      ['unbound:0'],
      ['1.2.3'],
      ['127.0.0.1:0'],
      [first.address, '127.0.0.1:99999'],
      first.address,
    ]) {
      assert.throws(() => upstreams.setServers(servers), { code: 'INVALID_ARGUMENT' });
    }
    assert.deepEqual([await underWay, await resolve()], [answer(query), answer(query, 2)]);
    upstreams.close();
    assert.equal(parsed(await resolve()).rcode, RCODE.SERVFAIL);
  });
});

describe('an upstream that is given by name', () => {
  /** Makes every name resolve to `name.addresses`, or to nothing if that is empty. */
  function mockLookup(t, addresses) {
    const name = { addresses };
    t.mock.method(dns, 'lookup', async () => {
      if (name.addresses.length === 0) throw new Error('getaddrinfo ENOTFOUND unbound');
      return name.addresses.map((address) => ({ address }));
    });
    return name;
  }

  test('is asked from the first query on, before the servers that follow it', async (t) => {
    const [first, second] = [await startMock(t), await startMock(t, (asked) => [answer(asked, 2)])];
    const { upstreams, resolve } = setUp(t, [{ address: `LocalHost.:${first.port}` }, second]);
    assert.deepEqual(await resolve(), answer(query));
    assert.equal(upstreams.health[0].server, `localhost:${first.port}`);
  });

  test('is followed to a new address, with no failed query', async (t) => {
    const old = await startMock(t);
    const moved = await startMock(t, (asked) => [answer(asked, 2)], '127.0.0.2', old.port);
    const name = mockLookup(t, ['127.0.0.1']);
    const { resolve } = setUp(t, [{ address: `unbound:${old.port}` }]);
    assert.deepEqual(await resolve(), answer(query));
    // The kernel now refuses datagrams to the old address.
    await new Promise((done) => old.socket.connect(moved.port, '127.0.0.2', done));
    name.addresses = ['127.0.0.2'];
    assert.deepEqual(await resolve(), answer(query, 2));
  });

  test('is followed when its old address has gone silent, with no failed query', async (t) => {
    const old = await startMock(t, () => []);
    await startMock(t, (asked) => [answer(asked, 2)], '127.0.0.2', old.port);
    const name = mockLookup(t, ['127.0.0.1']);
    const reply = setUp(t, [{ address: `unbound:${old.port}` }], 8000).resolve();
    await until(() => old.seen.length > 0);
    name.addresses = ['127.0.0.2'];
    assert.deepEqual(await reply, answer(query, 2));
  });

  test('is looked up again while it is healthy, and keeps its addresses when a look-up fails', async (t) => {
    const old = await startMock(t);
    await startMock(t, (asked) => [answer(asked, 2)], '127.0.0.2', old.port);
    const name = mockLookup(t, ['127.0.0.1']);
    t.mock.timers.enable({ apis: ['setTimeout'] });
    const { resolve } = setUp(t, [{ address: `unbound:${old.port}` }]);
    await resolve();
    for (const [addresses, last] of [
      [[], 1],
      [['127.0.0.2'], 2],
    ]) {
      name.addresses = addresses;
      t.mock.timers.tick(10_000);
      await new Promise(setImmediate);
      assert.deepEqual(await resolve(), answer(query, last));
    }
  });

  test('is unhealthy, with the reason, until its name exists', async (t) => {
    const { port } = await startMock(t);
    const name = mockLookup(t, []);
    const { upstreams, resolve, events } = setUp(t, [{ address: `unbound:${port}` }]);
    assert.equal(parsed(await resolve()).rcode, RCODE.SERVFAIL);
    assert.deepEqual([events[0].healthy, events[0].error.message], [false, 'getaddrinfo ENOTFOUND unbound']);
    name.addresses = ['127.0.0.1'];
    await until(() => upstreams.health[0].healthy);
    assert.deepEqual(await resolve(), answer(query));
  });
});
