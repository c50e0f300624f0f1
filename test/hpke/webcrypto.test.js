import assert from 'node:assert/strict';
import { test } from 'node:test';
import { importPortable } from '../support/bundle.js';
import { utf8 } from '../support/bytes.js';

const message = utf8('attack at dawn');

/** A copy for each test, since hpkit remembers what WebCrypto could do. */
const freshCopy = () => importPortable("export * from 'hpkit'; export * from 'hpkit/keys';");

/** Each asynchronous call against the other end's synchronous one, with inputs that are spoilt at once. */
async function exchange(hpkit, kem) {
  const suite = new hpkit.Suite(kem, hpkit.HKDF_SHA256, hpkit.AES_128_GCM);
  const key = kem.generateKey();
  const [plaintext, aad] = [message.slice(), message.slice()];
  const wire = suite.seal(key.publicKey, plaintext, { aad }).toBytes();
  const pending = [suite.sealAsync(key.publicKey, plaintext, { aad }), suite.openAsync(key, wire, { aad })];
  for (const bytes of [plaintext, aad, wire]) bytes.fill(0);
  const [sealed, opened] = await Promise.all(pending);
  assert.deepEqual([suite.open(key, sealed, { aad: message }), opened], [message, message]);
}

test("the global Promise may be another class than the runtime's, as under Zone.js or in a test runner", async (t) => {
  const hpkit = await freshCopy();
  const original = Promise;
  t.after(() => {
    globalThis.Promise = original;
  });
  globalThis.Promise = class extends original {};
  for (const kem of [hpkit.DHKEM_P256, hpkit.MLKEM768_X25519]) await exchange(hpkit, kem);

  const suite = hpkit.classicSuite;
  const key = await hpkit.fromCryptoKey(await crypto.subtle.generateKey('X25519', false, ['deriveBits']));
  assert.deepEqual(await suite.openAsync(key, suite.seal(key.publicKey, message)), message);
});

for (const method of ['generateKey', 'exportKey', 'importKey', 'deriveBits']) {
  test(`a curve for which WebCrypto lacks ${method} falls to noble`, async (t) => {
    const hpkit = await freshCopy();
    const original = crypto.subtle[method].bind(crypto.subtle);
    const lacking = t.mock.method(crypto.subtle, method, async (...args) => {
      if (args.includes('AES-GCM')) return original(...args);
      throw new DOMException('not implemented', 'NotSupportedError');
    });
    for (const kem of [hpkit.DHKEM_X25519, hpkit.DHKEM_P256, hpkit.DHKEM_X25519]) await exchange(hpkit, kem);
    assert.ok(lacking.mock.calls.some((call) => !call.arguments.includes('AES-GCM')));
  });
}

test('a public key of low order does not turn WebCrypto off', async (t) => {
  const { classicSuite: suite } = await freshCopy();
  await assert.rejects(suite.sealAsync(suite.kem.importPublicKey(new Uint8Array(32)), ''), { code: 'INVALID_KEY' });
  const deriveBits = t.mock.method(crypto.subtle, 'deriveBits');
  await suite.sealAsync(suite.kem.generateKey().publicKey, '');
  assert.equal(deriveBits.mock.callCount(), 1);
});
