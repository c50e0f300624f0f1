// The answers as a function of the pool. Nothing here opens a socket, so members can have any address.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { encodeConfigs, OdohConfig } from 'hpkit/odoh';
import { FLAG, MAX_DNS_LENGTH, RCODE, readQuery, TYPE } from '../../dist/dns/message.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { decodeSvcb, getParam } from '../../dist/dns/svcb.js';
import { ODOH_CONFIGS } from '../../dist/dns/svcb-params.js';
import { formatSvcb } from '../../dist/dns/svcb-text.js';
import { Directory } from '../../dist/dns-roles/discovery/directory.js';
import { ProbeHistory } from '../../dist/dns-roles/discovery/prober.js';
import { readDiscoverySettings } from '../../dist/dns-roles/discovery/settings.js';
import { statusOf } from '../../dist/dns-roles/discovery/status.js';
import { parsed, queryFor } from '../support/dns.js';
import { keysOf } from './discovery-support.js';

const NAME = 'odoh.example';
const [ONE, TWO, THREE] = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];

function zoneOf(members, settings = {}, keys = undefined) {
  const listed = members.map((member) => (typeof member === 'string' ? { address: member } : member));
  const emit = () => {};
  const zone = new Directory(readDiscoverySettings({ name: NAME, members: listed, ...settings }), {
    node: 'ns1',
    keys,
    emit,
  });
  for (const index of listed.keys()) report(zone, index, true);
  return zone;
}

/** Gives the first name's member at `index` these outcomes of probes, and says for each whether the verdict changed. */
function report({ names: [served] }, index, ...outcomes) {
  const { histories } = served.prober;
  const { address } = served.settings.members[index];
  if (!histories.has(address)) histories.set(address, new ProbeHistory());
  const changes = outcomes.map((healthy) => histories.get(address).record(healthy ? undefined : new Error('down')));
  served.judge();
  return changes;
}

const ask = (zone, name, type, transport = 'tcp') => parsed(zone.answer(queryFor(name, type), transport));
const addresses = (zone, type = 'A') => decodeRecords(ask(zone, NAME, type)).answers.map(({ data }) => data);
const bindings = ({ bytes, records }) =>
  records.filter(({ section }) => section === 'answer').map((at) => decodeSvcb(bytes.subarray(at.dataStart, at.end)));
const times = (count, action) => Array.from({ length: count }, action);

test('round-robin lists all, and each comes first in turn whatever else is asked between', () => {
  const zone = zoneOf([ONE, TWO, '[2001:DB8:0::1]:443']);
  const turns = times(3, () => [addresses(zone), addresses(zone, 'AAAA'), ask(zone, NAME, 'HTTPS')].slice(0, 2));
  const six = ['2001:db8::1'];
  assert.deepEqual(turns.flat(), [[ONE, TWO], six, [TWO, ONE], six, [ONE, TWO], six]);
});

test('weights are met exactly, and spread out', () => {
  const members = [{ address: ONE, weight: 3 }, { address: TWO, weight: 2 }, THREE];
  const zone = zoneOf(members, { method: 'weighted' });
  const cycle = [[ONE], [TWO], [ONE], [THREE], [TWO], [ONE]];
  assert.deepEqual(
    times(12, () => addresses(zone)),
    [...cycle, ...cycle],
  );
});

test('failover gives the first member that is healthy, and two probes in a row change a member', () => {
  const zone = zoneOf([ONE, TWO, THREE], { method: 'failover' });
  assert.deepEqual(report(zone, 0, false, true, false), [false, false, false]);
  assert.deepEqual(addresses(zone), [ONE]);
  assert.deepEqual(report(zone, 0, false, true), [true, false]);
  assert.deepEqual(addresses(zone), [TWO]);
  report(zone, 0, true);
  assert.deepEqual(addresses(zone), [ONE]);
});

for (const method of ['round-robin', 'weighted', 'failover']) {
  test(`${method} lists all when all are down, but never one that is disabled`, () => {
    const members = [ONE, TWO, { address: THREE, enabled: false }, { address: '192.0.2.4', datacenter: 'west' }];
    const zone = zoneOf(members, { method, disabledDatacenters: ['west'] });
    report(zone, 0, false, false);
    assert.deepEqual(times(3, () => addresses(zone)).flat(), [TWO, TWO, TWO]);
    report(zone, 1, false, false);
    assert.deepEqual(addresses(zone).sort(), [ONE, TWO]);
  });
}

