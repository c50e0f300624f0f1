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
import { Directory } from '../../dist/server/discovery/directory.js';
import { readDiscoverySettings } from '../../dist/server/discovery/settings.js';
import { answerFrom } from '../../dist/server/discovery/zone.js';
import { parsed, queryFor } from '../support/dns.js';
import { keysOf } from './support.js';

const NAME = 'odoh.example';
const [ONE, TWO, THREE] = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];

function zoneOf(members, settings = {}, keys = undefined) {
  const listed = members.map((member) => (typeof member === 'string' ? { address: member } : member));
  const zone = new Directory(readDiscoverySettings({ name: NAME, members: listed, ...settings }), keys);
  for (const member of zone.pool.members) zone.pool.report(member, true);
  return zone;
}

const ask = (zone, name, type, transport = 'tcp') => parsed(answerFrom(zone, queryFor(name, type), transport).bytes);
const addresses = (zone, type = 'A') => decodeRecords(ask(zone, NAME, type)).answers.map(({ data }) => data);
const bindings = ({ bytes, records }) =>
  records.filter(({ section }) => section === 'answer').map((at) => decodeSvcb(bytes.subarray(at.dataStart, at.end)));
const times = (count, action) => Array.from({ length: count }, action);
const report = (zone, index, ...outcomes) => outcomes.map((up) => zone.pool.report(zone.pool.members[index], up));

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

test('failover gives the first member that is well, and two probes in a row change a member', () => {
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

test('other types get NODATA with an SOA, and other names and classes are refused', () => {
  const zone = zoneOf([ONE]);
  const empty = [...['AAAA', 'MX', 'NS', 'SOA', 65280].map((type) => [NAME, type]), ['_dns.resolver.arpa', 'A']];
  for (const [name, type] of empty) {
    const response = ask(zone, name, type);
    const { answers, authorities } = decodeRecords(response);
    assert.deepEqual([response.rcode, response.flags & (FLAG.AA | FLAG.RA), answers], [0, FLAG.AA, []]);
    assert.deepEqual([authorities[0].name, authorities[0].data.minimum], [`${name}.`, 30]);
  }
  for (const name of ['example', `www.${NAME}`, `x${NAME}`, 'odoh\\.example', 'resolver.arpa', '.']) {
    const { rcode, flags, records } = ask(zone, name, 'A');
    assert.deepEqual([rcode, flags & (FLAG.AA | FLAG.RA), records.length], [RCODE.REFUSED, 0, 1], name);
  }
  const chaos = queryFor(NAME, 'A', { edns: false }).bytes;
  assert.equal(answerFrom(zone, readQuery(chaos.with(-1, 3)), 'udp').rcode, RCODE.REFUSED);
  assert.deepEqual(addresses(zone, 'ANY'), [ONE]);
});

test('a delegated zone has NS and SOA', () => {
  const zone = zoneOf([ONE], { nameservers: ['ns1.example', 'NS2.example.'] });
  assert.match(addresses(zone, 'NS').join(), /^ns1\.example\.?,ns2\.example\.?$/);
  assert.equal(ask(zone, NAME, 'SOA').records[0].type, TYPE.SOA);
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
    [[ONE], { method: 'random' }, /method/],
    [[ONE], { name: ONE }, /host name/],
    [[ONE], { name: 'a/b.example' }, /host name/],
    [[ONE], { params: 'mandatory=ech' }, /ech is mandatory/],
  ]) {
    assert.throws(() => zoneOf(members, settings), { code: 'INVALID_ARGUMENT', message });
  }
});
