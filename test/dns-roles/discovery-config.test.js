import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OdohTarget } from 'hpkit/odoh';
import { discoverTarget, listenHttps } from 'hpkit/odoh/node';
import { readConfig, warningsFor } from '../../dist/service/config/index.js';
import { discoverySettings } from '../../dist/service/roles/discovery.js';
import { answer } from '../support/odoh-servers.js';
import { certificates, SERVICE_NAME, TLS_TABLE, writeConfig } from '../support/service.js';
import { until } from '../support/until.js';
import { keysOf, startDiscovery } from './discovery-support.js';

const POOL = `[discovery]\nname = "${SERVICE_NAME}"\nmembers = [{ address = "192.0.2.1", datacenter = "east" }]\n`;
const NAMED = '[[discovery.names]]\nname = "other.example"\n';
const TARGET = `${TLS_TABLE}[[keys.profiles]]\n[[keys.profiles]]\nname = "pq"\n[target]\nupstreams = ["127.0.0.1"]\n`;
const read = (toml) => readConfig(writeConfig(toml));

test('an error names the key as the file has it', () => {
  for (const [toml, key] of [
    ['[discovery]', 'name'],
    ['[discovery]\nname = "a.example"', 'members'],
    [`[discovery]\nrecords = ["@ TXT a"]\n${NAMED}`, 'name'],
    [`${POOL}records = ["@ TXT a", "www A 1.2.3"]`, 'records[1]'],
    [`${POOL}params = "mandatory=ohttp"`, 'params'],
    [`${POOL}store = "host=db password=hunter2"`, 'store'],
    [`${POOL}prober_pools = { any = ["ns1"] }`, 'prober_pools'],
    [`${POOL}[[discovery.datacenters]]\nname = "east"\nprober_fallback = "egde"`, 'datacenters[0].prober_fallback'],
    [`${POOL}${NAMED}members = [{ address = "192.0.2.1", prober = "egde" }]`, 'names[0].members[0].prober'],
    [`${POOL}records = ['a.sub TXT x']\n[[discovery.names]]\nname = "sub.${SERVICE_NAME}"`, 'records'],
    [`${POOL}${NAMED}${NAMED}`, 'names[1].name'],
    [`${TARGET}${POOL}${NAMED}profiles = ["qp"]`, 'names[0].profiles'],
    [`${TARGET}doh = false\n${POOL}ohttp = true`, 'ohttp'],
  ]) {
    assert.throws(
      () => read(toml),
      (error) => error.key === `discovery.${key}` && error.hint.length > 0 && !error.message.includes('hunter2'),
      toml,
    );
  }
});

test("what the table leaves open is taken from the node's target, and a pool's name is kept as it is", () => {
  const target = `${TARGET}path = "/q"\ndoh = false\nextra_configs = { "/pq" = ["pq"] }\n`;
  const settings = discoverySettings(read(`${target}${POOL}prober_pools = { far_edge = "ns1" }\n${NAMED}`));
  assert.deepEqual(
    [settings.path, settings.doh, settings.profiles, settings.proberPools, settings.names[0].probeHost],
    ['/q', false, ['default'], { far_edge: ['ns1'] }, SERVICE_NAME],
  );
  assert.equal(discoverySettings(read(`${target}${POOL}doh = true`)).doh, true);
});

test("a data centre's name is the same however its accents are encoded", () => {
  const toml = `${POOL.replace('east', 'Zu\u0308rich')}[[discovery.datacenters]]\nname = "Z\u00fcrich"\nenabled = false`;
  assert.deepEqual(warningsFor(read(toml)), ['discovery.members: all are disabled, so no answer will have an address']);
});

test('what is probably a slip is a warning', () => {
  for (const [more, warning] of [
    [`nameservers = ["ns1.${SERVICE_NAME}"]`, /^discovery\.records: the name server ns1\S+ is in the zone/],
    ['store = "postgres://db/hpkit"\ndatacenter = "eats"', /^discovery\.datacenter: no member is in "eats"/],
    ['[[discovery.datacenters]]\nname = "East"\nenabled = false', /^discovery\.datacenters: no member is in "East"/],
    ['[[discovery.datacenters]]\nname = "East"\nprober = "outside"', /^discovery\.datacenters: no member is in "East"/],
    ['[[discovery.datacenters]]\nname = "east"\nprober = "outside"', /^discovery\.store: it is missing/],
    ['listen = "0.0.0.0:53"', /^discovery\.listen: on 0\.0\.0\.0:53, UDP/],
    [
      `${NAMED}members = [{ address = "192.0.2.1", enabled = false }]`,
      /^discovery\.names\[0\]\.members: all are disabled/,
    ],
    [`nameservers = ["ns1.${SERVICE_NAME}", "ns.example"]\nrecords = ["ns1 AAAA 2001:db8::1"]\n${NAMED}`, /^$/],
  ]) {
    assert.match(warningsFor(read(POOL + more)).join('\n'), warning);
  }
});

test('probes and clients use the path of the members, with or without DoH', async (t) => {
  const keys = keysOf();
  const { cert, key } = certificates;
  const target = await listenHttps(new OdohTarget({ keys, resolve: answer, path: '/q' }), { cert, key });
  t.after(() => target.close({ grace: 0 }));
  const { port } = target.address;
  for (const doh of [true, false]) {
    const { discovery, events, ask } = await startDiscovery({
      members: [{ address: `127.0.0.1:${port}` }],
      path: '/q',
      doh,
    });
    await until(() => discovery.members[0].healthy);
    const found = await discoverTarget(`127.0.0.1:${discovery.address.port}`);
    assert.equal(found.target, `https://${SERVICE_NAME}:${port}/q`);
    await ask(`secret.${SERVICE_NAME}`, 'A');
    assert.deepEqual(events.filter(({ type }) => type === 'name-answer').slice(-2), [
      { type: 'name-answer', name: SERVICE_NAME, recordType: 'SVCB', member: `127.0.0.1:${port}` },
      { type: 'name-answer', name: SERVICE_NAME, recordType: 'A', member: undefined },
    ]);
    await discovery.close();
  }
});
