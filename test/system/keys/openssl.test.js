import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findKem } from 'hpkit';
import { P256, P384, P521, X448, X25519 } from 'hpkit/ecdh';
import { readPrivateKey, readPublicKey, toDer, toPem } from 'hpkit/keys';
import { assertSameKey, refusal } from '../../support/keys.js';
import { findProgram } from '../../support/programs.js';
import { scratchFolder } from '../../support/scratch.js';

const cwd = scratchFolder();
const openssl = (command, input) =>
  execFileSync(findProgram('openssl'), command.split(' '), { cwd, input, stdio: 'pipe' });
const save = (name, content) => writeFileSync(join(cwd, name), content);

save('ca.key', openssl('genpkey -algorithm ED25519'));
save('ca.pem', openssl('req -x509 -key ca.key -subj /CN=ca'));

for (const curve of [X25519, X448, P256, P384, P521]) {
  const { name } = curve;
  const algorithm = name.startsWith('P') ? `EC -pkeyopt ec_paramgen_curve:${name}` : name;

  test(`${name} files from openssl are read, and written again byte for byte`, () => {
    const file = openssl(`genpkey -algorithm ${algorithm}`);
    const key = readPrivateKey(file);
    assert.equal(key.kem, findKem(name));
    assert.equal(toPem(key), String(file));
    assert.equal(toPem(key.publicKey), String(openssl('pkey -pubout', file)));
    assertSameKey(readPrivateKey(openssl('pkey -outform DER', file)), key);
    assertSameKey(readPrivateKey(openssl('pkey -text', file)), key);
    assertSameKey(readPublicKey(openssl('pkey -pubout -outform DER', file)), key.publicKey);
    const printed = /pub:(.*?)(ASN1|$)/s.exec(openssl('pkey -text -noout', file))[1];
    assertSameKey(readPublicKey(printed, { kem: key.kem }), key.publicKey);

    save('public.pem', toPem(key.publicKey));
    const certificate = openssl('x509 -new -subj /CN=leaf -force_pubkey public.pem -CA ca.pem -CAkey ca.key');
    for (const input of [
      certificate,
      openssl('x509 -outform DER', certificate),
      openssl('x509 -text -in ca.pem') + certificate,
    ]) {
      assertSameKey(readPublicKey(input), key.publicKey);
    }
  });

  test(`openssl derives the same ${name} secret from our PEM and DER`, () => {
    const [mine, peer] = [curve.generateKey(), curve.generateKey()];
    for (const [form, write] of Object.entries({ PEM: toPem, DER: toDer })) {
      save('mine', write(mine));
      save('peer', write(peer.publicKey));
      const secret = openssl(`pkeyutl -derive -inkey mine -keyform ${form} -peerkey peer -peerform ${form}`);
      assert.deepEqual(new Uint8Array(secret), peer.sharedSecret(mine.publicKey));
    }
  });
}

test('SEC 1 in each way that openssl writes it', () => {
  const file = openssl('ecparam -name prime256v1 -genkey');
  assert.match(String(file), /EC PARAMETERS/);
  const key = readPrivateKey(openssl('pkey', file));
  assertSameKey(readPrivateKey(file), key);
  for (const command of ['ec', 'ec -no_public', 'ec -conv_form compressed', 'ec -outform DER', 'ec -text']) {
    assertSameKey(readPrivateKey(openssl(command, file)), key);
  }
  assertSameKey(readPublicKey(openssl('ec -pubout -conv_form compressed', file)), key.publicKey);
});

test('what openssl writes and HPKE cannot use is named, and the advice works', () => {
  const file = openssl('ecparam -name prime256v1 -genkey -noout');
  save('key.pem', file);
  save('cert.pem', openssl('req -x509 -key key.pem -subj /CN=leaf'));
  const explicit = openssl('ec -param_enc explicit', file);
  const encrypted = openssl('pkey -aes128 -passout pass:secret', file);
  const bundle = openssl('pkcs12 -export -inkey key.pem -in cert.pem -passout pass:secret');
  for (const [input, message] of [
    [explicit, /explicit parameters/],
    [encrypted, /password/],
    [bundle, /PKCS#12/],
    [openssl('ecparam -name brainpoolP256r1 -genkey'), /^Brainpool/],
    [openssl('ecparam -name prime256v1'), /"EC PARAMETERS" is neither/],
    [openssl('req -new -key key.pem -subj /CN=leaf'), /"CERTIFICATE REQUEST" is neither/],
    [openssl('x509 -in ca.pem'), /^Ed25519/],
  ]) {
    assert.throws(() => readPublicKey(input), refusal('UNSUPPORTED', message));
  }
  for (const mended of [
    openssl('ec -param_enc named_curve', explicit),
    openssl('pkey -passin pass:secret', encrypted),
    openssl('pkcs12 -noenc -passin pass:secret', bundle),
  ]) {
    assertSameKey(readPrivateKey(mended), readPrivateKey(file));
  }
});
