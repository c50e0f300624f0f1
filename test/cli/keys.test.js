import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { aeads, DHKEM_P256, kdfs, kems, MLKEM768_X25519 } from 'hpkit';
import { readPrivateKey, readPublicKey, toPem } from 'hpkit/keys';
import { defaultOdohSuite, encodeConfigs, OdohConfig } from '../../dist/odoh/configs.js';
import { concat, fromHex, toHex } from '../support/bytes.js';
import { odohStamp } from '../support/stamps.js';
import { failed, key, succeeded, workspace } from './support.js';

const publicHex = toHex(key.publicKey.toBytes());

test('keygen writes a post-quantum JWK pair, the private half for its owner alone', async () => {
  const here = workspace();
  assert.equal(succeeded(await here.run('keygen -o new --public-out new.pub')).stdout, '');
  const made = readPrivateKey(JSON.parse(here.text('new')));
  assert.equal(made.kem, MLKEM768_X25519);
  assert.ok(readPublicKey(here.read('new.pub')).equals(made.publicKey));
  assert.throws(() => readPrivateKey(here.read('new.pub')));
  assert.equal(here.mode('new'), 0o600);
  assert.deepEqual(here.added(), ['new', 'new.pub']);
});

test('keygen never overwrites, and leaves no half of a pair', async () => {
  const here = workspace({ old: 'precious' });
  symlinkSync('nowhere', here.path('dangling'));
  failed(await here.run('keygen --kem x25519 -o old'), 1, /old exists already/);
  failed(await here.run('keygen --kem x25519 -o new --public-out old'), 1, /old exists already/);
  failed(await here.run('keygen --kem x25519 -o dangling'), 1, /exists already/);
  failed(await here.run('keygen -o new --public-out ./new'), 2, /same file/);
  assert.equal(here.text('old'), 'precious');
  assert.deepEqual(here.added(), ['dangling']);
});

test('keygen writes bare bytes only with their public half, and lists the KEMs for a wrong one', async () => {
  const here = workspace();
  failed(await here.run('keygen --format hex'), 2, /needs --public-out/);
  failed(await here.run('keygen --kem rsa'), 2, /unknown KEM "rsa".*P-256.*X25519.*MLKEM768-X25519/);
  const { stdout } = succeeded(await here.run('keygen --kem 0x10 --format HEX --public-out pub'));
  assert.equal(here.text('pub'), `${toHex(DHKEM_P256.importPrivateKey(fromHex(stdout.trim())).publicKey.toBytes())}\n`);
});

test('pubkey converts a labelled key, and reads bare bytes as private', async () => {
  const here = workspace({ bare: toHex(key.toBytes()) });
  assert.equal(
    succeeded(await here.run('pubkey --format pem', { input: here.read('key') })).stdout,
    toPem(key.publicKey),
  );
  assert.equal(succeeded(await here.run('pubkey bare --kem X25519 --format hex')).stdout, `${publicHex}\n`);
  failed(await here.run('pubkey bare'), 2, /--kem: the length fits P-256, X25519/);
  failed(await here.run('pubkey key -o key'), 2, /same file/);
});

test('inspect describes a key without its secret', async () => {
  const here = workspace({ pem: toPem(key), bare: toHex(key.toBytes()) });
  assert.deepEqual(JSON.parse(succeeded(await here.run('inspect pem --json')).stdout), {
    type: 'private key',
    format: 'PEM',
    structure: 'PKCS#8',
    kem: { id: 0x20, name: 'DHKEM(X25519, HKDF-SHA256)' },
    publicKey: publicHex,
    publicKeySha256: createHash('sha256').update(key.publicKey.toBytes()).digest('hex'),
  });
  const { stdout } = succeeded(await here.run('inspect bare'));
  assert.match(stdout, /32 bytes in hex\nmay be a public key of .*X25519\nmay be a private key of +P-256, X25519/);
  assert.doesNotMatch(stdout, /[\da-f]{8}/);
});

test('inspect describes ODoH configs, usable or not, and stamps', async () => {
  const config = new OdohConfig(defaultOdohSuite, key.publicKey);
  const configs = concat(fromHex('0032ff060002abcd'), encodeConfigs([config]).subarray(2));
  const here = workspace({
    configs,
    text: Buffer.from(configs).toString('base64'),
    cut: encodeConfigs([config]).subarray(0, 40),
  });
  const [unknown, usable] = JSON.parse(succeeded(await here.run('inspect configs --json')).stdout).configs;
  assert.deepEqual(unknown, { version: 0xff06, skipped: 'unknown version 0xff06' });
  assert.deepEqual([usable.keyId, usable.publicKey, usable.aead.id], [toHex(config.keyId), publicHex, 1]);
  assert.match(succeeded(await here.run('inspect text')).stdout, new RegExp(`2 of 2\n.*key id +${usable.keyId}`, 's'));
  failed(await here.run('inspect cut'), 1, /says 44 bytes, and 38 follow/);

  const stamp = odohStamp('target', 'https://odoh.example/dns-query');
  assert.match(
    succeeded(await here.run(['inspect', stamp])).stdout,
    /odoh-target\nURL +https:\/\/odoh.example\/dns-query/,
  );
  const input = Buffer.from(`\uFEFF${stamp}\r\n`, 'utf16le');
  assert.equal(JSON.parse(succeeded(await here.run('inspect - --json', { input })).stdout).host, 'odoh.example');
});

test('algorithms lists each with its sizes and back end', async () => {
  const listed = JSON.parse(succeeded(await workspace().run('algorithms --json')).stdout);
  const summary = ({ id, name, backend, encLength, keyLength }) => [id, name, backend, encLength, keyLength];
  assert.deepEqual(Object.values(listed).flat().map(summary), [...kems, ...kdfs, ...aeads].map(summary));
});
