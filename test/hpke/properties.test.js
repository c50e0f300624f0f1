import assert from 'node:assert/strict';
import { test } from 'node:test';
import { backends, native, portable } from '../support/backends.js';
import { flipBit } from '../support/bytes.js';
import { bytesOf, fc, forAll } from '../support/property.js';

const idOf = (algorithms) => fc.constantFrom(...algorithms.map(({ id }) => id));

const scenario = fc.record({
  kdf: idOf(native.kdfs),
  aead: idOf(native.aeads.filter(({ tagLength }) => tagLength > 0)),
  mode: fc.nat(3),
  ikmR: bytesOf(32, 70),
  ikmS: bytesOf(32, 70),
  ikmE: bytesOf(80),
  info: bytesOf(1, 200),
  aad: bytesOf(1, 200),
  pskId: bytesOf(1, 20),
  psk: bytesOf(32, 80),
  plaintext: bytesOf(0, 600),
});

function build(hpkit, { id: kem }, { kdf, aead, mode, ikmR, ikmS, info, pskId, psk }) {
  const suite = hpkit.suiteFromIds({ kem, kdf, aead });
  const shared = { info, ...(mode & 1 && { psk: { id: pskId, key: psk } }) };
  const senderKey = mode & 2 && suite.kem.supportsAuth && suite.kem.deriveKey(ikmS);
  return {
    suite,
    key: suite.kem.deriveKey(ikmR),
    sending: { ...shared, ...(senderKey && { senderKey }) },
    receiving: { ...shared, ...(senderKey && { senderKey: senderKey.publicKey }) },
  };
}

const RANDOMNESS_LENGTHS = { 'ML-KEM-512': 32, 'ML-KEM-768': 32, 'ML-KEM-1024': 32, 'MLKEM768-X25519': 64 };

for (const kem of native.kems) {
  test(`${kem.name}: the two back ends agree`, () =>
    forAll([scenario], 8, async (inputs) => {
      const { plaintext, aad } = inputs;
      const [ours, theirs] = backends.map((hpkit) => {
        const end = build(hpkit, kem, inputs);
        const ikmE = inputs.ikmE.subarray(0, RANDOMNESS_LENGTHS[kem.name]);
        const sender = hpkit.setupDeterministicSender(end.suite, end.key.publicKey, ikmE, end.sending);
        const outputs = [
          end.key.toBytes(),
          end.key.publicKey.toBytes(),
          sender.enc,
          sender.seal(plaintext, { aad }),
          sender.export(aad, 150),
        ];
        return { ...end, outputs };
      });
      assert.deepEqual(ours.outputs, theirs.outputs);

      // With fresh randomness too, which is the only way into native ML-KEM and WebCrypto.
      for (const [from, to] of [
        [ours, theirs],
        [theirs, ours],
      ]) {
        const sealed = await from.suite.sealAsync(from.key.publicKey, plaintext, { ...from.sending, aad });
        assert.deepEqual(to.suite.open(to.key, sealed, { ...to.receiving, aad }), plaintext);
        assert.deepEqual(await to.suite.openAsync(to.key, sealed, { ...to.receiving, aad }), plaintext);
      }
    }));

  for (const hpkit of backends) {
    test(`${kem.name} on ${hpkit.name}: any changed bit fails`, () =>
      forAll([scenario, fc.nat(1 << 20).map((n) => n * 7919)], hpkit === portable ? 3 : 10, (inputs, bit) => {
        const { suite, key, sending, receiving } = build(hpkit, kem, inputs);
        const { aad, info, plaintext } = inputs;
        const { enc, ciphertext } = suite.seal(key.publicKey, plaintext, { ...sending, aad });
        const open = (message, options) =>
          suite.open(key, { enc, ciphertext, ...message }, { ...receiving, aad, ...options });
        const fails = (message, options) => assert.throws(() => open(message, options), { code: 'OPEN_FAILED' });

        assert.deepEqual(open(), plaintext);
        fails({ enc: flipBit(enc, bit) });
        fails({ ciphertext: flipBit(ciphertext, bit) });
        fails({}, { aad: flipBit(aad, bit) });
        fails({}, { info: flipBit(info, bit) });
        if (receiving.psk) {
          fails({}, { psk: { ...receiving.psk, key: flipBit(inputs.psk, bit) } });
          fails({}, { psk: { ...receiving.psk, id: flipBit(inputs.pskId, bit) } });
        }
        if (receiving.senderKey) {
          // On a NIST curve the changed point is off the curve, and is stopped at the import.
          const changed = () => suite.kem.importPublicKey(flipBit(receiving.senderKey.toBytes(), bit));
          assert.throws(() => open({}, { senderKey: changed() }), {
            code: kem.name.includes('P-') ? 'INVALID_KEY' : 'OPEN_FAILED',
          });
          fails({}, { senderKey: suite.kem.generateKey().publicKey });
        }
      }));
  }
}

test('every bit of an X25519 enc and sender key counts, the one that the curve ignores too', () => {
  const suite = native.classicSuite;
  const [key, senderKey] = [suite.kem.generateKey(), suite.kem.generateKey()];
  const { enc, ciphertext } = suite.seal(key.publicKey, 'x', { senderKey });
  for (let bit = 0; bit < 256; bit++) {
    const changedKey = suite.kem.importPublicKey(flipBit(senderKey.publicKey.toBytes(), bit));
    assert.throws(() => suite.open(key, { enc: flipBit(enc, bit), ciphertext }, { senderKey: senderKey.publicKey }), {
      code: 'OPEN_FAILED',
    });
    assert.throws(() => suite.open(key, { enc, ciphertext }, { senderKey: changedKey }), { code: 'OPEN_FAILED' });
  }
});

test('the back ends agree at the lengths where a message is cut into slices', async () => {
  for (const name of ['AES-128-GCM', 'AES-256-GCM', 'ChaCha20Poly1305']) {
    const [key, nonce] = [new Uint8Array(native.findAead(name).keyLength).fill(1), new Uint8Array(12)];
    for (const length of [32751, 32752, 32753, 32767, 32768, 32769, 65536, 100001]) {
      const plaintext = Uint8Array.from({ length }, (_, i) => i % 251);
      const [ours, theirs] = backends.map((hpkit) => hpkit.findAead(name).sealer(key, nonce).seal(plaintext));
      assert.deepEqual(ours, theirs);
      for (const hpkit of backends) {
        const aead = hpkit.findAead(name);
        const buffer = plaintext.slice();
        const tag = aead.sealer(key, nonce).sealInPlace(buffer);
        assert.deepEqual([buffer, tag], [ours.slice(0, length), ours.slice(length)]);
        aead.opener(key, nonce).openInPlace(buffer, tag);
        assert.deepEqual(buffer, plaintext);
        assert.deepEqual(await aead.opener(key, nonce).openAsync(ours), plaintext);
      }
    }
  }
});
