import assert from 'node:assert/strict';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { listKeys, rotateKey } from 'hpkit/keyring';
import { defaultOdohSuite, OdohConfig } from '../../dist/odoh/configs.js';
import { toHex } from '../support/bytes.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';
import { brisk, contentsOf, fileLocation, initialize, open, posixOnly } from './helpers.js';

const main = { ...brisk, suite: defaultOdohSuite };

function service(settings = '') {
  const folder = scratchFolder();
  const config = join(folder, 'odoh.toml');
  writeFileSync(config, `[[keys.profiles]]\nname = "main"\nttl = "${brisk.ttl}"\n${settings}`);
  return {
    folder,
    location: fileLocation(folder),
    keys: (...args) => runCli(['odoh', 'keys', ...args, '--config', config]),
  };
}

test('list, rotate, revoke and rekey work beside a running node, which follows', async (t) => {
  const { location, keys } = service();
  const node = await open(t, location, [main]);
  const { masterKey: oldId } = await listKeys(location);

  assert.equal((await keys('rotate')).stdout, 'profile main: generation 2 is current\n');
  const revoked = await keys('revoke', 'current');
  assert.equal(revoked.stdout, 'profile main: generation 2 is revoked\nprofile main: generation 3 is current\n');
  assert.equal(revoked.stderr, '');
  const rekeyed = await keys('rekey');
  assert.match(
    rekeyed.stdout,
    new RegExp(`^added the master key (\\w+) .*\n.*under the master key \\1\n.*: ${oldId}\n$`),
  );
  await until(() => node.events('master-key-changed').length > 0);
  assert.deepEqual(node.events('store-failed'), []);

  const [{ id }] = node.events('master-key-changed');
  const [{ publicKey, createdAt }] = node.current;
  const keyId = toHex(new OdohConfig(defaultOdohSuite, publicKey).keyId);
  const { masterKey, masterKeys, profiles } = JSON.parse((await keys('list', '--json')).stdout);
  const { generations, ...settings } = profiles[0];
  const suite = { kem: 'X25519', kdf: 'HKDF-SHA256', aead: 'AES-128-GCM' };
  const hoursOn = (hours) => new Date(createdAt.getTime() + hours * 3_600_000).toISOString();
  assert.deepEqual([masterKey, masterKeys], [id, [id]]);
  assert.deepEqual(settings, { name: 'main', ...suite, rollover: '24h', expiration: '36h', ttl: brisk.ttl });
  assert.deepEqual(generations[2], {
    generation: 3,
    state: 'current',
    ...suite,
    keyId,
    publicKey: toHex(publicKey.toBytes()),
    creator: generations[2].creator.match(/^.+:\d+ \(revoke\)$/)[0],
    createdAt: hoursOn(0),
    retiresAt: hoursOn(24),
    expiresAt: hoursOn(36),
  });

  const { stdout, stderr } = await keys('list');
  assert.match(
    stdout,
    new RegExp(`^profile main: X25519.*\nGENERATION.*\n1 +retired.*\n2 +revoked.*\n3 +current +${keyId.slice(0, 8)}`),
  );
  assert.equal(stderr, '');
});

test('whoever rotates and then revokes the old key is told that its successor lay beside it', async () => {
  const { location, keys } = service();
  await rotateKey(await initialize(location, [main]), 'main');
  assert.match((await keys('revoke', '1')).stderr, /generation 2 may have leaked too.*'revoke current'/);
});

test('each step of a rekey says what comes next', async () => {
  const { location, keys } = service();
  await initialize(location, [main]);
  assert.match((await keys('rekey', '--reencrypt')).stderr, /warning: it was so already/);
  assert.match((await keys('rekey', '--add')).stderr, /hint: copy the file to every node/);
  const early = await keys('rekey', '--prune');
  assert.match(early.stdout + early.stderr, /no earlier key to remove\n.*warning: the store is still under/);
  assert.match((await keys('rekey', '--reencrypt')).stderr, /^hpkit: hint: .*--prune/);
  assert.equal((await listKeys(location)).masterKeys.length, 2);
});

test('a master key file that every user can read gets a warning', posixOnly, async () => {
  const { location, keys } = service();
  await initialize(location, [main]);
  chmodSync(location.masterKeyFile, 0o644);
  assert.match((await keys('rekey')).stderr, /warning: every user can read .*master.key/);
});

test('the commands follow the store where the configuration differs, and say so', async () => {
  const { location, keys } = service('kem = "P-256"');
  await initialize(location, [main, { ...main, name: 'gone' }]);
  assert.match((await keys('rotate')).stderr, /warning: profile main is configured otherwise \(P-256/);
  assert.equal((await keys('revoke', '1', '--profile', 'gone')).stdout, 'profile gone: generation 1 is revoked\n');
  const { profiles } = await listKeys(location);
  assert.equal(profiles[0].generations[1].suite.kem, main.suite.kem);
  assert.deepEqual(
    profiles[1].generations.map(({ state }) => state),
    ['revoked'],
  );
});

test('a mistake gets a message and a status, and changes nothing', async () => {
  const { folder, location, keys } = service();
  async function assertRefused(args, status, message) {
    const before = contentsOf(folder);
    const result = await keys(...args);
    assert.deepEqual([result.status, result.stdout], [status, '']);
    assert.match(result.stderr, message);
    assert.deepEqual(contentsOf(folder), before);
  }
  await assertRefused(['rekey'], 1, /does not exist yet/);
  await initialize(location, [main, { ...main, name: 'other' }]);
  await assertRefused(['revoke', '1.5'], 2, /a number or 'current'/);
  await assertRefused(['revoke', '1'], 2, /--profile: main, other/);
  await assertRefused(['revoke', '2', '--profile', 'main'], 1, /main has no generation 2/);
  await assertRefused(['rotate', '--profile', 'mian'], 1, /no profile "mian"\n.*it has main, other/);
  writeFileSync(location.masterKeyFile, '22'.repeat(32));
  await assertRefused(['rekey'], 1, /has other keys only/);
});
