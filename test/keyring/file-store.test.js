import assert from 'node:assert/strict';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import {
  addMasterKey,
  checkKeyring,
  listKeys,
  openKeyring,
  pruneMasterKeys,
  reencryptKeys,
  rotateKey,
} from 'hpkit/keyring';
import { systemClock } from '../../dist/keyring/running/clock.js';
import { fileStore } from '../../dist/keyring/stores/file-store.js';
import { scratchFolder } from '../support/scratch.js';
import { testStoreContract } from './contract.js';
import { brisk, contentsOf, fileLocation, initialize, open, posixOnly } from './helpers.js';

const modeOf = (path) => fs.statSync(path).mode & 0o777;

/** Puts `wrapper(original, ...args)` in the place of a function of `node:fs/promises`, until the test ends. */
function intercept(t, name, wrapper) {
  const original = fs.promises[name];
  fs.promises[name] = (...args) => wrapper(original, ...args);
  syncBuiltinESMExports();
  t.after(() => {
    fs.promises[name] = original;
    syncBuiltinESMExports();
  });
}

describe('the contract of a store', () => testStoreContract(() => fileLocation()));

test('first starts that race make one master key, and leave two private files', posixOnly, async (t) => {
  const folder = join(scratchFolder(), 'not', 'yet');
  const location = fileLocation(folder);
  await checkKeyring({ ...location, profiles: [brisk] });
  assert.ok(!fs.existsSync(folder));
  const nodes = await Promise.all(Array.from({ length: 6 }, () => open(t, location)));
  const made = nodes.flatMap((node) => node.events('master-key-created'));
  assert.deepEqual(
    made.map(({ id }) => id),
    (await listKeys(location)).masterKeys,
  );
  assert.equal(made.length, 1);
  assert.deepEqual(fs.readdirSync(folder).sort(), ['keys.json', 'master.key']);
  assert.deepEqual([folder, location.store, location.masterKeyFile].map(modeOf), [0o700, 0o600, 0o600]);
});

test('a writer that stalls just before its rename cannot overwrite what happened meanwhile', async (t) => {
  const store = fileStore(fileLocation().store, systemClock);
  await store.replace(undefined, 'first');
  let rival;
  intercept(t, 'rename', async (rename, ...args) => {
    if (!rival) {
      rival = store.replace('first', 'rival');
      await rival;
    }
    return rename(...args);
  });
  assert.deepEqual([await store.replace('first', 'stalled'), await rival], [false, true]);
  assert.equal((await store.read()).text, 'rival');
});

test('a writer compares again after it has written its draft', async (t) => {
  const store = fileStore(fileLocation().store, systemClock);
  await store.replace(undefined, 'first');
  let rival;
  intercept(t, 'open', async (open, path, flags, mode) => {
    if (flags === 'wx' && !rival) {
      rival = store.replace('first', 'rival');
      await rival;
    }
    return open(path, flags, mode);
  });
  assert.deepEqual([await store.replace('first', 'late'), await rival], [false, true]);
});

test('the content reaches the disk before the rename, and the rename before the call returns', posixOnly, async (t) => {
  const path = fileLocation().store;
  const steps = [];
  intercept(t, 'rename', (rename, ...args) => rename(...args).then(() => steps.push('rename')));
  intercept(t, 'open', async (open, name, ...rest) => {
    const handle = await open(name, ...rest);
    const sync = handle.sync.bind(handle);
    handle.sync = () => sync().then(() => steps.push(name.endsWith('.tmp') ? fs.readFileSync(name, 'utf8') : name));
    return handle;
  });
  await fileStore(path, systemClock).replace(undefined, 'content');
  assert.deepEqual(steps, ['content', 'rename', fs.realpathSync(dirname(path))]);
});

test('a full disk loses nothing and leaves nothing behind', async (t) => {
  const location = await initialize(fileLocation());
  const before = contentsOf(dirname(location.store));
  intercept(t, 'open', async (open, ...args) =>
    Object.assign(await open(...args), { writeFile: () => Promise.reject(new Error('no space left on device')) }),
  );
  await assert.rejects(rotateKey(location, 'main'), { code: 'STORE_UNAVAILABLE', message: /be written: no space/ });
  await assert.rejects(addMasterKey(location), { code: 'MASTER_KEY', message: /be written: no space/ });
  assert.deepEqual(contentsOf(dirname(location.store)), before);
});

