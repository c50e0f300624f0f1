import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { aeads, DHKEM_P256, kdfs, kems, MLKEM768_X25519 } from 'hpkit';
import { readPrivateKey, readPublicKey, toCoseKey, toPem } from 'hpkit/keys';
import { encodeKeyConfigs, KeyConfig } from 'hpkit/ohttp';
import { defaultOdohSuite, encodeConfigs, OdohConfig } from '../../dist/odoh/configs.js';
import { concat, fromHex, toHex } from '../support/bytes.js';
import { odohStamp } from '../support/stamps.js';
import { failed, key, succeeded, suite, workspace } from './support.js';

const publicHex = toHex(key.publicKey.toBytes());

test('keygen writes a post-quantum JWK pair, the private half for its owner alone', async () => {
  const here = workspace();
  assert.equal(succeeded(await here.run('keygen -o new --public-out new.pub')).stdout, '');
  const made = readPrivateKey(JSON.parse(here.text('new')));
  assert.equal(made.kem, MLKEM768_X25519);
  assert.ok(readPublicKey(here.read('new.pub')).equals(made.publicKey));
  assert.throws(() => readPrivateKey(here.read('new.pub')), { code: 'INVALID_KEY', message: /only a public key/ });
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

test('pubkey converts a labelled key', async () => {
  const here = workspace();
  assert.equal(
    succeeded(await here.run('pubkey --format pem', { input: here.read('key') })).stdout,
    toPem(key.publicKey),
  );
  assert.deepEqual(succeeded(await here.run('pubkey public --format cose')).bytes, toCoseKey(key.publicKey));
  failed(await here.run('pubkey key -o key'), 2, /same file/);
});

test('pubkey replaces an earlier public key, as a script that changes keys expects', async () => {
  const here = workspace({ old: toPem(suite.kem.generateKey().publicKey) });
  succeeded(await here.run('pubkey key -o old'));
  assert.ok(readPublicKey(here.read('old')).equals(key.publicKey));
});

test('pubkey warns of bare bytes that could be either half, unless a flag says which they are', async () => {
  const nist = DHKEM_P256.generateKey();
  const here = workspace({
    bare: toHex(key.toBytes()),
    half: publicHex,
    scalar: nist.toBytes(),
    point: nist.publicKey.toBytes(),
  });
  const pubkey = (words) => here.run(`pubkey --format hex ${words}`);
  const guessed = await pubkey('bare --kem X25519');
  assert.deepEqual([guessed.status, guessed.stdout], [0, `${publicHex}\n`]);
  assert.match(guessed.stderr, /^hpkit: warning: .*read as private.*--public or --private.*\n$/);
  for (const words of ['bare --private', 'half --public']) {
    assert.equal(succeeded(await pubkey(`${words} --kem x25519`)).stdout, `${publicHex}\n`);
  }
  for (const file of ['scalar', 'point']) {
    assert.equal(succeeded(await pubkey(`${file} --kem p256`)).stdout, `${toHex(nist.publicKey.toBytes())}\n`);
  }
  failed(await pubkey('scalar --kem p256 --public'), 1, /32 bytes are a P-256 private key/);
  failed(await pubkey('bare --public --private'), 2, /cannot be used with/);
  failed(await pubkey('bare'), 2, /--kem: the length fits P-256, X25519.*--public or --private/);
});

test('a default format that does not match the name of the file is pointed out', async () => {
  const here = workspace();
  const { status, stderr } = await here.run('keygen --kem x25519 -o new.PEM --public-out new.jwk');
  assert.deepEqual([status, JSON.parse(here.text('new.PEM')).crv], [0, 'X25519']);
  assert.match(stderr, /^hpkit: new.PEM was written as a JWK.*--format pem\n$/);
  assert.match((await here.run('pubkey key -o new.der')).stderr, /^hpkit: new.der .*--format der\n$/);
  succeeded(await here.run('pubkey key -o chosen.pem --format jwk'));
  failed(await here.run('genkey'), 2, /unknown command 'genkey'\n.*'hpkit keygen'/);
});

test('inspect does not call a sealed message a key', async () => {
  // These messages have the lengths of a P-256 public key and of X448's keys.
  const [long, short] = [17, 8].map((length) => suite.seal(key.publicKey, new Uint8Array(length)).toBytes());
  const here = workspace({ long, short });
  failed(await here.run('inspect long'), 1, /65 bytes in binary are not a key.*\n.*sealed message \(X25519\)/);
  assert.match(
    succeeded(await here.run('inspect short')).stdout,
    /binary\nmay be a sealed message of +X25519\nhas the key length of +X448\n$/,
  );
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

test("inspect describes a gateway's keys", async () => {
  const input = encodeKeyConfigs([new KeyConfig(7, suite, key.publicKey)]);
  const { stdout } = succeeded(await workspace().run('inspect', { input }));
  assert.match(
    stdout,
    new RegExp(`Oblivious HTTP keys\n\nkey id +7\n.*X25519.*\n.*HKDF-SHA256, ChaCha.*\n.*${publicHex}`),
  );
});

test('algorithms lists each with its sizes and back end', async () => {
  const listed = JSON.parse(succeeded(await workspace().run('algorithms --json')).stdout);
  const summary = ({ id, name, backend, encLength, keyLength }) => [id, name, backend, encLength, keyLength];
  assert.deepEqual(Object.values(listed).flat().map(summary), [...kems, ...kdfs, ...aeads].map(summary));
});

test('a private key in the place of any file is never quoted', async () => {
  const here = workspace({ message: 'hello' });
  const body = toPem(DHKEM_P256.generateKey()).split('\n').slice(1, -2);
  const age = `AGE-SECRET-KEY-1${'Q'.repeat(58)}`;
  const cases = [
    [['seal', '--to', `# created: today\n${age}`, 'message'], age],
    [['seal', '--to', body.join('\n'), 'message'], body[0]],
    [['open', '--key', `"${body.join('')}"`, 'message'], body[0]],
    [['open', '--key', 'key', here.text('key')], JSON.parse(here.text('key')).d],
  ];
  for (const [result, secret] of await Promise.all(
    cases.map(async ([args, secret]) => [await here.run(args), secret]),
  )) {
    assert.match(result.stderr, /is a private key|looks like a key's content/);
    assert.ok(!result.stderr.includes(secret));
  }
});