test('a family whose members are all down has no address while the other has', () => {
  const zone = zoneOf([ONE, '2001:db8::1']);
  report(zone, 1, false, false);
  assert.deepEqual([addresses(zone), addresses(zone, 'AAAA')], [[ONE], []]);
});

test('each port has a binding, at each of the three names and under both types', () => {
  const zone = zoneOf([ONE, '2001:db8::1', `${ONE}:8443`], { method: 'round-robin' });
  const common = 'odoh.example. alpn=h2,http/1.1';
  assert.deepEqual(bindings(ask(zone, NAME, 'SVCB')).map(formatSvcb), [
    `1 ${common} port=443 ipv4hint=${ONE} ipv6hint=2001:db8::1 dohpath="/dns-query{?dns}"`,
    `2 ${common} port=8443 ipv4hint=${ONE} dohpath="/dns-query{?dns}"`,
  ]);
  assert.deepEqual(addresses(zone), [ONE]);
  for (const name of ['ODoH.Example.', `_dns.${NAME}`, '_DNS.resolver.arpa']) {
    for (const type of ['SVCB', 'HTTPS']) {
      const { answers, additionals } = decodeRecords(ask(zone, name, type));
      assert.deepEqual(
        [...answers, ...additionals].map((record) => record.type),
        [type, type, 'A', 'AAAA'],
      );
    }
  }
});

test('bindings carry the current configs, for no longer than those may be kept', () => {
  const keys = keysOf(undefined, 7900);
  const zone = zoneOf([ONE], { params: 'alpn=h3 mandatory=port' }, keys);
  for (let change = 0; change < 2; change++, Object.assign(keys, keysOf(undefined, 7900))) {
    const response = ask(zone, NAME, 'HTTPS');
    const [{ suite, publicKey }] = keys.current;
    assert.deepEqual(getParam(bindings(response)[0], ODOH_CONFIGS), encodeConfigs([new OdohConfig(suite, publicKey)]));
    assert.match(formatSvcb(bindings(response)[0]), / mandatory=port alpn=h3 port=443 /);
    assert.deepEqual([response.records[0].ttl, ask(zone, NAME, 'A').records[0].ttl], [7, 30]);
  }
});

test('a retry over TCP does not skip a turn', () => {
  const zone = zoneOf([ONE, TWO], { method: 'weighted' });
  const overTcp = times(2, () => ask(zone, NAME, 'HTTPS', 'udp') && formatSvcb(bindings(ask(zone, NAME, 'HTTPS'))[0]));
  assert.deepEqual(overTcp.join().match(/192[\d.]+/g), [ONE, TWO]);
});

test('additional records give way before UDP is truncated, and bindings before a message overflows', () => {
  const many = zoneOf(times(100, (_, i) => `192.0.2.${i}`));
  assert.equal(decodeRecords(ask(many, NAME, 'SVCB')).additionals.length, 100);
  const short = ask(many, NAME, 'SVCB', 'udp');
  assert.deepEqual([short.records.length, short.bytes.length <= 1232], [2, true]);

  const ports = times(256, (_, i) => `${ONE}:${1000 + i}`);
  const full = ask(zoneOf(ports, {}, keysOf(postQuantumSuite)), NAME, 'SVCB');
  assert.ok(full.bytes.length <= MAX_DNS_LENGTH && bindings(full).length > 40);
});

test('other types get NODATA with an SOA, and names outside the zone and other classes are refused', () => {
  const zone = zoneOf([ONE]);
  const empty = [...['AAAA', 'MX', 'NS', 'SOA', 65280].map((type) => [NAME, type]), ['_dns.resolver.arpa', 'A']];
  for (const [name, type] of empty) {
    const response = ask(zone, name, type);
    const { answers, authorities } = decodeRecords(response);
    assert.deepEqual([response.rcode, response.flags & (FLAG.AA | FLAG.RA), answers], [0, FLAG.AA, []]);
    assert.deepEqual([authorities[0].name, authorities[0].data.minimum], [`${name}.`, 30]);
  }
  for (const name of ['example', `x${NAME}`, 'odoh\\.example', 'resolver.arpa', '.']) {
    const { rcode, flags, records } = ask(zone, name, 'A');
    assert.deepEqual([rcode, flags & (FLAG.AA | FLAG.RA), records.length], [RCODE.REFUSED, 0, 1], name);
  }
  const chaos = queryFor(NAME, 'A', { edns: false }).bytes;
  assert.equal(parsed(zone.answer(readQuery(chaos.with(-1, 3)), 'udp')).rcode, RCODE.REFUSED);
  assert.deepEqual(addresses(zone, 'ANY'), [ONE]);
});

