// The add-on beside the other back ends, on seeded input.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withFrame } from '../../dist/primitives/native/frame.js';
import { nodeCipher } from '../../dist/primitives/node/ciphers.js';
import { nodeMontgomery, nodeNist } from '../../dist/primitives/node/curves.js';
import { nodeHmac, nodeSponge } from '../../dist/primitives/node/hashes.js';
import * as native from '../../dist/primitives/node/index.js';
import * as portable from '../../dist/primitives/portable.js';
import { flipBit, toHex } from '../support/bytes.js';
import { bytesOf, fc, forAll } from '../support/property.js';

const node = {
  hmacSha256: () => nodeHmac('sha256'),
  hmacSha384: () => nodeHmac('sha384'),
  hmacSha512: () => nodeHmac('sha512'),
  sha3_256: () => nodeSponge('sha3-256'),
  shake128: () => nodeSponge('shake128'),
  shake256: () => nodeSponge('shake256'),
  aes128Gcm: () => nodeCipher('aes-128-gcm', 16),
  aes256Gcm: () => nodeCipher('aes-256-gcm', 32),
  chaCha20Poly1305: () => nodeCipher('chacha20-poly1305', 32),
  x25519: () => nodeMontgomery('X25519', '302e020100300506032b656e04220420'),
  p256: () => nodeNist('P-256', 'prime256v1'),
  p384: () => nodeNist('P-384', 'secp384r1'),
  p521: () => nodeNist('P-521', 'secp521r1'),
};

const printable = (results) => results.map((result) => (ArrayBuffer.isView(result) ? toHex(result) : result));

/** `resultsOf(primitive, ...inputs)` must give the same list on every back end, and must leave the frame wiped. */
function compare(name, arbitraries, runs, resultsOf) {
  test(`${name} gives what the other back ends give`, async () => {
    const [own, ...others] = [native, portable, node].flatMap((backend) => backend[name]?.() ?? []);
    assert.deepEqual([own.backend, others[0].backend], ['hpkit-native', '@noble']);
    await forAll(arbitraries, runs, (...inputs) => {
      const results = printable(resultsOf(own, ...inputs));
      assert.ok(withFrame([], 0, (frame) => frame.every((byte) => byte === 0)));
      for (const other of others) assert.deepEqual(results, printable(resultsOf(other, ...inputs)), other.backend);
    });
  });
}

/** Mostly short, and sometimes past the reused frame or the length at which memory is no longer zeroed. */
const message = fc.oneof(
  { arbitrary: bytesOf(0, 300), weight: 9 },
  fc.tuple(bytesOf(1, 300), fc.nat(70_000)).map(([period, length]) => new Uint8Array(Buffer.alloc(length, period))),
);
const parts = fc.array(message, { maxLength: 4 });

for (const name of ['hmacSha256', 'hmacSha384', 'hmacSha512']) {
  compare(name, [bytesOf(0, 200), parts], 100, (hmac, key, input) => [hmac.mac(key, input)]);
}

compare('sha3_256', [parts], 60, (sponge, input) => [sponge.digest(input, 32)]);
for (const name of ['shake128', 'shake256']) {
  const length = fc.oneof(fc.integer({ min: 1, max: 400 }), fc.constantFrom(136, 168, 336, 0xffff));
  compare(name, [parts, length], 60, (sponge, input, outputLength) => [sponge.digest(input, outputLength)]);
}

for (const [name, keyLength] of Object.entries({ aes128Gcm: 16, aes256Gcm: 32, chaCha20Poly1305: 32 })) {
  const inputs = [bytesOf(keyLength), bytesOf(12), message, message, fc.nat()];
  compare(name, inputs, 100, (primitive, key, nonce, aad, plaintext, bit) => {
    const cipher = primitive.withKey(key);
    const sealed = cipher.seal(nonce, aad, plaintext).now();
    const buffer = plaintext.slice();
    const tag = cipher.sealInPlace(nonce, aad, buffer);
    return [
      sealed,
      cipher.open(nonce, aad, sealed).now(),
      cipher.open(nonce, aad, flipBit(sealed, bit)).now(),
      tag,
      cipher.openDetached(nonce, aad, buffer, flipBit(tag, bit)),
      cipher.openDetached(nonce, aad, buffer, tag),
      buffer,
    ];
  });
}

compare('x25519', [bytesOf(32), bytesOf(32)], 60, (curve, scalar, bytes) => {
  const secret = curve.importScalar(scalar);
  const shared = secret.agree({ bytes }).now();
  // A back end may answer a point of low order with zeros or with nothing.
  return [secret.publicBytes, shared?.some((byte) => byte > 0) ? shared : undefined];
});

for (const [name, length] of Object.entries({ p256: 32, p384: 48, p521: 66 })) {
  const withFirst = (first) => (bytes) => Uint8Array.of(first, ...bytes);
  const scalars = bytesOf(length - 2).map((bytes) => Uint8Array.of(0, ...bytes, 1));
  // Half of all x are on the curve.
  const compressed = fc.constantFrom(2, 3).chain((sign) => scalars.map(withFirst(sign)));
  compare(name, [scalars, compressed], 20, (curve, scalar, encoded) => {
    const secret = curve.importScalar(scalar);
    const point = curve.decodePoint(encoded);
    const offCurve = flipBit(secret.publicBytes, 100);
    return [secret.publicBytes, point, ...[point, offCurve].map((bytes) => bytes && secret.agree({ bytes }).now())];
  });
}

for (const name of ['mlKem512', 'mlKem768', 'mlKem1024']) {
  compare(name, [bytesOf(64), bytesOf(32), fc.nat()], 30, (kem, seed, randomness, bit) => {
    const { publicKey, secret } = kem.importSeed(seed);
    const { ciphertext, sharedSecret } = kem.importPublic(publicKey.bytes).encapsulate(randomness).now();
    return [
      publicKey.bytes,
      ciphertext,
      sharedSecret,
      // The add-on now has this key expanded. The next one differs in its last byte alone.
      publicKey.encapsulate(seed.slice(32)).now().ciphertext,
      kem
        .importPublic(flipBit(publicKey.bytes, 8 * publicKey.bytes.length - 1))
        .encapsulate(randomness)
        .now().ciphertext,
      secret.decapsulate(ciphertext).now(),
      secret.decapsulate(flipBit(ciphertext, bit)).now(),
      !kem.importPublic(flipBit(publicKey.bytes, bit)),
      !kem.importPublic(publicKey.bytes.slice().fill(0xff, 0, 2)),
    ];
  });
}

test('keys, encapsulations and random bytes are fresh at every call', () => {
  const { publicKey } = native.mlKem768().importSeed(new Uint8Array(64));
  const sources = [
    ...[native.x25519, native.p256, native.p384, native.p521].map(
      (curve) => () => curve().generate().now().publicBytes,
    ),
    () => publicKey.encapsulate().now().sharedSecret,
    () => native.randomBytes(16),
  ];
  for (const source of sources) assert.equal(new Set(Array.from({ length: 50 }, () => toHex(source()))).size, 50);
});

test('the frame is wiped when a call throws', () => {
  assert.throws(() => native.p256().importScalar(new Uint8Array(32).fill(0xff)), /out of range/);
  assert.ok(withFrame([], 0, (frame) => frame.every((byte) => byte === 0)));
});
