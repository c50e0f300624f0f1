// Prints by how much resident memory grows over a million calls of the add-on. It never returns to the event loop,
// so no finalizer could help. Run it with --expose-gc.

import * as primitives from '../../dist/primitives/node/index.js';

const bytes = (length) => new Uint8Array(length).fill(1);
const [key, nonce, seed, message] = [bytes(32), bytes(12), bytes(64), bytes(100)];
const offCurve = { bytes: bytes(65).fill(4) };

/** Makes 40 calls, with new keys, and with refusals among them. */
function round() {
  for (const curve of [primitives.x25519(), primitives.p256()]) {
    const { publicBytes } = curve.generate().now();
    curve.importScalar(key).agree({ bytes: publicBytes }).now();
  }
  primitives.p256().generate().now().agree(offCurve).now();
  primitives.p256().decodePoint(offCurve.bytes);
  const { publicKey, secret } = primitives.mlKem512().importSeed(seed);
  secret.decapsulate(primitives.mlKem512().importPublic(publicKey.bytes).encapsulate().now().ciphertext).now();
  primitives.sha3_256().digest([message], 32);
  primitives.shake256().digest([message], 64);
  for (const aead of [primitives.aes256Gcm(), primitives.chaCha20Poly1305()]) {
    for (let i = 0; i < 3; i++) {
      const cipher = aead.withKey(primitives.hmacSha256().mac(key, [message]));
      cipher.open(nonce, key, cipher.seal(nonce, key, message).now()).now();
      cipher.open(nonce, key, message).now();
    }
  }
}

function residentAfter(rounds) {
  for (let i = 0; i < rounds; i++) round();
  globalThis.gc();
  return process.memoryUsage.rss();
}

const ROUNDS = 25_000;
const before = residentAfter(ROUNDS / 5);
console.log(JSON.stringify({ calls: 40 * ROUNDS, growth: residentAfter(ROUNDS) - before }));
