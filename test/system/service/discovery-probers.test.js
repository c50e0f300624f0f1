// Three discovery nodes in two data centres, with one PostgreSQL. The tests are the steps of one story.

import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, test } from 'node:test';
import { addMasterKey, openKeyring } from 'hpkit/keyring';
import { decodeSvcb, getParam } from '../../../dist/dns/svcb.js';
import { ODOH_CONFIGS, PORT } from '../../../dist/dns/svcb-params.js';
import { exchangeDns } from '../../../dist/net/dns/exchange.js';
import { readConfig } from '../../../dist/service/config/index.js';
import { startDiscovery, startMember } from '../../dns-roles/discovery-support.js';
import { serve, targetConfig } from '../../service/support.js';
import { runCli } from '../../support/cli.js';
import { queryFor } from '../../support/dns.js';
import { query, startPostgres } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { SERVICE_NAME, writeConfig } from '../../support/service.js';
import { until } from '../../support/until.js';
import { startLink } from './discovery-links.js';

// What the user has set up for other databases is not for these tests.
for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];
process.env.PGPASSFILE = join(scratchFolder(), 'none');

const postgres = await startPostgres();
const location = { store: await postgres.createDatabase(), masterKeyFile: join(scratchFolder(), 'master.key') };
const { store } = location;
await addMasterKey(location);
const { profiles } = readConfig(writeConfig(targetConfig({ address: '127.0.0.1' }))).keys;
const keyring = await openKeyring({ ...location, profiles });
after(() => keyring.close().then(postgres.close));

// Both members are in the east. Only the link to the first is ever cut.
const target = await startMember(keyring);
const [first, second] = [await startLink(target.port), await startLink(target.port)];
const [BOTH, SECOND] = [[first.port, second.port].sort(), [second.port]];
const cutFrom = (...nodes) => {
  first.blocked = new Set(nodes.map((node) => `${node}.${SERVICE_NAME}`));
};

await query(store, "CREATE ROLE prober LOGIN PASSWORD 'probes-only'");
const proberUrl = store.replace(/hpkit:\w+@/, 'prober:probes-only@');

const tomlOf = (node, url, rules = '') => `
${node === 'east1' ? `[keys]\nstore = "${store}"\nmaster_key_file = '${location.masterKeyFile}'` : ''}
[admin]
listen = 0
[discovery]
listen = 0
name = "${SERVICE_NAME}"
store = "${url}"
node = "${node}"
datacenter = "${node.slice(0, 4)}"
prober_pools = { edge = ["east2", "west1"] }
ca = "ca.pem"
probe_host = "${node}.${SERVICE_NAME}"
probe_interval = "200ms"
probe_timeout = "20s"
members = [{ address = "${first.address}", datacenter = "east" }, { address = "${second.address}", datacenter = "east" }]
[[discovery.datacenters]]
name = "west"
[[discovery.datacenters]]
name = "east"
${rules}`;

const nodes = new Map();

async function startNode(node, url = store, rules = '') {
  nodes.set(node, { ...(await serve(tomlOf(node, url, rules))), url });
  return nodes.get(node);
}

async function setRules(rules) {
  for (const [node, service] of nodes) {
    writeConfig(tomlOf(node, service.url, rules), {}, dirname(service.path));
    assert.equal((await service.reload()).event, 'config.reloaded');
  }
}

async function bindingsAt(service) {
  const server = { host: '127.0.0.1', port: service.port('discovery') };
  const { bytes, records } = await exchangeDns(server, queryFor(SERVICE_NAME, 'HTTPS'), { timeout: 20_000 });
  const answers = records.filter(({ section }) => section === 'answer');
  return answers.map(({ dataStart, end }) => decodeSvcb(bytes.subarray(dataStart, end)));
}

const portsAt = async (service) => (await bindingsAt(service)).map((record) => getParam(record, PORT)).sort();

async function untilAllAnswer(ports) {
  for (const [node, service] of nodes) {
    await until(
      async () => `${await portsAt(service)}` === `${ports}`,
      () => `${node} answers ${ports}`,
    );
  }
}

