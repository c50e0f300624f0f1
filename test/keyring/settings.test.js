// Profiles that change while nodes run, and the events about expiry dates.

import assert from 'node:assert/strict';
import { appendFileSync, chownSync, copyFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { addMasterKey, openKeyring } from 'hpkit/keyring';
import { reencrypt } from '../../dist/keyring/admin/operations.js';
import { Replica } from '../../dist/keyring/running/replica.js';
import { scratchFolder } from '../support/scratch.js';
import { brisk, fileLocation } from './helpers.js';
import { profile, SECOND, World } from './world.js';

const other = (changes) => profile({ name: 'other', ...changes });

async function change(world, node, profiles) {
  const done = node.setProfiles(profiles);
  await world.run(SECOND);
  await done;
}

test("a node writes only the profiles that it has changed, and so undoes no other node's change", async () => {
  const world = new World();
  const [a, b] = await world.startPair([profile(), other()]);
  await change(world, a, [profile({ rollover: '70s', ttl: '10s' }), other()]);
  await change(world, b, [profile(), other()]);
  await change(world, b, [profile(), other({ ttl: '5s' })]);
  assert.deepEqual([world.stored().rollover, world.stored('other').ttl], [70 * SECOND, 5 * SECOND]);
  assert.deepEqual(
    a.events('profile-changed').map((event) => event.profile),
    ['main', 'other'],
  );
});

test('a change made while the store is down is written once it is back', async () => {
  const world = new World();
  const node = await world.start();
  world.failing = 'all';
  await world.run(2 * SECOND);
  for (let i = 0; i < 2; i++) await change(world, node, [profile({ ttl: '5s' })]);
  world.failing = false;
  await world.run(2 * SECOND);
  assert.equal(world.stored().ttl, 5 * SECOND);
});

test('when every profile is replaced, the old keys are published until a new one is ready', async () => {
  const world = new World();
  const [a] = await world.startPair();
  const published = () => a.current.map((key) => key.profile);
  await change(world, a, [other()]);
  assert.deepEqual(published(), ['main']);
  await world.run(4 * SECOND);
  assert.deepEqual(published(), ['other']);
  await assert.rejects(a.setProfiles([other({ ttl: '1h' })]), { code: 'INVALID_PROFILE' });
});

test('a punctual rollover postpones no expiry, and a late one does', async () => {
  const world = new World();
  const node = await world.start();
  await world.run(100 * SECOND);
  assert.deepEqual(node.events('expiry-postponed'), []);
  world.failing = 'writing';
  await world.run(150 * SECOND);
  const subject = { type: 'expiry-postponed', profile: 'main', generation: 2 };
  assert.deepEqual(node.events('expiry-postponed'), [{ ...subject, expiresAt: null }]);
  world.failing = false;
  await world.runUntil(() => node.current[0].generation === 3);
  const expiresAt = new Date(world.stored().generations[1].expiry.at);
  assert.deepEqual(node.events('expiry-postponed').slice(1), [{ ...subject, expiresAt }]);
});

test("expiration 'never' cancels the current key's expiry", async () => {
  const world = new World();
  const [a, b] = await world.startPair();
  await change(world, a, [profile({ expiration: 'never' })]);
  await world.run(SECOND);
  assert.deepEqual(b.events('expiry-cancelled'), [{ type: 'expiry-cancelled', profile: 'main', generation: 1 }]);
});

test("a date that a jump of the store's clock made wrong is corrected", async () => {
  const world = new World();
  const node = await world.start();
  await world.run(65 * SECOND);
  const { at } = world.stored().generations[0].expiry;
  world.offset += 10 * SECOND;
  await world.run(2 * SECOND);
  assert.deepEqual(node.events('date-corrected'), [
    { type: 'date-corrected', profile: 'main', generation: 1, expiresAt: new Date(at + 10 * SECOND) },
  ]);
});

test('a node that lacks the new master key reports the failed re-encryption', async () => {
  const world = new World();
  const node = await world.start();
  const masterKeyPath = join(world.folder, 'elsewhere.key');
  copyFileSync(world.masterKeyPath, masterKeyPath);
  appendFileSync(masterKeyPath, `second ${'22'.repeat(32)}\n`);
  await reencrypt(new Replica(world.environment({ masterKeyPath })));
  await world.run(SECOND);
  assert.match(node.events('reencryption-failed')[0].error.message, /under the master key second/);
});

test('what onEvent throws or rejects with is ignored', async () => {
  const seen = [];
  function onEvent({ type }) {
    if (seen.push(type) === 1) throw new Error('thrown');
    return Promise.reject(new Error('rejected'));
  }
  await (await openKeyring({ ...fileLocation(), profiles: [brisk], onEvent })).close();
  assert.deepEqual(seen, ['master-key-created', 'store-created']);
});

const asRoot = { skip: process.getuid?.() !== 0 && 'only root can give a file away' };

test("a file that root makes in a service's folder belongs to the service", asRoot, async () => {
  const folder = scratchFolder();
  chownSync(folder, 12_345, 12_345);
  const location = fileLocation(folder);
  await addMasterKey(location);
  const { uid, mode } = statSync(location.masterKeyFile);
  assert.deepEqual([uid, mode & 0o777], [12_345, 0o600]);
});
