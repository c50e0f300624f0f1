import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listenStub } from 'hpkit/odoh/node';
import { RCODE } from '../../dist/dns/message.js';
import { nameToText } from '../../dist/dns/names.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { rcodeName } from '../../dist/dns/records.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { listenDns } from '../../dist/net/dns/listener.js';
import { queryFor, record } from '../support/dns.js';
import { World } from '../support/odoh-world.js';

const reverse = (address) => `${address.split('.').reverse().join('.')}.in-addr.arpa`;
const reverseIpv6 = (start, end = '') =>
  `${[...(start.padEnd(32 - end.length, '0') + end)].reverse().join('.')}.ip6.arpa`;

async function startStub(t, options) {
  const world = new World();
  const sources = [];
  const stub = await listenStub({ client: world.client(t), onEvent: ({ source }) => sources.push(source), ...options });
  t.after(() => stub.close({ grace: 0 }));
  const exchange = (...question) => exchangeDns(stub.address, queryFor(...question), { timeout: 60_000 });
  /** The rcode, the answers' data, and the owner of the SOA if there is one. */
  async function ask(...question) {
    const response = await exchange(...question);
    const { answers, authorities } = decodeRecords(response);
    return [rcodeName(response.rcode), ...answers.map(({ text }) => text), ...authorities.map(({ name }) => name)];
  }
  return { ask, sources, leaked: () => world.queries.map(({ question }) => nameToText(question.name).slice(0, -1)) };
}

async function startLocalServer(t, address) {
  const answers = address ? [record('A', address)] : [];
  const server = await listenDns((query) => buildResponse(query, { answers, rcode: address ? 0 : RCODE.SERVFAIL }));
  t.after(() => server.close({ grace: 0 }));
  return [`127.0.0.1:${server.address.port}`];
}

test('special-use and private names do not exist, and never reach the target', async (t) => {
  const { ask, sources, leaked } = await startStub(t);
  const zones = [
    ...'invalid local intranet internal private corp home lan onion alt localdomain'.split(' '),
    ...['home.arpa', 'service.arpa', 'use-application-dns.net'],
    ...['10', '172.16', '172.31', '192.168', '0', '127', '169.254', '100.64', '100.127'].map(reverse),
    ...['192.0.2', '198.51.100', '203.0.113', '255.255.255.255'].map(reverse),
    ...['d.f', 'c.f', '8.e.f', '9.e.f', 'a.e.f', 'b.e.f', '8.b.d.0.1.0.0.2'].map((digits) => `${digits}.ip6.arpa`),
  ];
  for (const zone of zones) {
    for (const [name, type] of [
      [`7.${zone}`, 'PTR'],
      [`_a._tcp.My\\.PC.${zone.toUpperCase()}`, 'A'],
    ]) {
      assert.deepEqual(await ask(name, type), ['NXDOMAIN', `${zone}.`], name);
    }
  }
  // An SOA for "local" would turn Multicast DNS off on the client's machine.
  for (const name of ['local', 'onion', 'use-application-dns.net'])
    assert.equal((await ask(name, 'SOA'))[0], 'NXDOMAIN');
  assert.deepEqual([leaked(), new Set(sources)], [[], new Set(['local'])]);
});

test('localhost is this machine, and a locally served zone has its SOA and NS', async (t) => {
  const { ask, leaked } = await startStub(t);
  for (const [name, type, ...expected] of [
    ['localhost', 'A', '127.0.0.1'],
    ['App.LocalHost', 'AAAA', '::1'],
    ['localhost.localdomain', 'A', '127.0.0.1'],
    ['localhost', 'HTTPS', 'localhost.'],
    [reverse('127.0.0.1'), 'PTR', 'localhost.'],
    [reverseIpv6('', '1'), 'PTR', 'localhost.'],
    [reverse('127.0.0'), 'PTR', '127.in-addr.arpa.'],
    [reverseIpv6(''), 'PTR', `${reverseIpv6('')}.`],
    ['home.arpa', 'NS', 'home.arpa.'],
    ['home.arpa', 'DS', 'home.arpa.'],
    ['home.arpa', 'SOA', 'home.arpa. nobody.invalid. 1 3600 1200 604800 60'],
  ]) {
    assert.deepEqual(await ask(name, type), ['NOERROR', ...expected], `${name} ${type}`);
  }
  assert.deepEqual(leaked(), []);
});