/** Waits until the nodes that the store says cannot reach the first member are these, and every node has read that. */
async function untilVerdictsAgainst(...expected) {
  const against = `SELECT node FROM hpkit_discovery_probers WHERE expires_at > now() AND verdicts -> $1 ->> 'healthy' = 'false' ORDER BY node`;
  const read = async () =>
    (await query(store, against, [`member ${SERVICE_NAME} ${first.address}`])).map(({ node }) => node);
  await until(async () => `${await read()}` === `${expected}`);
  // Each round of a node reads and then writes, and the third write from now follows a round that began after now.
  const writes = () =>
    query(store, 'SELECT node, expires_at FROM hpkit_discovery_probers WHERE node = ANY($1) ORDER BY node', [
      [...nodes.keys()],
    ]);
  for (let round = 0; round < 3; round++) {
    const before = await writes();
    await until(async () => (await writes()).every(({ expires_at }, i) => expires_at > before[i].expires_at));
  }
}

const assertAllAnswer = async (ports) => {
  for (const [node, service] of nodes) assert.deepEqual(await portsAt(service), ports, node);
};

const check = (url) => runCli(['serve', writeConfig(tomlOf('west1', url)), '--check']);

test('a node that only probes needs no master key, and its role no right to the key store', async () => {
  const documents = () => query(store, 'SELECT * FROM hpkit_keyring');
  const before = await documents();
  assert.match((await check(proberUrl)).stderr, /discovery\.store: this role needs SELECT, INSERT and UPDATE/);

  // Together, so that both may try to create the tables.
  await Promise.all([startNode('east1'), startNode('east2')]);
  await query(
    store,
    'GRANT SELECT, INSERT, UPDATE ON hpkit_discovery_probers TO prober; GRANT SELECT ON hpkit_discovery_disabled TO prober',
  );
  await assert.rejects(query(proberUrl, 'SELECT * FROM hpkit_keyring'), /permission denied/);
  assert.equal((await check(proberUrl)).status, 0);
  const west = await startNode('west1', proberUrl);

  for (const service of nodes.values()) await service.event('prober.up', 2);
  await untilAllAnswer(BOTH);
  const configsAt = async (service) => getParam((await bindingsAt(service))[0], ODOH_CONFIGS);
  assert.deepEqual(await until(() => configsAt(west)), await configsAt(nodes.get('east1')));
  assert.deepEqual([existsSync(join(dirname(west.path), 'master.key')), await documents()], [false, before]);
});

test('--check refuses a wrong password without showing it, and only warns of an outage', async () => {
  const wrong = await check(proberUrl.replace('probes-only', 'mistyped'));
  assert.deepEqual(
    [wrong.status, /discovery\.store: password authentication/.test(wrong.stderr), /mistyped/.test(wrong.stderr)],
    [1, true, false],
  );
  const dropping = await startLink(postgres.port);
  dropping.blocked.add('prober');
  const outage = await check(proberUrl.replace(`:${postgres.port}/`, `:${dropping.port}/`));
  assert.deepEqual([outage.status, /discovery\.store: it could not be checked/.test(outage.stderr)], [0, true]);
});

test('a member that only the outside cannot reach stays in under "inside", and leaves under "outside"', async () => {
  cutFrom('west1');
  await untilVerdictsAgainst('west1');
  await assertAllAnswer(BOTH);

  await setRules('prober = "outside"');
  await assertAllAnswer(SECOND);
  assert.match((await nodes.get('east1').event('member.down')).error, /^as seen from west1: /);
});

test('in a pool of probers a tie keeps the member in, and a majority takes it out', async () => {
  await setRules('prober = "edge"');
  await assertAllAnswer(BOTH);
  cutFrom('east2', 'west1');
  await untilAllAnswer(SECOND);
});

test("dead probers' verdicts expire, which brings in the fallback", async () => {
  cutFrom('west1');
  await setRules('prober = "outside"');
  await untilVerdictsAgainst('west1');
  await assertAllAnswer(SECOND);
  await nodes.get('west1').stop('SIGKILL');
  nodes.delete('west1');
  await untilAllAnswer(BOTH);
  const east = nodes.get('east1');
  assert.equal(east.events('prober.down').at(-1).node, 'west1');
  assert.equal((await east.metrics())['hpkit_prober_alive{node="west1"}'], 0);

  cutFrom('east1', 'east2');
  await untilAllAnswer(SECOND);
  await setRules('prober = "outside"\nprober_fallback = "none"');
  await assertAllAnswer(BOTH);
  await east.event('member.unknown', 2);
  const metrics = await east.metrics();
  assert.equal(metrics[`hpkit_member_healthy{member="${first.address}",datacenter="east"}`], 0);
  assert.ok(
    metrics[`hpkit_discovery_answers_total{name="${SERVICE_NAME}",type="HTTPS",member="${second.address}"}`] > 0,
  );
});

