// What every store must do, as a register of text and under a keyring.

import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import {
  addMasterKey,
  checkKeyring,
  listKeys,
  openKeyring,
  pruneMasterKeys,
  reencryptKeys,
  revokeKey,
  rotateKey,
} from 'hpkit/keyring';
import { openEnvironment } from '../../dist/keyring/location.js';
import { retryLostRaces, systemClock } from '../../dist/keyring/running/clock.js';
import { MAX_STORE_LENGTH } from '../../dist/keyring/stores/format.js';
import { until } from '../support/until.js';
import { brisk, initialize, open, sample } from './helpers.js';

const several = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const statesIn = async (location) => (await listKeys(location)).profiles[0].generations.map(({ state }) => state);

/** `newLocation` gives an empty store, and the path for a master key file that does not exist yet. */
export function testStoreContract(newLocation) {
  async function connect(t, location) {
    const { store } = await openEnvironment(location);
    t.after(() => store.close());
    return store;
  }

  async function withMasterKey() {
    const location = await newLocation();
    await addMasterKey(location);
    return location;
  }

  test('a text is replaced only by a writer who has seen it', async (t) => {
    const store = await connect(t, await newLocation());
    const { text, now } = await store.read();
    assert.equal(text, undefined);
    assert.ok(Number.isInteger(now) && Math.abs(now - Date.now()) < 600_000);
    const awkward = `'); --$1 \\ "\r\n`;
    assert.equal(await store.replace(undefined, awkward), true);
    assert.equal(await store.replace(undefined, 'second'), false);
    assert.equal(await store.replace('other', 'second'), false);
    assert.equal((await store.read()).text, awkward);
    assert.equal(await store.replace(awkward, 'second'), true);
    await assert.rejects(store.replace('second', 'x'.repeat(MAX_STORE_LENGTH + 1)), { message: /limit/ });
    assert.equal((await store.read()).text, 'second');
  });

  test('of rival writers, no two succeed from the same text', async (t) => {
    const location = await newLocation();
    await several(6, async (writer) => {
      const store = await connect(t, location);
      for (let count = 0; count < 8; count++) {
        await retryLostRaces(systemClock, store.name, async () => {
          const { text } = await store.read();
          return (await store.replace(text, `${text ?? ''}${writer}`)) || undefined;
        });
      }
    });
    const { text } = await (await connect(t, location)).read();
    assert.equal([...text].sort().join(''), [...'012345'].map((digit) => digit.repeat(8)).join(''));
  });

  test('nodes that start together share one first generation', async (t) => {
    const location = await withMasterKey();
    const nodes = await several(5, () => open(t, location));
    assert.equal(nodes.flatMap((node) => node.events('store-created')).length, 1);
    const { suite, publicKey } = nodes[0].current[0];
    const sealed = suite.seal(publicKey, 'hello');
    for (const node of nodes)
      assert.equal(Buffer.from(suite.open(node.accepted[0].privateKey, sealed)).toString(), 'hello');
    assert.deepEqual(await statesIn(location), ['current']);
  });

  test('any node may roll a key, and each generation is made once', async (t) => {
    const location = await withMasterKey();
    const fast = [{ ...brisk, rollover: '100ms', expiration: 'never' }];
    const nodes = await several(3, () => open(t, location, fast));
    await until(() => nodes.every((node) => node.current[0].generation > 6));
    await Promise.all(nodes.map((node) => node.close()));
    const made = nodes.flatMap((node) => node.events('rolled-over').filter(({ local }) => local));
    const { generations } = (await listKeys(location)).profiles[0];
    assert.deepEqual(
      made.map(({ generation }) => generation).sort((a, b) => a - b),
      generations.slice(1).map((_, index) => index + 2),
    );
    for (const [key] of nodes.map((node) => node.current)) {
      assert.ok(key.publicKey.equals(generations[key.generation - 1].publicKey));
    }
  });

  test('a running node follows rotate and revoke', async (t) => {
    const location = await withMasterKey();
    const node = await open(t, location, [brisk, { ...brisk, name: 'pq', suite: postQuantumSuite }]);
    const second = await rotateKey({ ...location, creator: 'operator' }, 'main');
    assert.deepEqual([second.generation, second.creator], [2, 'operator']);
    await until(() => node.current[0].publicKey.equals(second.publicKey));
    await revokeKey(location, 'main', 2);
    await until(() => node.events('erased').length > 0);
    const names = node.accepted.map(({ profile, generation }) => `${profile} ${generation}`);
    assert.deepEqual(names, ['main 3', 'main 1', 'main 4', 'pq 1', 'pq 2']);
    assert.deepEqual(await statesIn(location), ['retired', 'revoked', 'current']);
    await assert.rejects(revokeKey(location, 'main', 4), { code: 'NOT_FOUND' });
    await assert.rejects(rotateKey(location, 'other'), { code: 'NOT_FOUND', message: /it has main, pq/ });
  });

  test('nodes with their own master key files change the key in steps', async (t) => {
    const here = await withMasterKey();
    const there = { ...here, masterKeyFile: `${here.masterKeyFile}.there` };
    const distribute = () => copyFileSync(here.masterKeyFile, there.masterKeyFile);
    distribute();
    const oldFile = readFileSync(here.masterKeyFile);
    const node = await open(t, there);
    const { masterKey: oldId } = await listKeys(here);

    const newId = await addMasterKey(here);
    // Until the store is re-encrypted, writers keep to the old key, and pruning removes neither.
    await rotateKey(here, 'main');
    assert.deepEqual(await pruneMasterKeys(here), []);
    assert.equal((await listKeys(there)).masterKey, oldId);
    distribute();
    assert.deepEqual([await reencryptKeys(here), await reencryptKeys(there)], [newId, newId]);
    assert.deepEqual([await pruneMasterKeys(here), await pruneMasterKeys(there)], [[oldId], [oldId]]);

    await rotateKey(here, 'main');
    await until(() => node.current[0].generation === 3);
    assert.deepEqual(node.events('master-key-changed'), [{ type: 'master-key-changed', id: newId }]);
    assert.deepEqual([node.events('store-failed'), node.accepted.length], [[], 4]);
    writeFileSync(there.masterKeyFile, oldFile);
    await assert.rejects(listKeys(there), { code: 'MASTER_KEY' });
  });

  test('a node that missed the new master key keeps its keys, and catches up when the file arrives', async (t) => {
    const here = await withMasterKey();
    const there = { ...here, masterKeyFile: `${here.masterKeyFile}.there` };
    copyFileSync(here.masterKeyFile, there.masterKeyFile);
    const node = await open(t, there);
    const id = await addMasterKey(here);
    await reencryptKeys(here);
    const { publicKey } = await rotateKey(here, 'main');
    await until(() => !node.healthy);
    assert.match(node.events('store-failed')[0].error.message, new RegExp(`under the master key ${id}`));
    assert.ok(node.accepted.some((key) => key.publicKey.equals(publicKey)));
    copyFileSync(here.masterKeyFile, there.masterKeyFile);
    await until(() => node.healthy && node.current[0].generation === 2);
  });

  test('the frozen sample opens, and spoilt forms of it stop the start and stay as they are', async (t) => {
    const location = await newLocation();
    const store = await connect(t, location);
    const [text, masterKeys] = [sample('v1.json'), sample('v1-master-keys.txt')];
    const options = { ...location, profiles: [brisk] };
    let previous;
    for (const [stored, file, code, message] of [
      [text, undefined, 'MASTER_KEY', /master.key does not exist, and the key store .* master key sample/],
      [text, `other ${'22'.repeat(32)}`, 'MASTER_KEY', /has other keys only/],
      [text, `sample ${'22'.repeat(32)}`, 'MASTER_KEY', /has a wrong key/],
      [text, masterKeys.replace(/^sample /m, 'k1 '), 'MASTER_KEY', /under the id k1; change that to sample$/],
      [text, '', 'MASTER_KEY', /holds no key/],
      ['', masterKeys, 'STORE_DAMAGED', /it is empty/],
      [text.slice(0, 900), masterKeys, 'STORE_DAMAGED', /not JSON/],
      ['{"version": 7}', masterKeys, 'STORE_DAMAGED', /is not a key store/],
      [text.replace('"revoked"', '"expired"'), masterKeys, 'STORE_DAMAGED', /changed by something other/],
      ['{"format": "hpkit-keyring", "version": 2}', masterKeys, 'STORE_TOO_NEW', /version 2, from a newer hpkit/],
    ]) {
      assert.ok(await store.replace(previous, stored));
      previous = stored;
      if (file !== undefined) writeFileSync(location.masterKeyFile, file);
      for (const call of [() => openKeyring(options), () => checkKeyring(options), () => addMasterKey(location)]) {
        await assert.rejects(call, { name: 'KeyringError', code, message });
      }
      assert.equal((await store.read()).text, stored);
      if (file === undefined) assert.throws(() => readFileSync(location.masterKeyFile), { code: 'ENOENT' });
      else assert.equal(readFileSync(location.masterKeyFile, 'utf8'), file);
    }
    assert.ok(await store.replace(previous, text));
    assert.deepEqual(await statesIn(location), ['revoked', 'retired', 'current']);
  });

  test('checking and listing change nothing, and only a start makes the store', async (t) => {
    const location = await withMasterKey();
    const store = await connect(t, location);
    await checkKeyring({ ...location, profiles: [brisk] });
    for (const call of [listKeys, reencryptKeys, pruneMasterKeys, (where) => rotateKey(where, 'main')]) {
      await assert.rejects(call(location), { code: 'STORE_MISSING' });
    }
    assert.equal((await store.read()).text, undefined);
    await initialize(location);
    const { text } = await store.read();
    await checkKeyring({ ...location, profiles: [{ ...brisk, suite: postQuantumSuite }] });
    await listKeys(location);
    await initialize(location);
    assert.equal((await store.read()).text, text);
  });
}
