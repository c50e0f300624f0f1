import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { inspect, promisify } from 'node:util';
import { checkKeyring, listKeys, openKeyring, revokeKey } from 'hpkit/keyring';
import { checkStoreName } from '../../dist/keyring/location.js';
import { parseDatabaseUrl } from '../../dist/keyring/stores/database-url.js';
import { scratchFolder } from '../support/scratch.js';
import { brisk, fileLocation } from './helpers.js';

const root = fileURLToPath(new URL('../..', import.meta.url));

async function rudeServer(t) {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

test('options of the wrong name or type are refused', async () => {
  const location = fileLocation();
  for (const change of [
    { masterKey: 'x' },
    { store: '' },
    { store: location.masterKeyFile },
    { masterKeyFile: undefined },
    { creator: 'two\nlines' },
    { onEvent: 'log' },
  ]) {
    await assert.rejects(openKeyring({ ...location, profiles: [brisk], ...change }), { code: 'INVALID_ARGUMENT' });
  }
  for (const args of [
    [1, 1],
    ['main', '1'],
    ['main', 1, { replace: 'no' }],
    ['main', 1, { force: true }],
  ]) {
    await assert.rejects(revokeKey(location, ...args), { code: 'INVALID_ARGUMENT' });
  }
});

test('a mistyped URL is refused unquoted, and is not taken for a path', () => {
  for (const store of [
    'postgres://user:12/hunter2@db.invalid/keys',
    'postgres://user:12?hunter2@db.invalid/keys',
    'postgres://user:hunter2#@db.invalid/keys',
    'postgres://user:hunter2/keys',
    'postgres:/user:hunter2@db.invalid/keys',
    'postgress://user:hunter2@db.invalid/keys',
    ' postgres://user:hunter2@db.invalid/keys',
    'user:hunter2@db.invalid/keys',
    'host=db.invalid password=hunter2',
  ]) {
    assert.throws(
      () => checkStoreName(store),
      (error) => error.code === 'INVALID_ARGUMENT' && !inspect(error).includes('hunter2'),
      store,
    );
  }
  for (const store of ['C:\\keys\\a@b.json', '/var/lib/hpkit@east/keys.json', 'postgres://me@/keys?host=/run/db']) {
    assert.equal(checkStoreName(store), undefined);
  }
});

test('a parameter that pg would pass over is refused', () => {
  const url = 'postgres://user@db.invalid/keys';
  for (const query of ['ssl_mode=verify-full', 'sslMode=verify-full', 'sslmode=', 'dbname=x', 'password=a&hunter2']) {
    assert.throws(
      () => checkStoreName(`${url}?${query}`),
      ({ message }) => /not one of sslmode/.test(message) && !message.includes('hunter2'),
      query,
    );
  }
  checkStoreName(`${url}?sslmode=verify-full&sslrootcert=/etc/ca.pem&options=-c%20search_path%3Dkeys`);
});

test("a password is kept out of the store's name and of the driver's messages", async (t) => {
  const { name, censor } = parseDatabaseUrl('postgresql://user:p%40ss@db.invalid:5433/keys?password=other');
  assert.deepEqual([name, censor('p%40ss p@ss other')], ['postgres://db.invalid:5433/keys', '*** *** ***']);

  const address = await rudeServer(t);
  const store = `postgres://user:hunter2@${address}/keys`;
  for (const url of [store, `${store}?sslrootcert=${join(scratchFolder(), 'hunter2')}`]) {
    const error = await checkKeyring({ ...fileLocation(), store: url, profiles: [brisk] }).catch((thrown) => thrown);
    assert.equal(error.code, 'STORE_UNAVAILABLE');
    assert.ok(error.message.includes(`postgres://${address}/keys cannot be read`));
    assert.doesNotMatch(inspect(error, { showHidden: true }), /hunter2/);
  }
});

test('without pg, a file store works and a URL says what to install; an open keyring lets the process end', async (t) => {
  const folder = scratchFolder();
  for (const name of ['package.json', 'dist']) cpSync(join(root, name), join(folder, name), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join(root, 'node_modules', '@noble'), join(folder, 'node_modules', '@noble'), 'junction');
  const program = `
    import { classicSuite as suite } from 'hpkit';
    import { openKeyring } from 'hpkit/keyring';
    const options = { masterKeyFile: 'master.key', profiles: [{ ...${JSON.stringify(brisk)}, suite }] };
    console.log((await openKeyring({ ...options, store: 'keys.json' })).current.length);
    await openKeyring({ ...options, store: 'postgres://${await rudeServer(t)}/keys' }).catch((error) => console.log(error.message));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    cwd: folder,
  });
  assert.equal(
    stdout,
    '1\na PostgreSQL key store needs the package pg: install it beside hpkit with "npm install pg"\n',
  );
  assert.equal((await listKeys(fileLocation(folder))).profiles.length, 1);
});

test("the declarations need neither pg's types nor Node's", () => {
  const folder = join(root, 'dist', 'keyring');
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
  assert.ok(names.includes(join('stores', 'postgres-store.d.ts')));
  for (const name of names)
    assert.doesNotMatch(readFileSync(join(folder, name), 'utf8'), /['"](pg|node:.*)['"]|Buffer\b/, name);
});
