import assert from 'node:assert/strict';
import { test } from 'node:test';
import { P256_GROUP } from '../../dist/ecdh/group.js';
import { backends } from '../support/backends.js';
import { concat, toHex } from '../support/bytes.js';

const filled = (byte) => new Uint8Array(32).fill(byte);

for (const hpkit of backends) {
  test(`on ${hpkit.name} each half of each encapsulation is fresh, also when calls overlap`, async () => {
    const suite = hpkit.postQuantumSuite;
    const { publicKey } = suite.kem.generateKey();
    const senders = await Promise.all(
      [1, 2, 3].flatMap(() => [suite.setupSenderAsync(publicKey), suite.setupSender(publicKey)]),
    );
    const halves = senders.flatMap(({ enc }) => [enc.subarray(0, -32), enc.subarray(-32)]);
    assert.equal(new Set(halves.map(toHex)).size, 12);
  });

  test(`on ${hpkit.name} a hybrid skips a scalar that is out of range, and never reduces it`, () => {
    const suite = new hpkit.Suite(hpkit.MLKEM768_P256, hpkit.HKDF_SHA256, hpkit.EXPORT_ONLY);
    const { publicKey } = suite.kem.generateKey();
    const pointFrom = (...blocks) =>
      hpkit.setupDeterministicSender(suite, publicKey, concat(filled(1), ...blocks)).enc.slice(-65);
    const expected = hpkit.ecdh.P256.importPrivateKey(filled(7)).publicKey.toBytes();
    assert.deepEqual(pointFrom(filled(0xff), filled(0), filled(7), filled(8)), expected);
    assert.throws(() => pointFrom(filled(0xff), filled(0)), { code: 'INVALID_KEY' });
  });
}

// No real input gets this far, so the candidates are made up.
test('DeriveKeyPair gives up after the candidate with counter 255', () => {
  const goodAt = (wanted) => (counter) => filled(counter === wanted ? 7 : 0xff);
  assert.deepEqual(P256_GROUP.sampleScalar(goodAt(255)), filled(7));
  assert.throws(() => P256_GROUP.sampleScalar(goodAt(256)), { code: 'INVALID_KEY', message: /can be derived/ });
});
