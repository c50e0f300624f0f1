import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { backends, native } from '../support/backends.js';
import { concat, toHex, utf8 } from '../support/bytes.js';
import { badPointsOf } from '../support/weak-points.js';

const invalidKey = (message = /./) => ({ name: 'HpkeError', code: 'INVALID_KEY', message });

/** Everything that printing or serializing could show, with the separators between bytes removed. */
const printed = (value) =>
  [
    inspect(value, { showHidden: true, getters: true, depth: 8, maxArrayLength: null }),
    JSON.stringify(value),
    String(value),
  ]
    .join()
    .replace(/"\d+":|\s/g, '');

function assertHides(value, secret) {
  const start = secret.subarray(0, 9);
  for (const form of [start.join(), toHex(start), Buffer.from(start).toString('base64')])
    assert.ok(!printed(value).includes(form));
}

function assertOwned(bytes) {
  assert.equal(Object.getPrototypeOf(bytes), Uint8Array.prototype);
  assert.deepEqual([bytes.byteOffset, bytes.buffer.byteLength], [0, bytes.length]);
}

for (const hpkit of backends) {
  for (const kem of hpkit.kems) {
    const suite = new hpkit.Suite(kem, hpkit.HKDF_SHA256, hpkit.CHACHA20_POLY1305);
    const title = `${kem.name} on ${hpkit.name}`;

    test(`${title}: keys are copied in and out, and compare by value`, () => {
      const key = kem.generateKey();
      const [secret, point] = [Buffer.from(key.toBytes()), Buffer.from(key.publicKey.toBytes())];
      assert.deepEqual([secret.length, point.length], [kem.privateKeyLength, kem.publicKeyLength]);
      const [imported, publicKey] = [kem.importPrivateKey(secret), kem.importPublicKey(point)];
      for (const bytes of [secret, point, imported.toBytes(), publicKey.toBytes()]) bytes.fill(0);

      assert.ok(imported.equals(key) && publicKey.equals(key.publicKey));
      const { enc, sharedSecret } = kem.encapsulate(publicKey);
      assert.deepEqual(kem.decapsulate(imported, enc), sharedSecret);
      assert.equal(enc.length, kem.encLength);
      assert.notDeepEqual(kem.encapsulate(publicKey).enc.slice(-32), enc.slice(-32));

      const other = kem.generateKey();
      for (const unequal of [other, other.publicKey, undefined, point])
        assert.ok(!key.equals(unequal) && !publicKey.equals(unequal));
      assert.ok(!key.equals(publicKey) && !publicKey.equals(key));
      assert.ok([kem, key, publicKey, suite].every(Object.isFrozen));
    });

    test(`${title}: a bad key is INVALID_KEY, at the latest when it is used`, async () => {
      for (const change of [-1, 1]) {
        const wrongLength = (length) => invalidKey(new RegExp(`must be ${length} bytes, got ${length + change}`));
        assert.throws(
          () => kem.importPublicKey(new Uint8Array(kem.publicKeyLength + change)),
          wrongLength(kem.publicKeyLength),
        );
        assert.throws(
          () => kem.importPrivateKey(new Uint8Array(kem.privateKeyLength + change)),
          wrongLength(kem.privateKeyLength),
        );
      }
      const key = kem.generateKey();
      const good = key.publicKey.toBytes();
      for (const point of badPointsOf(kem)) {
        const load = () => kem.importPublicKey(concat(good.subarray(0, -point.length), point));
        if (!kem.name.includes('X')) assert.throws(load, invalidKey());
        assert.throws(() => suite.seal(load(), ''), invalidKey());
        await assert.rejects(async () => suite.sealAsync(load(), ''), invalidKey());
        if (kem.supportsAuth)
          assert.throws(() => suite.open(key, suite.seal(key.publicKey, ''), { senderKey: load() }), invalidKey());
      }
      if (!kem.supportsAuth) {
        // Three bytes hold two coefficients of 12 bits, little-endian: q − 1 = 0xd00 passes and q does not.
        const lastTriple = (kem.name.includes('1024') ? 1536 : kem.name.includes('768') ? 1152 : 768) - 3;
        for (const offset of [0, lastTriple]) {
          const importWith = (...triple) =>
            kem.importPublicKey(concat(good.subarray(0, offset), Uint8Array.from(triple), good.subarray(offset + 3)));
          assert.equal(importWith(0x00, 0x0d, 0xd0).kem, kem);
          assert.throws(() => importWith(0x01, 0x0d, 0xd0), invalidKey(/FIPS 203/));
          assert.throws(() => importWith(0x00, 0x1d, 0xd0), invalidKey(/FIPS 203/));
        }
      }
    });

    test(`${title}: every result is a plain array that owns its buffer`, async () => {
      const key = kem.deriveKey(new Uint8Array(32));
      const sealed = suite.seal(key.publicKey, 'short');
      const { enc, sharedSecret } = kem.encapsulate(key.publicKey);
      const results = [
        key.toBytes(),
        key.publicKey.toBytes(),
        enc,
        sharedSecret,
        kem.decapsulate(key, enc),
        sealed.enc,
        sealed.toBytes(),
      ];
      for (const bytes of [...results, ...Object.values(suite.sendExport(key.publicKey, '', 7))]) assertOwned(bytes);
    });
  }

  test(`on ${hpkit.name} every cipher's results own their buffers`, async () => {
    for (const aead of hpkit.aeads.filter(({ tagLength }) => tagLength > 0)) {
      const start = (role) => aead[role](new Uint8Array(aead.keyLength), new Uint8Array(12));
      for (const plaintext of [0, 5, 5000, 50000].map((length) => new Uint8Array(length))) {
        const ciphertext = start('sealer').seal(plaintext);
        const results = [
          ciphertext,
          start('sealer').sealAsync(plaintext),
          start('opener').open(ciphertext),
          start('opener').openAsync(ciphertext),
          start('sealer').sealInPlace(plaintext),
        ];
        for (const bytes of await Promise.all(results)) assertOwned(bytes);
      }
    }
  });

  test(`on ${hpkit.name} a key of another KEM, or of the other kind, is INVALID_KEY`, () => {
    const suite = hpkit.classicSuite;
    const [key, foreign] = [suite.kem.generateKey(), hpkit.DHKEM_P256.generateKey()];
    const sealed = suite.seal(key.publicKey, '');
    assert.throws(
      () => suite.seal(foreign.publicKey, ''),
      invalidKey(/public key of DHKEM\(X25519.*got a public key of DHKEM\(P-256/),
    );
    assert.throws(() => suite.seal(key, ''), invalidKey(/must be a public key.*got a private key/));
    assert.throws(() => suite.open(key.publicKey, sealed), invalidKey(/must be a private key.*got a public key/));
    assert.throws(() => suite.open(foreign, sealed), invalidKey());
    for (const senderKey of [key.publicKey, foreign])
      assert.throws(() => suite.seal(key.publicKey, '', { senderKey }), invalidKey(/^senderKey/));
    for (const senderKey of [key, foreign.publicKey])
      assert.throws(() => suite.open(key, sealed, { senderKey }), invalidKey(/^senderKey/));
  });

  test(`on ${hpkit.name} X25519 and X448 keys come back unclamped, and work as the clamped ones`, () => {
    // RFC 7748 §5, on bytes that are all ones.
    for (const [kem, first, last] of [
      [hpkit.DHKEM_X25519, 0xf8, 0x7f],
      [hpkit.DHKEM_X448, 0xfc, 0xff],
    ]) {
      const bytes = new Uint8Array(kem.privateKeyLength).fill(0xff);
      const key = kem.importPrivateKey(bytes);
      assert.deepEqual(key.toBytes(), bytes);
      const { enc, sharedSecret } = kem.encapsulate(
        kem.importPrivateKey(bytes.with(0, first).with(-1, last)).publicKey,
      );
      assert.deepEqual(kem.decapsulate(key, enc), sharedSecret);
    }
  });

  test(`on ${hpkit.name} secrets never show`, () => {
    for (const kem of hpkit.kems) {
      const key = kem.generateKey();
      assertHides(key, key.toBytes());
    }
    const secret = utf8('a secret of thirty-two bytes ...');
    assert.throws(() => assertHides({ secret }, secret), assert.AssertionError);
    for (const role of ['sealer', 'opener'])
      assertHides(hpkit.AES_256_GCM[role](secret, secret.subarray(0, 12)), secret);

    const suite = hpkit.classicSuite;
    const key = suite.kem.generateKey();
    const sender = suite.setupSender(key.publicKey);
    const recipient = suite.setupRecipient(key, sender.enc);
    assert.deepEqual([sender, recipient, recipient.replySealer()].map(Reflect.ownKeys), [['enc'], [], ['nonce']]);

    for (const slip of [
      () => suite.kem.importPrivateKey(toHex(secret)),
      () => suite.seal(secret, ''),
      () => suite.seal(key.publicKey, '', secret),
    ]) {
      assert.throws(slip, (error) => assertHides(error, secret) === undefined);
    }
  });
}

// A program that sends `Buffer.from('text').buffer` sends the whole pool.
test("no private key or shared secret passes through Node's pool of small Buffers", () => {
  for (const kem of native.kems) {
    const before = Buffer.allocUnsafe(1).buffer;
    const key = kem.importPrivateKey(kem.generateKey().toBytes());
    const secret = kem.decapsulate(key, kem.encapsulate(key.publicKey).enc);
    for (const pool of [before, Buffer.allocUnsafe(1).buffer].map((memory) => Buffer.from(memory))) {
      assert.ok(!pool.includes(key.toBytes()) && !pool.includes(secret), kem.name);
    }
  }
});
