import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readPrivateKey, readPublicKey, toPem } from 'hpkit/keys';
import { assertSameKey, refusal } from '../../support/keys.js';
import { findProgram } from '../../support/programs.js';
import { scratchFolder } from '../../support/scratch.js';

const cwd = scratchFolder();
const sshKeygen = (...args) => execFileSync(findProgram('ssh-keygen'), args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const read = (name) => readFileSync(join(cwd, name));

for (const bits of ['256', '384', '521']) {
  test(`ssh-keygen's P-${bits} public key is read, and the advice for its private key works`, () => {
    sshKeygen('-t', 'ecdsa', '-b', bits, '-N', '', '-C', 'test', '-f', bits);
    const key = readPublicKey(read(`${bits}.pub`));
    assert.equal(toPem(key), sshKeygen('-e', '-m', 'PKCS8', '-f', `${bits}.pub`));
    assertSameKey(readPublicKey(sshKeygen('-e', '-m', 'RFC4716', '-f', `${bits}.pub`)), key);

    assert.throws(() => readPrivateKey(read(bits)), refusal('UNSUPPORTED', /ssh-keygen -p -m PKCS8 -f/));
    sshKeygen('-p', '-m', 'PKCS8', '-f', bits, '-N', '');
    assertSameKey(readPrivateKey(read(bits)).publicKey, key);
  });
}

test('an SSH key of another type is named', () => {
  sshKeygen('-t', 'ed25519', '-N', '', '-C', 'test', '-f', 'other');
  assert.throws(() => readPublicKey(read('other.pub')), refusal('UNSUPPORTED', /ssh-ed25519.*ssh-keygen -t ecdsa/));
});
