// The stored formats are kept for good. The files in fixtures/ are never made again: a later version adds its own.

import assert from 'node:assert/strict';
import { createDecipheriv, createHmac, hkdfSync } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { classicSuite, findKem } from 'hpkit';
import { addMasterKey, listKeys, pruneMasterKeys, reencryptKeys } from 'hpkit/keyring';
import { MasterKey } from '../../dist/keyring/master-keys/master-key.js';
import { parseMasterKeys } from '../../dist/keyring/master-keys/master-key-file.js';
import { toHex, utf8 } from '../support/bytes.js';
import { fileLocation, initialize, open, sample } from './helpers.js';

const SECRET = Buffer.from(Array.from({ length: 32 }, (_, index) => index));
const HEX = SECRET.toString('hex');
const TEXT = sample('v1.json');

// What follows is docs/reference/keyring.md's account of the format, in terms of node:crypto alone.
const derive = (salt, purpose, length) =>
  Buffer.from(hkdfSync('sha256', SECRET, salt, `hpkit keyring v1 ${purpose}`, length));

function canonical(value) {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{${Object.keys(value)
    .sort()
    .map((name) => `"${name}":${canonical(value[name])}`)}}`;
}

const macOf = ({ mac: _, ...body }) =>
  createHmac('sha256', derive(body.id, 'authentication', 32))
    .update(canonical(body))
    .digest('base64url');

function decrypt(storeId, profile, { id, suite, publicKey, privateKey }) {
  const bytes = Buffer.from(privateKey, 'base64url');
  const cipher = createDecipheriv('aes-256-gcm', derive(storeId, 'encryption', 32), bytes.subarray(0, 12));
  cipher.setAAD(utf8(canonical([profile, id, suite, publicKey]))).setAuthTag(bytes.subarray(-16));
  return Buffer.concat([cipher.update(bytes.subarray(12, -16)), cipher.final()]);
}

const location = fileLocation();

function list(store, masterKeys = sample('v1-master-keys.txt')) {
  for (const path of Object.values(location)) rmSync(path, { force: true });
  writeFileSync(location.store, store);
  writeFileSync(location.masterKeyFile, masterKeys);
  return listKeys(location);
}

test('the sample, and a store written today, are as the manual specifies', async () => {
  const today = fileLocation();
  writeFileSync(today.masterKeyFile, `sample ${HEX}`);
  await initialize(today);
  for (const text of [TEXT, readFileSync(today.store, 'utf8')]) {
    const document = JSON.parse(text);
    assert.deepEqual([document.format, document.version], ['hpkit-keyring', 1]);
    assert.equal(document.mac, macOf(document));
    assert.equal(document.masterKey.check, derive('', 'check', 16).toString('base64url'));
    for (const { name, generations, standby } of document.profiles) {
      for (const key of [generations.at(-1), standby]) {
        const { publicKey } = findKem(key.suite[0]).importPrivateKey(decrypt(document.id, name, key));
        assert.equal(Buffer.from(publicKey.toBytes()).toString('base64url'), key.publicKey);
      }
    }
  }
});

test('a node serves the keys of the sample', async (t) => {
  const { profiles } = await list(TEXT);
  const { generations, ...pq } = profiles[1];
  assert.deepEqual([pq.name, pq.suite.kem.name, pq.rollover, pq.ttl], ['pq', 'MLKEM768-X25519', 'never', 300_000]);
  const keyring = await open(t, location, [pq]);
  const sealed = pq.suite.seal(generations[0].publicKey, 'kept');
  const { privateKey } = keyring.accepted.find(({ profile }) => profile === 'pq');
  assert.deepEqual(pq.suite.open(privateKey, sealed), utf8('kept'));
  const shown = inspect([keyring, keyring.accepted], { depth: 9, showHidden: true }) + JSON.stringify(keyring.accepted);
  assert.doesNotMatch(shown, /Uint8Array|Buffer/);
});

test('no field can be changed, removed or added unnoticed', async () => {
  const document = JSON.parse(TEXT);
  const altered = (value) => {
    if (typeof value === 'string') return `${value[0] === 'A' ? 'B' : 'A'}${value.slice(1)}`;
    return value === null || typeof value === 'number' ? value + 1 : null;
  };
  function* tamper(parent) {
    for (const [name, value] of Object.entries(parent)) {
      for (parent[name] of [altered(value), undefined]) yield name;
      parent[name] = value;
      if (typeof value === 'object' && value !== null) yield* tamper(value);
    }
    const extra = Array.isArray(parent) ? parent.length : 'extra';
    parent[extra] = parent[0] ?? 1;
    yield extra;
    Array.isArray(parent) ? parent.pop() : delete parent.extra;
  }
  let count = 0;
  for (const name of tamper(document)) {
    await assert.rejects(list(JSON.stringify(document)), { code: /^(STORE_DAMAGED|STORE_TOO_NEW|MASTER_KEY)$/ }, name);
    count++;
  }
  assert.ok(count > 200);
  assert.equal((await list(JSON.stringify(document))).masterKey, 'sample');
});

test('a private key is bound to its profile, generation, suite, public key and store, apart from the MAC', async () => {
  const other = classicSuite.kem.generateKey();
  for (const change of [
    (profile) => Object.assign(profile, { name: 'renamed' }),
    ({ standby }) => standby.id++,
    ({ standby }) => standby.suite.splice(2, 1, 1),
    ({ standby, generations }) => Object.assign(standby, { publicKey: generations[1].publicKey }),
    (_, document) => Object.assign(document, { id: 'another' }),
    ({ standby, name }, { id }) => {
      standby.privateKey = new MasterKey('sample', SECRET, id).seal(name, standby, other);
    },
  ]) {
    const document = JSON.parse(TEXT);
    change(document.profiles[0], document);
    const text = JSON.stringify({ ...document, mac: macOf(document) });
    await assert.rejects(list(text), { code: 'STORE_DAMAGED', message: /cannot be decrypted/ });
  }
});

test('an authentic store with an unknown algorithm is from a newer version', async () => {
  const document = JSON.parse(TEXT);
  document.profiles[0].suite[0] = 0x7777;
  await assert.rejects(list(JSON.stringify({ ...document, mac: macOf(document) })), { code: 'STORE_TOO_NEW' });
});

test('both files read the same as Windows saves them', async () => {
  const windows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;
  for (const encoding of ['utf8', 'utf16le']) {
    const files = [TEXT, sample('v1-master-keys.txt')].map((text) => Buffer.from(windows(text), encoding));
    assert.equal((await list(...files)).masterKey, 'sample');
    const id = await addMasterKey(location);
    await reencryptKeys(location);
    await pruneMasterKeys(location);
    assert.match(readFileSync(location.masterKeyFile, 'utf8'), new RegExp(`^# For tests only.\n${id} [\\da-f]{64}\n$`));
  }
});

const parse = (text) => parseMasterKeys(utf8(text), 'FILE').map(({ id, secret }) => [id, toHex(secret)]);

test('a master key is hex or base64, and its id may be left out', () => {
  const base64 = SECRET.toString('base64');
  for (const text of [`k ${HEX}`, `\r\r k\t${HEX.toUpperCase()} # note\r`, `k ${base64}`, `k ${HEX}\nk ${base64}\n`]) {
    assert.deepEqual(parse(text), [['k', HEX]]);
  }
  assert.deepEqual(parse(`${HEX}\n`), [[derive('', 'id', 4).toString('hex'), HEX]]);
});

test('a malformed master key file is named by its line, and never quoted', () => {
  for (const line of [
    `k ${HEX.slice(2)}`,
    `${HEX} k`,
    `${HEX} ${HEX}`,
    `a b ${HEX}`,
    `k=${HEX}`,
    `ok ${'ab'.repeat(32)}`,
  ]) {
    assert.throws(
      () => parse(`ok ${HEX}\n${line}`),
      ({ code, message }) =>
        code === 'MASTER_KEY' && /FILE is malformed: line 2/.test(message) && !/[\da-f]{8}/.test(message),
    );
  }
});
