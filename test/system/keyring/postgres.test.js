import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chownSync, existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { inspect } from 'node:util';
import { addMasterKey, checkKeyring, listKeys, openKeyring, rotateKey } from 'hpkit/keyring';
import pg from 'pg';
import { createCertificates } from '../../../dist/cli/odoh/certificates.js';
import { openEnvironment } from '../../../dist/keyring/location.js';
import { openDatabase } from '../../../dist/keyring/stores/database.js';
import { testStoreContract } from '../../keyring/contract.js';
import { brisk, fileLocation, initialize, open } from '../../keyring/helpers.js';
import { runCli } from '../../support/cli.js';
import { query, startPostgres } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/until.js';

// What the user has set up for other databases is not for these tests.
for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];
process.env.PGPASSFILE = join(scratchFolder(), 'none');

const postgres = await startPostgres();
after(() => postgres.close());

const newLocation = async () => ({ ...fileLocation(), store: await postgres.createDatabase() });

async function withMasterKey() {
  const location = await newLocation();
  await addMasterKey(location);
  return location;
}

const setDefault = (url, setting) => query(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting}`);

/** `sockets` has both ends of each connection that is made to `store`. */
async function throughProxy(t, url) {
  const sockets = [];
  const proxy = createServer({ allowHalfOpen: true }, (client) => {
    const server = connect(postgres.port, '127.0.0.1');
    for (const socket of [client, server]) sockets.push(socket.on('error', () => {}));
    client.pipe(server).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  t.after(() => {
    for (const socket of sockets) socket.destroy();
    proxy.close();
  });
  return { store: url.replace(`:${postgres.port}/`, `:${proxy.address().port}/`), sockets };
}

describe('the contract of a store', () => testStoreContract(newLocation));

test('no master key is made for a database, and a start without one makes no table', async () => {
  const location = await newLocation();
  for (const call of [openKeyring, checkKeyring]) {
    await assert.rejects(call({ ...location, profiles: [brisk] }), { code: 'MASTER_KEY', message: /rekey --add/ });
  }
  assert.ok(!existsSync(location.masterKeyFile));
  assert.deepEqual(await query(location.store, "SELECT to_regclass('hpkit_keyring') AS name"), [{ name: null }]);
});

test('a wrong password is reported without either password', async () => {
  const store = postgres.url.replace(postgres.password, 'hunter2');
  const error = await listKeys({ ...fileLocation(), store }).catch((thrown) => thrown);
  assert.match(error.message, /password authentication failed/);
  assert.doesNotMatch(inspect(error), /hunter2/);
});

test('a missing password is named, and leaves no connection open', async (t) => {
  const { store: url, sockets } = await throughProxy(t, postgres.url.replace(`:${postgres.password}`, ''));
  const { store } = await openEnvironment({ ...fileLocation(), store: url });
  for (let count = 0; count < 3; count++) await assert.rejects(store.read(), { message: /asks for a password/ });
  await store.close();
  assert.equal(sockets.length, 6);
  await until(() => sockets.every((socket) => socket.destroyed));
});

test('TLS is used when the URL asks for it, and the certificate must be for the host', async (t) => {
  const [{ data_directory: data }] = await query(postgres.url, 'SHOW data_directory');
  const { uid, gid } = statSync(data);
  async function serveAs(name) {
    const { ca, cert, key } = await createCertificates([name]);
    for (const [file, content] of Object.entries({ 'ca.crt': ca, 'server.crt': cert, 'server.key': key })) {
      writeFileSync(join(data, file), content, { mode: 0o600 });
      chownSync(join(data, file), uid, gid);
    }
    await query(postgres.url, 'ALTER SYSTEM SET ssl = on');
    await postgres.restart();
  }
  const location = await withMasterKey();
  const verified = `${location.store}?sslmode=verify-full`;
  const trusting = { ...location, store: `${verified}&sslrootcert=${join(data, 'ca.crt')}` };

  await serveAs('localhost');
  await assert.rejects(listKeys(trusting), { message: /does not match/ });
  await serveAs('127.0.0.1');
  await assert.rejects(listKeys({ ...location, store: verified }), {
    message: /sslrootcert must name the authority/,
    isOutage: false,
  });
  await open(t, trusting);
  await open(t, location);
  const sessions = "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'hpkit'";
  assert.deepEqual(await query(postgres.url, `${sessions} ORDER BY ssl`), [{ ssl: false }, { ssl: true }]);

  // The file is read for each connection, also for one that a waiting query needs.
  const database = await openDatabase(trusting.store);
  t.after(() => database.close());
  await database.query('SELECT 1');
  rmSync(join(data, 'ca.crt'));
  await Promise.all([
    assert.rejects(database.query('SELECT pg_terminate_backend(pg_backend_pid())'), { code: '57P01' }),
    assert.rejects(database.query('SELECT 1'), { message: /ca\.crt: no such file/ }),
  ]);
});

test('nodes keep their keys while the database is down, and roll again once it has recovered', async (t) => {
  const location = await withMasterKey();
  const fast = [{ ...brisk, rollover: '200ms', expiration: 'never' }];
  const nodes = [await open(t, location, fast), await open(t, location, fast)];
  await until(() => nodes[0].current[0].generation > 2);
  await postgres.stop({ crash: true });
  t.after(() => postgres.start());
  await until(() => nodes.every((node) => !node.healthy && node.events('rollover-failed').length > 1));
  const held = nodes.map((node) => node.current[0]);
  const acceptsAll = (node) =>
    held.every(({ publicKey }) => node.accepted.some((key) => key.publicKey.equals(publicKey)));
  assert.ok(nodes.every(acceptsAll));
  assert.ok(!inspect(nodes[0].events('store-failed'), { depth: 9 }).includes(postgres.password));

  await postgres.start();
  await until(() => nodes.every((node) => node.healthy && node.current[0].generation > held[0].generation + 2));
  assert.ok(nodes.every(acceptsAll));
});

test('a connection that goes silent is given up, and does not hold up a close', async (t) => {
  const location = await withMasterKey();
  const { store, sockets } = await throughProxy(t, location.store);
  const silence = () => sockets.map((socket) => socket.unpipe());

  const node = await open(t, { ...location, store });
  silence();
  await rotateKey(location, 'main');
  await until(() => node.current[0].generation === 2);
  assert.match(node.events('store-failed')[0].error.message, /timeout/);
  await node.refresh();
  silence();
  await node.close();
});

test('a statement that waits for a lock is ended by the server, and does not stay behind there', async (t) => {
  async function assertGivesUp(lock, verb) {
    const location = await initialize(await withMasterKey());
    const holder = new pg.Client({ connectionString: location.store });
    await holder.connect();
    t.after(() => holder.end());
    await holder.query(`BEGIN; ${lock}`);
    await assert.rejects(rotateKey(location, 'main'), { message: new RegExp(`cannot be ${verb}: .*lock timeout`) });
  }
  await Promise.all([
    assertGivesUp('LOCK TABLE hpkit_keyring', 'read'),
    assertGivesUp('SELECT FROM hpkit_keyring FOR UPDATE', 'written'),
  ]);
  assert.deepEqual(await query(postgres.url, 'SELECT pid FROM pg_locks WHERE NOT granted'), []);
});

test("a node's own date counts for nothing", async (t) => {
  const location = await initialize(await withMasterKey());
  const today = Date.now();
  t.mock.method(Date, 'now', () => today + 365 * 86_400_000);
  assert.equal((await open(t, location)).current[0].generation, 1);
  assert.ok(Math.abs((await rotateKey(location, 'main')).createdAt - today) < 600_000);
});

test('writes are durable, and races are settled, whatever the defaults of the database', async (t) => {
  const location = await withMasterKey();
  await setDefault(location.store, 'synchronous_commit = off');
  await setDefault(location.store, 'default_transaction_isolation = serializable');
  await query(
    location.store,
    `CREATE TABLE hpkit_keyring (name text PRIMARY KEY, document text NOT NULL,
       CHECK (current_setting('synchronous_commit') = 'on'))`,
  );
  const nodes = await Promise.all([1, 2, 3].map(() => open(t, location)));
  const [{ generation }] = await Promise.all([1, 2, 3].map(() => rotateKey(location, 'main')));
  await until(() => nodes.every((node) => node.current[0].generation >= generation));
  assert.deepEqual(
    nodes.flatMap((node) => node.events('store-failed')),
    [],
  );
});

test('a role that may only select, insert and update is enough, once the table exists', async () => {
  const location = await withMasterKey();
  const store = location.store.replace(`hpkit:${postgres.password}`, 'node:p%40ss%2Fword');
  const check = () => checkKeyring({ ...location, store, profiles: [brisk] });
  await query(
    location.store,
    "CREATE ROLE node LOGIN PASSWORD 'p@ss/word'; REVOKE CREATE ON SCHEMA public FROM PUBLIC",
  );
  await assert.rejects(check, { message: /cannot be made: this role may not create the table/ });
  await query(
    location.store,
    `CREATE TABLE hpkit_keyring (name text PRIMARY KEY, document text NOT NULL);
     GRANT SELECT, INSERT, UPDATE ON hpkit_keyring TO node`,
  );
  await check();
  assert.equal((await rotateKey(await initialize({ ...location, store }), 'main')).generation, 2);
});

test('the executable makes the first master key, and changes it in steps only', async () => {
  const cwd = scratchFolder();
  const location = { ...fileLocation(cwd), store: await postgres.createDatabase() };
  writeFileSync(join(cwd, 'odoh.toml'), `[keys]\nstore = "${location.store}"\n`);
  const rekey = (...steps) => runCli(['odoh', 'keys', 'rekey', ...steps, '--config', 'odoh.toml'], { cwd });
  assert.equal((await rekey('--add')).status, 0);
  const before = await listKeys(await initialize(location));

  const refused = await rekey();
  assert.equal(refused.status, 2);
  assert.match(refused.stderr, /changes in steps\n.*--add, copy the master key file to every node/);
  assert.deepEqual((await listKeys(location)).masterKeys, before.masterKeys);
  assert.equal((await rekey('--add', '--reencrypt', '--prune')).status, 0);
  const { masterKey, masterKeys } = await listKeys(location);
  assert.deepEqual(masterKeys, [masterKey]);
  assert.notEqual(masterKey, before.masterKey);
});