test('a check fails where the first start could not make a file, and only before that start', async (t) => {
  const [locked, made] = [fs.realpathSync(scratchFolder()), await initialize(fileLocation())];
  const isLocked = (folder) => [locked, fs.realpathSync(dirname(made.store))].includes(fs.realpathSync(folder));
  intercept(t, 'access', (access, folder, mode) =>
    isLocked(folder) ? Promise.reject(new Error('permission denied')) : access(folder, mode),
  );
  for (const name of ['store', 'masterKeyFile']) {
    const options = { ...fileLocation(), [name]: join(locked, 'not', 'yet'), profiles: [brisk] };
    await assert.rejects(checkKeyring(options), { message: /yet cannot be made: permission denied/ });
  }
  await checkKeyring({ ...made, profiles: [brisk] });
  await checkKeyring({ ...made, store: fileLocation().store, profiles: [brisk] });
});

test("the next write clears away a killed writer's draft, and no other file", async () => {
  const location = await initialize(fileLocation());
  const folder = dirname(location.store);
  const others = ['.keys.json.backup.tmp', `.keys.json.old.${'0'.repeat(24)}.tmp`];
  for (const name of [...others, `.keys.json.${'0'.repeat(24)}.tmp`]) fs.writeFileSync(join(folder, name), '{');
  await rotateKey(location, 'main');
  assert.deepEqual(fs.readdirSync(folder).sort(), [...others, 'keys.json', 'master.key']);
});

test('links stay links, also ones to files that are yet to be made', posixOnly, async () => {
  const [links, files] = [fileLocation(), fileLocation()];
  for (const name of ['store', 'masterKeyFile']) fs.symlinkSync(files[name], links[name]);
  await rotateKey(await initialize(links), 'main');
  await addMasterKey(links);
  assert.ok(Object.values(links).every((path) => fs.lstatSync(path).isSymbolicLink()));
  const { masterKeys, profiles } = await listKeys(files);
  assert.deepEqual([masterKeys.length, profiles[0].generations.length], [2, 2]);
});

test("root's changes leave the files to their owner", { skip: process.getuid?.() !== 0 && 'needs root' }, async () => {
  const location = await initialize(fileLocation());
  fs.chownSync(location.store, 4321, 4321);
  fs.chmodSync(location.store, 0o644);
  fs.chownSync(location.masterKeyFile, 0, 4321);
  fs.chmodSync(location.masterKeyFile, 0o640);
  await rotateKey(location, 'main');
  await addMasterKey(location);
  assert.deepEqual([fs.statSync(location.store).uid, modeOf(location.store)], [4321, 0o600]);
  assert.deepEqual([fs.statSync(location.masterKeyFile).gid, modeOf(location.masterKeyFile)], [4321, 0o640]);
});

test('a folder or a huge file in the place of either file is refused unread', async () => {
  const huge = (path) => {
    fs.writeFileSync(path, '');
    fs.truncateSync(path, 17 << 20);
  };
  for (const name of ['store', 'masterKeyFile']) {
    for (const [make, message] of [
      [fs.mkdirSync, /not a regular file/],
      [huge, /larger than the limit/],
    ]) {
      const location = fileLocation();
      make(location[name]);
      await assert.rejects(openKeyring({ ...location, profiles: [brisk] }), { message });
      assert.equal(fs.readdirSync(dirname(location.store)).length, 1);
    }
  }
});

test('a reader is not stranded by a rekey between its reads of the store and of the master key file', async (t) => {
  const location = await initialize(fileLocation());
  let rekeyed;
  intercept(t, 'open', async (open, path, ...rest) => {
    if (path === location.masterKeyFile && !rekeyed) {
      rekeyed = addMasterKey(location);
      await rekeyed.then(() => reencryptKeys(location)).then(() => pruneMasterKeys(location));
    }
    return open(path, ...rest);
  });
  assert.equal((await listKeys(location)).masterKey, await rekeyed);
});
