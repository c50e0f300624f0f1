// Run by node26.test.js, in the Node that has these algorithms.

import assert from 'node:assert/strict';
import { createPrivateKey, createPublicKey, decapsulate } from 'node:crypto';
import { test } from 'node:test';
import { findKem } from 'hpkit';
import { fromCryptoKey, fromKeyObject, readPrivateKey, readPublicKey, toDer, toJwk, toPem } from 'hpkit/keys';
import { utf8 } from '../../support/bytes.js';
import { assertSameKey, keyOf, nodeKeyPair, refusal, suiteOf } from '../../support/keys.js';

const { subtle } = crypto;
const ML_KEMS = ['ML-KEM-512', 'ML-KEM-768', 'ML-KEM-1024'];

for (const name of ML_KEMS) {
  test(`${name} files are Node's, byte for byte`, () => {
    const pair = nodeKeyPair(name.toLowerCase());
    for (const [theirs, type, read, create] of [
      [pair.privateKey, 'pkcs8', readPrivateKey, createPrivateKey],
      [pair.publicKey, 'spki', readPublicKey, createPublicKey],
    ]) {
      const ours = fromKeyObject(theirs);
      for (const [format, write] of Object.entries({ pem: toPem, der: (key) => Buffer.from(toDer(key)), jwk: toJwk })) {
        const file = theirs.export({ format, type });
        assertSameKey(read(file), ours);
        assert.deepEqual(write(ours), file);
        assert.ok(create({ format, type, key: write(ours) }).equals(theirs));
      }
    }
    const { enc, sharedSecret } = findKem(name).encapsulate(fromKeyObject(pair.publicKey));
    assert.deepEqual(new Uint8Array(decapsulate(pair.privateKey, enc)), sharedSecret);
  });
}

for (const name of [...ML_KEMS, 'MLKEM768-X25519', 'MLKEM768-P256', 'MLKEM1024-P384']) {
  test(`${name} in WebCrypto`, async () => {
    const generate = (extractable) => subtle.generateKey(name, extractable, ['encapsulateBits', 'decapsulateBits']);
    const kem = findKem(name);

    const theirs = await generate(true);
    const { key_ops: _operations, ext: _extractable, ...jwk } = await subtle.exportKey('jwk', theirs.privateKey);
    assert.deepEqual(toJwk(await fromCryptoKey(theirs)), jwk);

    const ours = keyOf(kem);
    const imported = await subtle.importKey('jwk', toJwk(ours), name, false, ['decapsulateBits']);
    const { enc, sharedSecret } = kem.encapsulate(ours.publicKey);
    assert.deepEqual(new Uint8Array(await subtle.decapsulateBits(name, imported, enc)), sharedSecret);

    const held = await fromCryptoKey(await generate(false));
    const suite = suiteOf(kem);
    assert.deepEqual(await suite.openAsync(held, suite.seal(held.publicKey, 'hello')), utf8('hello'));
    const mixed = { privateKey: imported, publicKey: theirs.publicKey };
    await assert.rejects(fromCryptoKey(mixed), refusal('INVALID_KEY', /do not match/));
  });
}