test('names that only look private go to the target, and so does the proof that a local zone is unsigned', async (t) => {
  const { ask, leaked } = await startStub(t);
  const names = [
    ...[
      'a.test',
      'a.example',
      'example.com',
      'lan.test',
      'plan',
      'nas\\.lan',
      'localhost.test',
      'ipv4only.arpa',
      'arpa',
    ],
    ...['172.15.0.1', '172.32.0.1', '100.63.0.1', '100.128.0.1', '192.169.0.1', '110.0.0.1', '172'].map(reverse),
    ...[reverseIpv6('fec0'), reverseIpv6('20010db9')],
  ];
  for (const name of names) await ask(name);
  for (const name of ['home.arpa', 'printer.home.arpa', 'onion']) await ask(name, 'DS', { dnssec: true });
  assert.deepEqual(leaked(), [...names, 'home.arpa']);
});

test('that proof comes from the parent zone even if the local zone is forwarded', async (t) => {
  const { ask, sources, leaked } = await startStub(t, { forward: { 'home.arpa': await startLocalServer(t) } });
  await ask('home.arpa', 'DS', { dnssec: true });
  await ask('home.arpa', 'DS');
  await ask('printer.home.arpa', 'DS', { dnssec: true });
  assert.deepEqual([leaked(), sources], [['home.arpa'], ['target', 'forward', 'forward']]);
});

test('with localNames off, all but resolver.arpa go to the target', async (t) => {
  const { ask, leaked } = await startStub(t, { localNames: false });
  for (const name of ['localhost', 'nas.lan', '_dns.resolver.arpa']) await ask(name);
  assert.deepEqual(leaked(), ['localhost', 'nas.lan']);
});

test('the longest forwarded suffix decides, and its names never reach the target, even if its server fails', async (t) => {
  const forward = {
    LAN: await startLocalServer(t, '192.168.1.1'),
    'guest.lan.': await startLocalServer(t, '192.168.2.1'),
    'in-addr.arpa': await startLocalServer(t, '192.168.3.1'),
    'office.test': await startLocalServer(t),
  };
  const { ask, sources, leaked } = await startStub(t, { forward });
  for (const [name, ...expected] of [
    ['Nas.lan', 'NOERROR', '192.168.1.1'],
    ['nas.lan', 'NOERROR', '192.168.1.1'],
    ['guest.lan', 'NOERROR', '192.168.2.1'],
    [reverse('192.168.1.20'), 'NOERROR', '192.168.3.1'],
    ['pc.office.test', 'SERVFAIL'],
    ['nas.home', 'NXDOMAIN', 'home.'],
  ]) {
    assert.deepEqual(await ask(name), expected, name);
  }
  await ask('myoffice.test');
  assert.deepEqual(leaked(), ['myoffice.test']);
  assert.deepEqual(sources, ['forward', 'cache', 'forward', 'forward', 'forward', 'local', 'target']);
});

test('a slip in forward is refused', async (t) => {
  const servers = ['127.0.0.1:5353'];
  for (const [forward, message] of [
    [{ '.': servers }, /a domain such as "lan"/],
    [{ '*.lan': servers }, /a domain such as "lan"/],
    [{ '192.168.1.0/24': servers }, /1\.168\.192\.in-addr\.arpa/],
    [{ '1.168.192': servers }, /1\.168\.192\.in-addr\.arpa/],
    [{ '.lan': servers }, /a domain such as "lan"/],
    [{ lan: servers, 'LAN.': servers }, /twice/],
    [{ lan: [] }, /must not be empty/],
    [{ lan: ['127.0.0.1:0'] }, /IP address or host name/],
    [servers, /plain object/],
  ]) {
    await assert.rejects(startStub(t, { forward }), { code: 'INVALID_ARGUMENT', message });
  }
});
