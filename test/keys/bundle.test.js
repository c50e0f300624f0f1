import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DHKEM_X25519, kems } from 'hpkit';
import { toJwk } from 'hpkit/keys';
import { bundle, importPortable } from '../support/bundle.js';
import { keyOf, suiteOf } from '../support/keys.js';

test('a browser bundle has nothing of Node, and only the readers bring in every KEM', () => {
  const bundled = (names) => bundle(`export ${names} from 'hpkit/keys'`, { minify: true });
  const whole = bundled('*');
  assert.doesNotMatch(whole, /(from|import|require)\W{1,3}node:|\bBuffer\b/);
  assert.match(whole, /DeriveKeyPair/);
  assert.doesNotMatch(bundled('{ externalKey, hybridPublicKey, toDer, toJwk, toPem }'), /DeriveKeyPair|dkp_prk/);
});

test('the portable back end reads the same keys, and guards a provider as well', async () => {
  const portable = await importPortable("export * from 'hpkit'; export * from 'hpkit/keys'");
  for (const jwk of kems.map((kem) => toJwk(keyOf(kem)))) {
    assert.deepEqual(portable.toJwk(portable.readPrivateKey(jwk)), jwk);
  }

  const key = keyOf(DHKEM_X25519);
  const external = portable.externalKey(portable.readPublicKey(toJwk(key)), {
    decapsulate: (enc) => key.kem.decapsulate(key, enc),
  });
  const suite = new portable.Suite(external.kem, portable.HKDF_SHA256, portable.AES_128_GCM);
  const sealed = suiteOf(key.kem).seal(key.publicKey, 'hi').toBytes();
  for (const open of [async (bytes) => suite.open(external, bytes), (bytes) => suite.openAsync(external, bytes)]) {
    assert.equal(new TextDecoder().decode(await open(sealed)), 'hi');
    await assert.rejects(open(sealed.slice().fill(0, 0, 32)), { code: 'OPEN_FAILED' });
  }
});
