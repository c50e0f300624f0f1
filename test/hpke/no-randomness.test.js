// React Native has no `crypto` global until the app installs a polyfill.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { native } from '../support/backends.js';
import { importPortable } from '../support/bundle.js';
import { utf8 } from '../support/bytes.js';

test('without getRandomValues, keys import and messages open, and sealing names the polyfill', async () => {
  const original = Object.getOwnPropertyDescriptor(globalThis, 'crypto');
  const getRandomValues = crypto.getRandomValues.bind(crypto);
  const cases = ['X25519', 'P-256', 'ML-KEM-768', 'X-Wing'].map((name) => {
    const suite = new native.Suite(native.findKem(name), native.HKDF_SHA256, native.AES_128_GCM);
    const key = suite.kem.generateKey();
    return { name, secret: key.toBytes(), wire: suite.seal(key.publicKey, 'hello').toBytes() };
  });
  const noRandomness = { name: 'HpkeError', code: 'UNSUPPORTED', message: /react-native-get-random-values/ };

  delete globalThis.crypto;
  try {
    const hpkit = await importPortable("export * from 'hpkit'");
    for (const { name, secret, wire } of cases) {
      const suite = new hpkit.Suite(hpkit.findKem(name), hpkit.HKDF_SHA256, hpkit.AES_128_GCM);
      const key = suite.kem.importPrivateKey(secret);
      assert.deepEqual([suite.open(key, wire), await suite.openAsync(key, wire)], [utf8('hello'), utf8('hello')]);
      assert.throws(() => suite.kem.generateKey(), noRandomness);
      assert.throws(() => suite.seal(key.publicKey, ''), noRandomness);
      await assert.rejects(suite.sealAsync(key.publicKey, ''), noRandomness);

      globalThis.crypto = { getRandomValues };
      assert.deepEqual(suite.open(key, await suite.sealAsync(key.publicKey, 'later')), utf8('later'));
      delete globalThis.crypto;
    }
  } finally {
    Object.defineProperty(globalThis, 'crypto', original);
  }
});