test('a delegated zone has NS and SOA', () => {
  const zone = zoneOf([ONE], { nameservers: ['ns1.example', 'NS2.example.'] });
  assert.match(addresses(zone, 'NS').join(), /^ns1\.example\.?,ns2\.example\.?$/);
  assert.equal(ask(zone, NAME, 'SOA').records[0].type, TYPE.SOA);
});

/** The rcode, then each record but OPT as a zone file has it. */
function lines(zone, name, type) {
  const response = ask(zone, name, type);
  assert.equal(response.flags & (FLAG.AA | FLAG.RA), FLAG.AA);
  const records = Object.values(decodeRecords(response)).flat();
  return [response.rcode, ...records.map(({ name, ttl, type, text }) => `${name} ${ttl} ${type} ${text}`)];
}

const SOA = `${NAME}. 30 SOA ${NAME}. nobody.invalid. 1 3600 1200 604800 30`;

test('a name below the zone gets NXDOMAIN with the SOA, unless a name below it exists', () => {
  const zone = zoneOf([ONE], { records: ['a.b.c TXT x'], names: [{ name: `eu.pool.${NAME}`, members: [] }] });
  for (const label of ['www', '_443._https', '_acme-challenge', 'x._dns', 'x.a.b.c', 'x.c', 'b\\.c']) {
    for (const type of ['A', 'HTTPS', 'CAA']) assert.deepEqual(lines(zone, `${label}.${NAME}`, type), [3, SOA], label);
  }
  for (const label of ['_dns', 'c', 'B.c', 'a.b.c', 'pool'])
    assert.deepEqual(lines(zone, `${label}.${NAME}`, 'A'), [0, SOA], label);
});

test('static records are answered as a zone file means them', () => {
  const records = [
    '@ CAA 0 issue "ca.example; id=7"',
    `${NAME}. 1h IN txt "v=spf1 -all" ; no mail`,
    '_ACME-challenge IN 60 TXT one',
    '_acme-challenge 90 TXT ( "two"\r\n "th\\"ree" )',
    '_acme-challenge 60 TXT one',
    `long TXT ${'x'.repeat(256)}`,
    'ns1 A 192.0.2.53',
    'ns1 AAAA 2001:DB8::53',
    '@ MX 10 mail',
    '_x._tcp SRV 0 1 443 @',
    'svc HTTPS 1 @ alpn=h2 ohttp',
    '_443._tcp TLSA \\# 4 03 01 01ff',
    '*.any TXT wild',
    'a.any A 192.0.2.9',
  ];
  const zone = zoneOf([ONE], { records, nameservers: [`ns1.${NAME}`, 'ns2.example'] });
  for (const [label, type, ...expected] of [
    ['', 'CAA', '30 CAA 0 issue "ca.example; id=7"'],
    ['', 'TXT', '3600 TXT "v=spf1 -all"'],
    ['_aCmE-challenge.', 'TXT', '60 TXT "one"', '60 TXT "two" "th\\"ree"'],
    ['long.', 'ANY', `30 TXT "${'x'.repeat(255)}" "x"`],
    ['', 'MX', `30 MX 10 mail.${NAME}.`],
    ['_x._tcp.', 'SRV', `30 SRV 0 1 443 ${NAME}.`],
    ['svc.', 'HTTPS', `30 HTTPS 1 ${NAME}. alpn=h2 ohttp`],
    ['_443._tcp.', 'TLSA', '30 TLSA \\# 4 030101FF'],
    ['x.y.any.', 'TXT', '30 TXT "wild"'],
  ]) {
    assert.deepEqual(lines(zone, label + NAME, type), [0, ...expected.map((rest) => `${label}${NAME}. ${rest}`)]);
  }
  assert.deepEqual(lines(zone, NAME, 'NS').slice(3), [
    `ns1.${NAME}. 30 A 192.0.2.53`,
    `ns1.${NAME}. 30 AAAA 2001:db8::53`,
  ]);
  assert.deepEqual(
    [ask(zone, `a.any.${NAME}`, 'TXT').records[0].type, ask(zone, `b.a.any.${NAME}`, 'TXT').rcode],
    [TYPE.SOA, 3],
  );
});

