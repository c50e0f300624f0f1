import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HpkeError } from 'hpkit';
import { KeyringError } from 'hpkit/keyring';
import { parseDuration } from '../../dist/keyring/generations/duration.js';
import { checkStoreName } from '../../dist/keyring/location.js';
import { parseMasterKeys } from '../../dist/keyring/master-keys/master-key-file.js';
import { Vault } from '../../dist/keyring/master-keys/vault.js';
import { sample } from '../keyring/helpers.js';
import { utf8 } from '../support/bytes.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const STORE = sample('v1.json');
const MASTER_KEYS = utf8(sample('v1-master-keys.txt'));
const { mac: _, ...ORIGINAL } = JSON.parse(STORE);

const isOurs = (error) => error instanceof KeyringError && error.message.length < 400;

/** Any text is either refused, or says just what the sample says. */
async function checkStore(text) {
  const store = { name: 'STORE', read: async () => ({ text, now: 0 }) };
  const masterKeyFile = { path: 'FILE', read: async () => parseMasterKeys(MASTER_KEYS, 'FILE') };
  const result = await new Vault(store, masterKeyFile).read().catch((error) => assert.ok(isOurs(error), error));
  if (result) assert.deepEqual(result.contents.state, ORIGINAL);
  return result;
}

function checkMasterKeys(bytes) {
  let keys;
  try {
    keys = parseMasterKeys(bytes, 'FILE');
  } catch (error) {
    assert.ok(isOurs(error) && !/[\da-f]{33}/.test(error.message), error);
    return;
  }
  assert.ok(keys.length > 0 && keys.every(({ id, secret }) => id.length <= 32 && secret.length === 32));
}

test('a store with bytes changed', () =>
  forAll([mutationsOf([utf8(STORE)])], 250, async (bytes) => {
    await checkStore(Buffer.from(bytes).toString());
  }));

test('a store with any value in any place', () =>
  forAll([fc.nat(130), fc.jsonValue({ maxDepth: 2 })], 400, async (place, replacement) => {
    let index = 0;
    await checkStore(JSON.stringify(JSON.parse(STORE), (_name, value) => (index++ === place ? replacement : value)));
  }));

test('the worst stores', async () => {
  assert.ok(await checkStore(STORE));
  const deep = `${'['.repeat(200_000)}${']'.repeat(200_000)}`;
  for (const text of [
    deep,
    STORE.replace('"profiles": [', `"profiles": [${deep},`),
    STORE.replace('"revision"', `"extra": ${deep}, "revision"`),
    STORE.replace('"revision"', '"__proto__": {"polluted": 1}, "revision"'),
    STORE.replace('"version": 1', `"version": ${deep}`),
    STORE.replace('"generations": [', `"generations": [${'{},'.repeat(200_000)}`),
    STORE.replace('"creator": "', `"creator": "${'a'.repeat(1 << 20)}`),
    STORE.replace(/"createdAt": \d+/, '"createdAt": 1e400'),
  ]) {
    assert.equal(await checkStore(text), undefined);
  }
});

test('master key files', async () => {
  const samples = [MASTER_KEYS, Buffer.from(`\uFEFFa ${'A'.repeat(43)}=\r\n${'0f'.repeat(32)}`, 'utf16le')];
  await forAll([fc.oneof(mutationsOf(samples), bytesOf(0, 200))], 1000, checkMasterKeys);
  for (const unit of ['\n', ' ', '#', 'a ', '0x', '=', '0:', `${'00'.repeat(32)}\n`]) {
    checkMasterKeys(utf8(unit.repeat((64 << 10) / unit.length)));
  }
});

test('names of stores, and durations', async () => {
  const check = (text) => {
    const duration = parseDuration(text);
    assert.ok(duration === undefined || Number.isSafeInteger(duration));
    try {
      checkStoreName(text);
    } catch (error) {
      assert.ok(error instanceof HpkeError && !error.message.includes('secret'), error);
    }
  };
  const samples = ['postgres://user:secret@db.invalid:5432/keys?password=secret%21', '1d 2.5h30m'].map(utf8);
  await forAll([mutationsOf(samples)], 1000, (bytes) => check(Buffer.from(bytes).toString()));
  for (const unit of [':', ' ', '1', '1s', 'password ', '%']) {
    for (const prefix of ['', 'postgres://u:']) check(`${prefix}${unit.repeat(200_000)}`);
  }
});
