import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { kems } from 'hpkit';
import { readPrivateKey, readPublicKey, toDer, toPem } from 'hpkit/keys';
import { encryptKey, readEncryptedKey } from '../../../dist/cli/files/pbes2.js';
import { failed, key, succeeded, workspace } from '../../cli/support.js';
import { utf8 } from '../../support/bytes.js';
import { assertSameKey } from '../../support/keys.js';
import { findProgram } from '../../support/programs.js';

const here = workspace({ password: 'secret\n', dos: '\uFEFFsecret\r\n' });
const openssl = (command, input) =>
  execFileSync(findProgram('openssl'), command.split(' '), { cwd: here.cwd, input, stdio: 'pipe' });
const encrypt = (options, file = 'password') => openssl(`pkcs8 -topk8 -passout file:${file} ${options}`, toPem(key));

test('every cipher and key derivation that openssl writes in PBES2 is read', () => {
  const ciphers = [
    'des3',
    ...['aes', 'camellia', 'aria'].flatMap((name) => [128, 192, 256].map((bits) => name + bits)),
  ];
  const hashes = ['SHA1', 'SHA224', 'SHA256', 'SHA384', 'SHA512', 'SHA512-224', 'SHA512-256'];
  for (const options of [
    ...ciphers.map((cipher) => `-v2 ${cipher}`),
    ...hashes.map((hash) => `-v2 aes128 -v2prf hmacWith${hash}`),
    '-iter 1',
    '-scrypt',
    '-scrypt -scrypt_N 1024 -scrypt_r 4 -scrypt_p 3',
  ]) {
    assert.deepEqual(readEncryptedKey(encrypt(`${options} -outform DER`))(utf8('secret')), toDer(key), options);
  }
});

test('openssl decrypts what hpkit encrypts', () => {
  const encrypted = encryptKey(toDer(key), utf8('secret'));
  assertSameKey(readPrivateKey(openssl('pkey -inform DER -passin file:password', encrypted)), key);
});

test('every KEM that has an OID can have a password, and the others say that they cannot', async () => {
  for (const { id, name } of kems) {
    const made = await here.run(
      `keygen --kem ${id} --format der --password-file password -o ${id} --public-out ${id}.pub`,
    );
    if (/^MLKEM\d+-P/.test(name)) {
      failed(made, 2, /no OID/);
      continue;
    }
    succeeded(made);
    const pkcs8 = readEncryptedKey(here.read(String(id)))(utf8('secret'));
    assertSameKey(readPrivateKey(pkcs8).publicKey, readPublicKey(here.read(`${id}.pub`)));
  }
});

test('every command takes an encrypted key, also with a password file whose mark and CR openssl kept', async () => {
  writeFileSync(here.path('locked'), encrypt('-v2 aes256', 'dos'));
  const run = async (command, input) => succeeded(await here.run(`${command} --password-file dos`, { input }));
  assert.equal((await run('pubkey locked --format pem')).stdout, toPem(key.publicKey));
  assert.match((await run('inspect locked')).stdout, /private key\nformat +PKCS#8, encrypted with a password/);
  const { bytes } = await run('seal --to locked --from locked', 'attack at dawn');
  assert.equal((await run('open --key locked --from locked', bytes)).stdout, 'attack at dawn');
});

test('an older scheme is named, and the advice works', async () => {
  const old = encrypt('-v1 PBE-SHA1-3DES');
  const pubkey = (input) => here.run('pubkey --format pem --password-file password', { input });
  const advice = failed(await pubkey(old), 1, /older than PBES2/).stderr.match(/"openssl (.*)"/)[1];
  const converted = openssl(`${advice} -passin pass:secret -passout pass:secret`, old);
  assert.equal(succeeded(await pubkey(converted)).stdout, toPem(key.publicKey));
});