/** A fourth node, in this process, whose probes are those of east1. */
async function startSteering(options) {
  const members = [first, second].map(({ address }) => ({ address, datacenter: 'east' }));
  return startDiscovery({
    store,
    node: 'steering',
    members,
    probeHost: `east1.${SERVICE_NAME}`,
    probeInterval: 200,
    ...options,
  });
}

test('what one node disables is disabled on all, and on one that starts later', async () => {
  cutFrom();
  await setRules('');
  const { discovery } = await startSteering();
  const member = { kind: 'member', name: SERVICE_NAME.toUpperCase(), address: first.address };
  await assert.rejects(
    discovery.setEnabled({ kind: 'datacenter', datacenter: 'eats' }, false),
    /there is no datacenter eats/,
  );
  for (const subject of [
    { kind: 'datacenter', datacenter: 'east' },
    { kind: 'name', name: SERVICE_NAME },
  ]) {
    await discovery.setEnabled(subject, false);
    await untilAllAnswer([]);
    await discovery.setEnabled(subject, true);
    await untilAllAnswer(BOTH);
  }
  await discovery.setEnabled(member, false);
  const { enabled, disabledInSettings, disabledInStore } = discovery.status().names[0].members[0];
  assert.deepEqual([enabled, disabledInSettings, disabledInStore], [false, false, true]);
  await untilAllAnswer(SECOND);
  assert.deepEqual(await portsAt(await startNode('west1', proberUrl)), SECOND);

  await discovery.setEnabled(member, true);
  await untilAllAnswer(BOTH);
  await discovery.close();
  const rows = await query(
    store,
    "SELECT expires_at > now() AS alive FROM hpkit_discovery_probers WHERE node = 'steering'",
  );
  assert.deepEqual(rows, [{ alive: false }]);
});

test('a node whose database is read-only goes by its own probes, and still learns what is disabled', async () => {
  const members = [{ address: first.address, datacenter: 'drained' }];
  const { discovery } = await startSteering({
    store: `${store}?options=-c%20default_transaction_read_only%3Don`,
    members,
  });
  assert.match(await until(() => discovery.status().store.error), /read-only/);
  await until(() => discovery.status().names[0].members[0].decidedBy === 'own');
  await query(store, "INSERT INTO hpkit_discovery_disabled VALUES ('datacenter drained')");
  await until(() => !discovery.members[0].enabled);
  await query(store, 'DELETE FROM hpkit_discovery_disabled');
  await discovery.close();
});

test('two nodes with one name are told so', async () => {
  const twins = [await startSteering(), await startSteering()];
  await until(() => twins.some(({ events }) => events.some(({ type }) => type === 'node-conflict')));
  for (const { discovery } of twins) await discovery.close();
  for (const service of nodes.values()) assert.deepEqual(service.events('discovery.node_conflict'), []);
});

test('a node whose database goes silent goes by its own probes, and keeps what was disabled', async () => {
  const link = await startLink(postgres.port);
  const members = [{ address: first.address }, { address: second.address, datacenter: 'drained' }];
  await query(store, "INSERT INTO hpkit_discovery_disabled VALUES ('datacenter drained')");
  const { discovery } = await startSteering({ store: store.replace(`:${postgres.port}/`, `:${link.port}/`), members });
  const states = () => discovery.status().names[0].members.map(({ listed, decidedBy }) => `${listed} ${decidedBy}`);
  await until(() => states()[0] === 'true fallback');
  link.isSilent = true;
  await until(() => !discovery.status().store.connected && states()[0] === 'true own');
  assert.deepEqual(
    discovery.members.map(({ enabled }) => enabled),
    [true, false],
  );
  await discovery.close();
});

test("the database's loss takes no healthy member out, and its return joins the nodes again", async () => {
  await setRules('prober = "outside"\nprober_fallback = "none"');
  await untilVerdictsAgainst();
  const count = (name) => Array.from(nodes.values(), (service) => service.events(name).length);
  const [downs, failures] = [count('member.down'), count('discovery.store_failed')];
  await postgres.stop({ crash: true });
  await until(async () => {
    await assertAllAnswer(BOTH);
    return count('discovery.store_failed').every((now, i) => now > failures[i]);
  });
  await assertAllAnswer(BOTH);
  assert.deepEqual(count('member.down'), downs);

  cutFrom('west1');
  await until(async () => `${await portsAt(nodes.get('west1'))}` === `${SECOND}`);
  assert.deepEqual(await portsAt(nodes.get('east1')), BOTH);
  await postgres.start();
  await untilAllAnswer(SECOND);
  for (const service of nodes.values())
    assert.doesNotMatch(service.output('stdout'), new RegExp(`${postgres.password}|probes-only`));
});
