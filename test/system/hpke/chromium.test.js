// Chromium's own ML-KEM, MLKEM768-X25519 and ChaCha20-Poly1305, against node:crypto.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import * as hpkit from 'hpkit';
import { openPage } from '../../support/chromium.js';
import { badPointsOf } from '../../support/weak-points.js';

const { page, close } = await openPage("export * from 'hpkit'");
after(close);

const plaintext = [...new Uint8Array(5000).keys()].map((i) => i % 251);

/** Runs in the page: opens one message, seals another, and lists the calls of WebCrypto that gave a result. */
async function openAndSeal({ kem, secret, wire }) {
  const used = new Set();
  const { subtle } = crypto;
  const methods = ['encapsulateBits', 'decapsulateBits', 'deriveBits', 'encrypt', 'decrypt'];
  for (const method of methods) {
    subtle[method] = async (algorithm, ...rest) => {
      const result = await SubtleCrypto.prototype[method].call(subtle, algorithm, ...rest);
      used.add(`${method} ${algorithm.name ?? algorithm}`);
      return result;
    };
  }
  const suite = new subject.Suite(subject.findKem(kem), subject.HKDF_SHA256, subject.CHACHA20_POLY1305);
  const key = suite.kem.importPrivateKey(Uint8Array.from(secret));
  const opened = await suite.openAsync(key, Uint8Array.from(wire));
  const sealed = await suite.sealAsync(key.publicKey, opened);
  for (const method of methods) delete subtle[method];
  return { opened: [...opened], sealed: [...sealed.toBytes()], used: [...used].sort() };
}

const both = (name) => [`decapsulateBits ${name}`, `encapsulateBits ${name}`];

for (const [name, calls] of [
  ['MLKEM768-X25519', ['encapsulateBits MLKEM768-X25519', 'decapsulateBits ML-KEM-768', 'deriveBits X25519']],
  ['ML-KEM-768', both('ML-KEM-768')],
  ['ML-KEM-1024', both('ML-KEM-1024')],
  ['MLKEM768-P256', [...both('ML-KEM-768'), 'deriveBits ECDH']],
  ['MLKEM1024-P384', [...both('ML-KEM-1024'), 'deriveBits ECDH']],
]) {
  test(`${name} with ChaCha20-Poly1305 runs on Chromium's WebCrypto, and agrees with Node`, async () => {
    const suite = new hpkit.Suite(hpkit.findKem(name), hpkit.HKDF_SHA256, hpkit.CHACHA20_POLY1305);
    const key = suite.kem.generateKey();
    const wire = [...suite.seal(key.publicKey, Uint8Array.from(plaintext)).toBytes()];
    const { opened, sealed, used } = await page.evaluate(openAndSeal, { kem: name, secret: [...key.toBytes()], wire });
    assert.deepEqual([opened, [...suite.open(key, Uint8Array.from(sealed))]], [plaintext, plaintext]);
    assert.deepEqual(used, [...calls, 'decrypt ChaCha20-Poly1305', 'encrypt ChaCha20-Poly1305'].sort());
  });
}

test('every point of low order in MLKEM768-X25519 is refused, and so is a forged long message', async () => {
  const points = badPointsOf(hpkit.MLKEM768_X25519).map((point) => [...point]);
  assert.ok(points.length > 1);
  const codes = await page.evaluate(async (points) => {
    const suite = subject.postQuantumSuite;
    const key = suite.kem.generateKey();
    const codeOf = (promise) => promise.then(String, ({ code }) => code);
    const endingIn = (bytes, point) => Uint8Array.of(...bytes.subarray(0, -32), ...point);
    const sealed = await suite.sealAsync(key.publicKey, new Uint8Array(5000));
    return Promise.all([
      codeOf(suite.openAsync(key, sealed, { aad: 'other' })),
      ...points.flatMap((point) => [
        codeOf(suite.setupRecipientAsync(key, endingIn(sealed.enc, point))),
        codeOf(suite.setupSenderAsync(suite.kem.importPublicKey(endingIn(key.publicKey.toBytes(), point)))),
      ]),
    ]);
  }, points);
  assert.deepEqual(codes, ['OPEN_FAILED', ...points.flatMap(() => ['OPEN_FAILED', 'INVALID_KEY'])]);
});
