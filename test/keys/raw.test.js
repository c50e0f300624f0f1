import assert from 'node:assert/strict';
import { test } from 'node:test';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { DHKEM_P256, DHKEM_P384, DHKEM_P521, DHKEM_X25519, MLKEM768 } from 'hpkit';
import { readPrivateKey, readPublicKey, toRaw } from 'hpkit/keys';
import { concat, toHex, utf8 } from '../support/bytes.js';
import { assertSameKey, keyOf, refusal } from '../support/keys.js';

for (const [kem, { Point }] of [
  [DHKEM_P256, p256],
  [DHKEM_P384, p384],
  [DHKEM_P521, p521],
]) {
  test(`${kem.name} has the forms of SEC 1 and CryptoKit, told by length or by name`, () => {
    const key = keyOf(kem);
    const [point, scalar] = [key.publicKey.toBytes(), key.toBytes()];
    const compressed = Point.fromBytes(point).toBytes(true);
    for (const [half, read, forms] of [
      [key.publicKey, readPublicKey, { hpke: point, x963: point, raw: point.slice(1), compressed }],
      [key, readPrivateKey, { hpke: scalar, raw: scalar, x963: concat(point, scalar) }],
    ]) {
      for (const [form, bytes] of Object.entries(forms)) {
        assert.deepEqual(toRaw(half, form), bytes);
        assertSameKey(read(bytes, { kem, form }), half);
        assertSameKey(read(bytes, { kem }), half);
        assert.throws(() => read(bytes.subarray(1), { kem, form }), refusal('INVALID_KEY', /must be \d+ bytes/));
      }
    }
  });

  test(`${kem.name}: a scalar may have lost a few leading zeros, or gained one`, () => {
    const width = kem.privateKeyLength;
    const scalarOf = (length) => new Uint8Array(length).fill(0x9a);
    const most = width === 66 ? 3 : 2;
    for (let lost = 1; lost <= most; lost++) {
      const short = scalarOf(width - lost);
      const key = kem.importPrivateKey(concat(new Uint8Array(lost), short));
      for (const input of [short, toHex(short), Buffer.from(short).toString('base64')]) {
        assertSameKey(readPrivateKey(input, { kem }), key);
      }
      assert.throws(() => readPrivateKey(short), refusal('INVALID_ARGUMENT', /KEM must be named/));
      assert.throws(() => kem.importPrivateKey(short), refusal('INVALID_KEY', /must be \d+ bytes/));
    }
    const key = keyOf(kem);
    const withFirstByte = (byte) => concat(Uint8Array.of(byte), key.toBytes());
    assertSameKey(readPrivateKey(withFirstByte(0), { kem }), key);
    for (const input of [scalarOf(width - most - 1), withFirstByte(1), concat(Uint8Array.of(0), withFirstByte(0))]) {
      assert.throws(() => readPrivateKey(input, { kem }), refusal('INVALID_KEY', /must be \d+ or \d+ bytes/));
    }
    const compressed = toRaw(key.publicKey, 'compressed');
    assert.throws(() => readPrivateKey(compressed, { kem }), refusal('INVALID_KEY', /length of a public key/));
    assert.throws(
      () => readPrivateKey(toHex(key.toBytes()).slice(1), { kem }),
      refusal('INVALID_KEY', /put a 0 before/),
    );
  });

  test(`${kem.name}: just the keys with the smaller y are compact, and that form is never guessed`, () => {
    const point = Point.fromBytes(keyOf(kem).publicKey.toBytes());
    const [smaller, larger] = [point, point.negate()]
      .sort((a, b) => (a.y < b.y ? -1 : 1))
      .map((each) => kem.importPublicKey(each.toBytes(false)));
    const x = Point.Fp.toBytes(point.x);
    assert.deepEqual(toRaw(smaller, 'compact'), x);
    assertSameKey(readPublicKey(x, { kem, form: 'compact' }), smaller);
    assert.throws(() => toRaw(larger, 'compact'), refusal('UNSUPPORTED', /larger y/));
    assert.throws(() => readPublicKey(x, { kem }), refusal('INVALID_KEY', /'compact' form, which must be named/));
  });
}

test('the smaller y is found whether it is odd or even', () => {
  const parities = new Set();
  for (let label = 0; label < 16; label++) {
    const { x, y } = p256.Point.fromBytes(keyOf(DHKEM_P256, label).publicKey.toBytes());
    const read = readPublicKey(p256.Point.Fp.toBytes(x), { kem: DHKEM_P256, form: 'compact' });
    const smaller = 2n * y < p256.Point.Fp.ORDER ? y : p256.Point.Fp.ORDER - y;
    assert.equal(p256.Point.fromBytes(read.toBytes()).y, smaller);
    parities.add(smaller & 1n);
  }
  assert.equal(parities.size, 2);
});