test('an alias answers every type, and is followed while it stays in the zone', () => {
  const records = [
    '_acme-challenge CNAME acme.example.',
    'www CNAME @',
    'lost CNAME nowhere',
    'a CNAME b',
    'b CNAME a',
  ];
  const zone = zoneOf([ONE], { records });
  const alias = (label, target) => `${label}.${NAME}. 30 CNAME ${target}.`;
  assert.deepEqual(lines(zone, `_acme-challenge.${NAME}`, 'TXT'), [0, alias('_acme-challenge', 'acme.example')]);
  assert.deepEqual(lines(zone, `www.${NAME}`, 'A'), [0, alias('www', NAME), `${NAME}. 30 A ${ONE}`]);
  assert.deepEqual(lines(zone, `www.${NAME}`, 'CNAME'), [0, alias('www', NAME)]);
  assert.deepEqual(lines(zone, `www.${NAME}`, 'MX'), [0, alias('www', NAME), SOA]);
  assert.deepEqual(lines(zone, `lost.${NAME}`, 'A'), [3, alias('lost', `nowhere.${NAME}`), SOA]);
  assert.deepEqual(lines(zone, `a.${NAME}`, 'A'), [0, alias('a', `b.${NAME}`), alias('b', `a.${NAME}`)]);
});

test('a record that is malformed, or that the zone cannot have, is refused with its place', () => {
  for (const [text, reason] of [
    ['www', /needs a name, a type and data/],
    ['  IN TXT a', /must start with its name/],
    ['300 IN TXT a', /must start with its name/],
    ['bad CNAME \\# 2 0561', /usual form/],
    ['www A', /has no data/],
    ['www A 192.0.2.256', /like 192\.0\.2\.1/],
    ['www A 192.0.2.1 192.0.2.2', /like 192\.0\.2\.1/],
    ['www AAAA 192.0.2.1', /like 2001:db8::1/],
    ['@ CAA issue "ca.example"', /like 0 issue/],
    ['www TEXT a', /unknown record type/],
    ['www TXT "a', /not closed/],
    ['www TXT \u201ca\u201d', /straight quotation marks/],
    ['www TXT ( a', /parentheses/],
    ['www TXT a\nmail TXT b', /more than one line/],
    ['www 2147483648 TXT a', /TTL/],
    [`www TXT ${'a'.repeat(20_000)}`, /longer than/],
    ['www TLSA 3 1 1 ff', /generic form/],
    ['www TLSA \\# 2 ff', /number of bytes/],
    [`www.${NAME} TXT a`, /needs a final dot/],
    ['www.other.example. TXT a', /outside the zone/],
    ['@ A 192.0.2.7', /answered from the members/],
    ['@ CNAME other.example.', /answered from the members/],
    ['_dns SVCB 1 . alpn=dot', /answered from the members/],
    ['sub NS ns.example.', /nameservers/],
    ['www ANY \\# 1 00', /not a type of data/],
    ['first CNAME other.example.', /no other record/],
  ]) {
    const refusal = { code: 'INVALID_ARGUMENT', setting: 'records[1]', reason };
    assert.throws(() => zoneOf([ONE], { records: ['first TXT a', text] }), refusal, text);
  }
});

test('a binding says how the members are spoken to', () => {
  const tail = (settings) => formatSvcb(bindings(ask(zoneOf([ONE], settings), NAME, 'SVCB'))[0]).split(ONE)[1];
  assert.equal(tail({ path: '/q' }), ' dohpath="/q{?dns}"');
  assert.equal(tail({ doh: false }), '');
  assert.equal(tail({ doh: false, path: '/q' }), ' key65280=/q');
  assert.equal(tail({ ohttp: true }), ' dohpath="/dns-query{?dns}" ohttp');
});

