import assert from 'node:assert/strict';
import { createPrivateKey } from 'node:crypto';
import { test } from 'node:test';
import { readPublicKey, toDer, toJwk, toPem } from 'hpkit/keys';
import { encryptKey, readEncryptedKey } from '../../dist/cli/files/pbes2.js';
import { utf8 } from '../support/bytes.js';
import { der, refusal } from '../support/keys.js';
import { forAll, mutationsOf } from '../support/property.js';
import { failed, key, succeeded, suite, workspace } from './support.js';

const passphrase = 'naïve pass';
const encrypted = (format) =>
  createPrivateKey(toPem(key)).export({ format, type: 'pkcs8', cipher: 'aes-256-cbc', passphrase });

test("keygen encrypts a key that Node's OpenSSL decrypts", async () => {
  const here = workspace({ password: `${passphrase}\n`, empty: '\n' });
  succeeded(await here.run('keygen --kem x25519 --password-file password -o new --public-out new.pub'));
  assert.match(here.text('new'), /^-----BEGIN ENCRYPTED PRIVATE KEY-----\n/);
  const { x } = createPrivateKey({ key: here.text('new'), passphrase }).export({ format: 'jwk' });
  assert.equal(toJwk(readPublicKey(here.read('new.pub'))).x, x);
  failed(await here.run('keygen --kem x25519 --password-file password --format jwk'), 2, /cannot have a password/);
  failed(await here.run('keygen --kem x25519 --password-file empty'), 1, /first line of empty is empty/);
});

test('the password of a new key must be text, and keygen says what it took from an odd file', async () => {
  const here = workspace({
    random: Uint8Array.of(0xc3, 0x0a, 0x91, 0xff),
    legacy: Buffer.from(passphrase, 'latin1'),
    titled: `Password\n${passphrase}\n`,
    spaced: `${passphrase} \n`,
  });
  const keygen = (file) => here.run(`keygen --kem x25519 --password-file ${file} -o ${file}.jwk`);
  for (const file of ['random', 'legacy']) failed(await keygen(file), 1, /is not text in UTF-8.*\n.*save it as UTF-8/);
  assert.match(
    (await keygen('titled')).stderr,
    /only the first is the password\n.*only PEM and DER can have a password/,
  );
  assert.match((await keygen('spaced')).stderr, /spaces around the password/);
  assert.deepEqual(here.added(), ['spaced.jwk', 'titled.jwk']);
});

test('an encrypted key opens a message, with a password file as Windows saves it', async () => {
  const password = Buffer.from(`\uFEFF${passphrase} \r\n`, 'utf16le');
  const here = workspace({ locked: encrypted('pem'), password, wrong: Buffer.from(passphrase, 'latin1') });
  const input = suite.seal(key.publicKey, 'attack at dawn').toBytes();
  assert.equal(
    succeeded(await here.run('open -i locked --password-file password', { input })).stdout,
    'attack at dawn',
  );
  failed(await here.run('open -i locked --password-file wrong', { input }), 1, /password is wrong.*\n.*not in UTF-8/);
  // A session of its own has no terminal.
  failed(await here.run('pubkey locked', { detached: true }), 1, /no terminal.*\n.*--password-file/);
});

test('a cost past the limit is refused before any work', () => {
  const identifier = (oid, parameters) => der(0x30, der(6, oid), parameters);
  const withKdf = (oid, ...integers) => {
    const kdf = identifier(oid, der(0x30, der(4, '00'), ...integers.map((hex) => der(2, hex))));
    const cipher = identifier('60864801650304012a', der(4, new Uint8Array(16)));
    return der(0x30, identifier('2a864886f70d01050d', der(0x30, kdf, cipher)), der(4, new Uint8Array(16)));
  };
  const [pbkdf2, scrypt] = ['2a864886f70d01050c', '2b06010401da47040b'];
  for (const file of [withKdf(pbkdf2, '00989680'), withKdf(scrypt, '100000', '08', '01')]) {
    assert.equal(typeof readEncryptedKey(file), 'function');
  }
  for (const file of [
    withKdf(pbkdf2, '00989681'),
    withKdf(scrypt, '200000', '08', '01'),
    withKdf(scrypt, '02', '01', '0401'),
  ]) {
    assert.throws(() => readEncryptedKey(file), refusal('UNSUPPORTED', /limit/));
  }
  for (const file of [withKdf(pbkdf2, '00'), withKdf(pbkdf2, 'ff'), withKdf(scrypt, '03', '08', '01')]) {
    assert.throws(() => readEncryptedKey(file), refusal('INVALID_KEY', /malformed/));
  }
});

test('valid padding alone does not show that a password is right', () => {
  const [pkcs8, password] = [toDer(key), utf8(passphrase)];
  assert.deepEqual(readEncryptedKey(encrypted('der'))(password), pkcs8);
  assert.equal(readEncryptedKey(encryptKey(pkcs8.subarray(1), password))(password), undefined);
});

test('a damaged structure is our own error', () =>
  forAll([mutationsOf([encrypted('der')])], 300, (file) => {
    try {
      readEncryptedKey(file);
    } catch (error) {
      assert.equal(error.name, 'HpkeError');
    }
  }));