test('a raw form is checked like any other', () => {
  const kem = DHKEM_P256;
  const mixed = concat(keyOf(kem, 1).publicKey.toBytes(), keyOf(kem).toBytes());
  assert.throws(() => readPrivateKey(mixed, { kem }), refusal('INVALID_KEY', /do not match/));
  const noPoint = new Uint8Array(32).fill(0xff);
  assert.throws(() => readPublicKey(noPoint, { kem, form: 'compact' }), refusal('INVALID_KEY', /not on the curve/));
  assert.throws(() => readPublicKey(concat(noPoint, noPoint), { kem }), refusal('INVALID_KEY', /not on the curve/));
});

test('a P-256 public key is not taken for a short P-521 scalar', () => {
  for (const form of ['hpke', 'raw']) {
    const point = toRaw(keyOf(DHKEM_P256).publicKey, form);
    assert.throws(() => readPrivateKey(point, { kem: DHKEM_P521 }), refusal('INVALID_KEY', /66 or 199 bytes/));
  }
});

test('a key that is a string of bytes, and not a number, must have its full length', () => {
  for (const kem of [DHKEM_X25519, MLKEM768]) {
    const bytes = keyOf(kem).toBytes();
    for (const input of [bytes.subarray(1), concat(Uint8Array.of(0), bytes)]) {
      assert.throws(() => readPrivateKey(input, { kem }), refusal('INVALID_KEY', /must be \d+ bytes/));
    }
  }
});

test('a form that a key lacks is refused', () => {
  const key = keyOf(DHKEM_X25519);
  assert.deepEqual(toRaw(key.publicKey, 'raw'), key.publicKey.toBytes());
  assertSameKey(readPrivateKey(toRaw(key, 'raw'), { kem: key.kem, form: 'raw' }), key);
  for (const form of ['compressed', 'x963', 'compact']) {
    assert.throws(() => toRaw(key.publicKey, form), refusal('UNSUPPORTED', /X25519 keys have no/));
    assert.throws(() => readPublicKey(key.toBytes(), { kem: key.kem, form }), refusal('UNSUPPORTED', /have no/));
  }
  assert.throws(() => toRaw(keyOf(DHKEM_P256), 'compressed'), refusal('UNSUPPORTED', /only public keys/));
  for (const form of [undefined, 'X963']) assert.throws(() => toRaw(key, form), refusal('INVALID_ARGUMENT', /^form/));
});

test("text is never taken for bytes, even at a key's length", () => {
  const hex = toHex(keyOf(DHKEM_X25519).toBytes());
  assert.throws(() => readPrivateKey(utf8(hex), { kem: MLKEM768 }), refusal('INVALID_KEY', /got 32 in hex/));
  const kem = DHKEM_X25519;
  assert.throws(() => readPrivateKey(utf8(hex.slice(32)), { kem }), refusal('INVALID_KEY', /got 16 in hex/));
  assert.throws(() => readPrivateKey(hex.slice(0, 43), { kem }), refusal('INVALID_KEY', /digit is missing/));
  for (const input of [utf8('correct horse battery staple!!!!'), 'é'.repeat(16)]) {
    assert.throws(() => readPrivateKey(input, { kem }), refusal('INVALID_KEY', /it is text/));
  }
});

test('bytes are never taken for text or DER, however they start', () => {
  const kem = DHKEM_X25519;
  for (const start of [
    [0xff, 0xfe],
    [0xfe, 0xff],
    [0xef, 0xbb, 0xbf],
    [0x30, 0x1e],
    [0x7b],
    [0x22],
    [0x0a],
    [0, 0x41],
  ]) {
    for (let label = 0; label < 8; label++) {
      const bytes = keyOf(kem, label).toBytes();
      bytes.set(start);
      assert.deepEqual(readPrivateKey(bytes, { kem }).toBytes(), bytes);
    }
  }
});

test('a path or a placeholder is not read as a short scalar', () => {
  for (const text of [
    '/run/secrets/hpke_recipient_private_key',
    '/run/secrets/hpke_recipient_private_keys',
    'REPLACE_WITH_YOUR_BASE64_PRIVATE_KEY_HERE0',
    'please replace this with your own private key here',
  ]) {
    assert.throws(() => readPrivateKey(text, { kem: DHKEM_P256 }), refusal('INVALID_KEY', /must be/), text);
  }
});

test('the readers and toRaw refuse a surplus argument', () => {
  const key = keyOf(DHKEM_P256);
  for (const call of [
    () => readPublicKey(key.publicKey.toBytes(), { kem: DHKEM_P256 }, { form: 'hpke' }),
    () => readPrivateKey(key.toBytes(), { kem: DHKEM_P256 }, 'password'),
    () => toRaw(key, 'raw', 'password'),
  ]) {
    assert.throws(call, refusal('INVALID_ARGUMENT', /too many arguments/));
  }
});
