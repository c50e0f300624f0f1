import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { classicSuite, DHKEM_P256, MLKEM768 } from 'hpkit';
import { openKeyring } from 'hpkit/keyring';
import { readPrivateKey, toCoseKey, toDer, toJwk, toPem } from 'hpkit/keys';
import { holdsPrivateKey, isPrivateKey } from '../../dist/keys/secrets.js';
import { toHex } from '../support/bytes.js';
import { certificate, keyOf, nodeKeyPair, pem } from '../support/keys.js';
import { scratchFolder } from '../support/scratch.js';

const key = keyOf(DHKEM_P256);
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const holds = (file) => holdsPrivateKey(Buffer.from(file));

const WRITERS = {
  PEM: toPem,
  DER: toDer,
  COSE: toCoseKey,
  JWK: (half) => JSON.stringify(toJwk(half)),
  'a JWK in UTF-16': (half) => Buffer.from(`\uFEFF${JSON.stringify(toJwk(half), undefined, 2)}`, 'utf16le'),
  'a JWK Set of several': (half) => JSON.stringify({ keys: [toJwk(keyOf(MLKEM768).publicKey), toJwk(half)] }),
  'PEM in an environment file': (half) => `PORT=1\nKEY="${toPem(half).replaceAll('\n', '\\n')}"`,
  'a JWK in a string in an environment file': (half) => `PORT=1\nKEY=${JSON.stringify(JSON.stringify(toJwk(half)))}`,
  'a JWK in base64': (half) => base64(JSON.stringify(toJwk(half))),
  'DER in hex, in a fence': (half) => `Ours:\n\`\`\`\n${toHex(toDer(half))}\n\`\`\`\n`,
  'PEM in short lines': (half) => toPem(half).replace(/[\w+/]{32}/g, '$&\n'),
  'base64 in a fence with attributes': (half) => `~~~text title="key.b64"\n${base64(toDer(half))}\n~~~`,
  "AWS's data key pair": (half) =>
    JSON.stringify({
      PublicKey: base64(toDer(key.publicKey)),
      PrivateKeyPlaintext: half === key ? base64(toDer(key)) : undefined,
    }),
  'DER after a prefix': (half) => `wallet-auth:${base64(toDer(half))}\n`,
};

for (const [name, write] of Object.entries(WRITERS)) {
  test(`${name} is protected if it holds a private key, and only then`, () => {
    assert.deepEqual([holds(write(key)), holds(write(key.publicKey))], [true, false]);
    assert.ok(isPrivateKey(Buffer.from(write(key))));
  });
}

test('a private key that hpkit cannot use is protected too', () => {
  const rsa = nodeKeyPair('rsa', { modulusLength: 512 });
  const locked = { type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'secret' };
  for (const file of [
    ...['pem', 'der'].flatMap((format) =>
      [locked, { type: 'pkcs1' }].map((how) => rsa.privateKey.export({ ...how, format })),
    ),
    pem('OPENSSH PRIVATE KEY', toDer(key)),
    JSON.stringify(toJwk(keyOf(MLKEM768))).slice(0, -1),
    toPem(key).slice(0, -30),
    `AGE-SECRET-KEY-1${'Q'.repeat(58)}`,
    '{"typeUrl": "type.googleapis.com/google.crypto.tink.HpkePrivateKey"}',
  ]) {
    assert.equal(holds(file), true, String(file));
  }
  for (const file of [
    '',
    key.toBytes(),
    rsa.publicKey.export({ type: 'pkcs1', format: 'der' }),
    certificate(toDer(key.publicKey)),
    'Paste it so:\n-----BEGIN PRIVATE KEY-----\n...\n-----END PRIVATE KEY-----\n',
  ]) {
    assert.equal(holds(file), false, String(file));
  }
});

test("the service's key store and its master key file are protected", async () => {
  const [store, masterKeyFile] = ['keys.json', 'master.key'].map((name) => join(scratchFolder(), name));
  const profiles = [{ name: 'orders', suite: classicSuite, rollover: '24h', expiration: '36h', ttl: '5m' }];
  await (await openKeyring({ store, masterKeyFile, profiles })).close();
  assert.deepEqual([holds(readFileSync(store)), holds(readFileSync(masterKeyFile))], [true, true]);
});

test('an archive with a key inside holds a key, but is not one', () => {
  const archive = Buffer.concat([Buffer.alloc(512), Buffer.from(toPem(key)), Buffer.alloc(512)]);
  assert.deepEqual([holdsPrivateKey(archive), isPrivateKey(archive)], [true, false]);
});

test("the private half of AWS's data key pair is read", () => {
  assert.deepEqual(readPrivateKey(WRITERS["AWS's data key pair"](key)).toBytes(), key.toBytes());
});