test('each name has its own pool, method, key profiles and state, and takes the rest from the top level', () => {
  const [classical, postQuantum] = [keysOf(), keysOf(postQuantumSuite)].map(({ current }) => current[0]);
  const keys = {
    current: [
      { ...classical, profile: 'default' },
      { ...postQuantum, profile: 'pq' },
    ],
  };
  const members = [{ address: TWO }, { address: THREE }];
  const names = [
    { name: `pq.${NAME}`, members, method: 'failover', profiles: ['pq'] },
    { name: 'off.example', members, enabled: false, records: ['@ TXT kept'] },
  ];
  const zone = zoneOf([ONE], { names, probe: false, ttl: 9000, profiles: ['default'] }, keys);
  assert.deepEqual(lines(zone, NAME, 'A'), [0, `${NAME}. 9 A ${ONE}`]);
  for (let i = 0; i < 2; i++) assert.deepEqual(lines(zone, `pq.${NAME}`, 'A'), [0, `pq.${NAME}. 9 A ${TWO}`]);
  const configsOf = (name) => getParam(bindings(ask(zone, name, 'SVCB'))[0], ODOH_CONFIGS);
  const encoded = ({ suite, publicKey }) => encodeConfigs([new OdohConfig(suite, publicKey)]);
  assert.deepEqual(
    [configsOf(NAME), configsOf('_dns.resolver.arpa'), configsOf(`_dns.pq.${NAME}`)],
    [encoded(classical), encoded(classical), encoded(postQuantum)],
  );
  assert.match(lines(zone, 'off.example', 'A').join(), /^0,off\.example\. 9 SOA [^,]+$/);
  assert.deepEqual(lines(zone, 'off.example', 'TXT'), [0, 'off.example. 9 TXT "kept"']);
});

test('the status has the data centres and the records, and takes no turn from a member', () => {
  const members = [ONE, TWO, THREE].map((address, i) => ({ address, datacenter: i < 2 ? 'east' : 'west' }));
  const datacenters = [{ name: 'east', location: 'Riga' }, { name: 'new' }];
  const zone = zoneOf(members, { method: 'weighted', datacenters, records: ['@ TXT a'] }, keysOf());
  const availability = () => statusOf(zone).datacenters.map(({ name, availability }) => `${name} ${availability}`);
  assert.deepEqual(availability(), ['east available', 'new unknown', 'west available']);
  for (const index of [1, 2]) report(zone, index, false, false);
  assert.deepEqual(availability(), ['east degraded', 'new unknown', 'west unavailable']);
  report(zone, 1, true, true);

  const [{ records, members: states }] = statusOf(zone).names;
  assert.deepEqual(
    records.map(({ type, text }) => `${type} ${text.replace(/^1 .* /, '')}`),
    [`A ${ONE}`, `A ${TWO}`, 'HTTPS key32769=…', 'TXT "a"'],
  );
  assert.deepEqual(
    [states[2].listed, states[2].decidedBy, states[2].verdicts],
    [false, 'own', [{ node: 'ns1', datacenter: undefined, healthy: false, reason: 'down', counted: true }]],
  );
  assert.deepEqual(times(2, () => statusOf(zone) && addresses(zone)).flat(), [ONE, TWO]);
});

test('bad settings are refused by name', () => {
  for (const [members, settings, message] of [
    [[], {}, /members must not be empty/],
    [[ONE, `${ONE}:443`], {}, /two members/],
    [['0.0.0.0:443'], {}, /connect to/],
    [[`${ONE}:0`], {}, /connect to/],
    [['fe80::1%lo'], {}, /connect to/],
    [['target.example:443'], {}, /IP address/],
    [[{ address: ONE, weight: 0 }], {}, /members\[0\]\.weight/],
    [[{ address: ONE, disabled: true }], {}, /"disabled"/],
    [[ONE], { disabledDatacenters: ['wets'] }, /"wets"/],
    [[{ address: ONE, prober: 'egde' }], { proberPools: { edge: ['ns1'] } }, /members\[0\]\.prober: .*"egde".*"edge"/],
    [[{ address: ONE, prober: 'none' }], {}, /members\[0\]\.prober: /],
    [[ONE], { datacenters: [{ name: 'a', proberFallback: 'all' }] }, /datacenters\[0\]\.proberFallback: /],
    [[ONE], { datacenters: [{ name: 'a' }, { name: 'a' }] }, /datacenters\[1\]\.name: /],
    [[ONE], { proberPools: { inside: ['ns1'] } }, /has a meaning already/],
    [[ONE], { names: [{ name: 'ODOH.example.', members: [] }] }, /names\[0\]\.name: .*twice/],
    [[ONE], { ohttp: true, doh: false }, /needs plain DoH/],
    [[ONE], { method: 'random' }, /method/],
    [[ONE], { name: ONE }, /host name/],
    [[ONE], { name: 'a/b.example' }, /host name/],
    [[ONE], { params: 'mandatory=ech' }, /ech is mandatory/],
  ]) {
    assert.throws(() => zoneOf(members, settings), { code: 'INVALID_ARGUMENT', message });
  }
});
