import assert from 'node:assert/strict';
import { test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { parseConfigs } from 'hpkit/odoh';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { RCODE } from '../../dist/dns/message.js';
import { decodeSvcb, getParam } from '../../dist/dns/svcb.js';
import { ODOH_CONFIGS, PORT } from '../../dist/dns/svcb-params.js';
import { SERVICE_NAME } from '../support/service.js';
import { until } from '../support/until.js';
import { keysOf, startDiscovery, startMember } from './discovery-support.js';

async function bindings({ ask }) {
  const { bytes, records } = await ask(SERVICE_NAME, 'HTTPS');
  const answers = records.filter(({ section }) => section === 'answer');
  return answers.map(({ dataStart, end, ttl }) => ({ ...decodeSvcb(bytes.subarray(dataStart, end)), ttl }));
}

const ports = async (server) => new Set((await bindings(server)).map((record) => getParam(record, PORT)));
const listed = (...members) => members.map(({ address }) => ({ address }));
const health = ({ discovery }, expected) =>
  until(() => `${discovery.members.map(({ healthy }) => healthy)}` === `${expected}`);
const changes = ({ events }) => events.filter(({ type }) => type === 'member-health');

test('a member that cannot resolve leaves within three probes, and returns when it can', async () => {
  const keys = keysOf();
  const [a, b] = [await startMember(keys), await startMember(keys)];
  const server = await startDiscovery({ members: listed(a, b), keys });
  await health(server, [true, true]);

  a.rcode = RCODE.SERVFAIL;
  await health(server, [false, true]);
  const left = server.events.findIndex(({ healthy }) => healthy === false);
  assert.equal(server.events.slice(0, left).filter(({ error }) => error).length, 2);
  assert.match(server.events[left].error.message, /SERVFAIL/);
  assert.deepEqual(await ports(server), new Set([b.port]));

  b.rcode = RCODE.SERVFAIL;
  await health(server, [false, false]);
  assert.deepEqual(await ports(server), new Set([a.port, b.port]));

  a.rcode = RCODE.NXDOMAIN;
  await health(server, [true, false]);
  assert.deepEqual(await ports(server), new Set([a.port]));
  await server.discovery.close();
});

test('a member is down if it lacks the published key, or a certificate for the name', async () => {
  const keys = keysOf();
  const members = listed(await startMember(keys));
  for (const [options, reason] of [
    [{ keys: keysOf() }, /status 401/],
    [{ keys, probeHost: 'other.example' }, /certificate/],
    [{ keys, ca: (await createCertificates()).ca }, /certificate/],
  ]) {
    const server = await startDiscovery({ members, ...options });
    const { healthy, error } = await until(() => changes(server)[0]);
    assert.equal(healthy, false);
    assert.match(error.message, reason);
    await server.discovery.close();
  }
});

test('without keys, each member is listed with the configs that it proved, over TCP if need be', async () => {
  const keys = [keysOf(undefined, 20_000), keysOf(postQuantumSuite)];
  const members = await Promise.all(keys.map(startMember));
  const server = await startDiscovery({ members: listed(...members) });
  await health(server, [true, true]);
  const records = await bindings(server);
  for (const [index, { port }] of members.entries()) {
    const record = records.find((each) => getParam(each, PORT) === port);
    assert.ok(parseConfigs(getParam(record, ODOH_CONFIGS))[0].publicKey.equals(keys[index].current[0].publicKey));
    assert.ok(record.ttl < 20);
  }
  await server.discovery.close();
});

test('an update keeps health, never probes a disabled member, and changes nothing if it is refused', async () => {
  const keys = keysOf();
  const [a, b, c] = await Promise.all([keys, keys, keys].map(startMember));
  const server = await startDiscovery({ members: listed(a, b), keys });
  await health(server, [true, true]);
  const { discovery, settings } = server;

  assert.throws(() => discovery.update({ ...settings, members: listed(c), methd: 'failover' }), /"methd"/);
  const members = [...listed(a), { address: c.address, datacenter: 'west' }];
  discovery.update({ ...settings, members, disabledDatacenters: ['west'] });
  assert.deepEqual(discovery.members, [
    { address: a.address, datacenter: undefined, enabled: true, healthy: true },
    { address: c.address, datacenter: 'west', enabled: false, healthy: false },
  ]);
  const before = a.queries;
  await until(() => a.queries > before + 2);
  assert.deepEqual([await ports(server), c.queries, changes(server).length], [new Set([a.port]), 0, 2]);
  await discovery.close();
});

test("events name an answer's type and result from fixed sets", async () => {
  const { address } = await startMember(keysOf());
  const { ask, events } = await startDiscovery({ members: [{ address }], probeInterval: 60_000 });
  await ask(SERVICE_NAME, 'A');
  await ask(SERVICE_NAME, 54321);
  await ask('secret.example', 'TXT');
  assert.deepEqual(
    events.filter(({ type }) => type === 'dns-answer'),
    [
      { type: 'dns-answer', recordType: 'A', result: 'NOERROR' },
      { type: 'dns-answer', recordType: 'other', result: 'NODATA' },
      { type: 'dns-answer', recordType: 'TXT', result: 'REFUSED' },
    ],
  );
});
