import assert from 'node:assert/strict';
import { test } from 'node:test';
import { native } from '../support/backends.js';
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

/** Gives this Node's WebCrypto the post-quantum calls, run by hpkit on `node:crypto`, and logs them. */
function addKems(t, { refusesLowOrder = true, lacks } = {}) {
  const log = [];
  const importKey = crypto.subtle.importKey.bind(crypto.subtle);
  t.mock.method(crypto.subtle, 'importKey', async (format, bytes, name, ...rest) => {
    if (name === lacks) throw new DOMException('not implemented', 'NotSupportedError');
    if (format === 'raw-public') return native.findKem(name).importPublicKey(bytes);
    if (format === 'raw-seed') return native.findKem(name).importPrivateKey(bytes);
    return importKey(format, bytes, name, ...rest);
  });
  const attempt = (what, call, lenientResult) => {
    try {
      const result = call();
      log.push(what);
      return result;
    } catch (error) {
      if (refusesLowOrder) throw error;
      return lenientResult;
    }
  };
  const lenient = { enc: new Uint8Array(1120), sharedSecret: new Uint8Array(32).fill(1) };
  Object.assign(crypto.subtle, {
    async encapsulateBits(name, key) {
      const { enc, sharedSecret } = attempt(`encapsulate ${name}`, () => key.kem.encapsulate(key), lenient);
      return { ciphertext: enc.buffer, sharedKey: sharedSecret.buffer };
    },
    decapsulateBits: async (name, key, enc) =>
      attempt(`decapsulate ${name}`, () => key.kem.decapsulate(key, enc), lenient.sharedSecret).buffer,
  });
  t.after(() => {
    delete crypto.subtle.encapsulateBits;
    delete crypto.subtle.decapsulateBits;
  });
  return log;
}

for (const [title, kem, runtime, expected] of [
  ['ML-KEM runs on WebCrypto', 'ML-KEM-768', {}, 'ML-KEM-768'],
  ['MLKEM768-X25519 seals on WebCrypto as a whole', 'X-Wing', {}, 'MLKEM768-X25519'],
  ["another hybrid's ML-KEM half runs on WebCrypto", 'MLKEM1024-P384', {}, 'ML-KEM-1024'],
  ['a whole hybrid that WebCrypto lacks runs as two halves', 'X-Wing', { lacks: 'MLKEM768-X25519' }, 'ML-KEM-768'],
  ['a whole hybrid that takes a point of low order is not used', 'X-Wing', { refusesLowOrder: false }, 'ML-KEM-768'],
  ['an ML-KEM that WebCrypto lacks falls to noble', 'ML-KEM-512', { lacks: 'ML-KEM-512' }],
]) {
  test(title, async (t) => {
    const log = addKems(t, runtime);
    const hpkit = await freshCopy();
    await exchange(hpkit, hpkit.findKem(kem));
    assert.deepEqual(
      log.sort(),
      expected ? [`decapsulate ${kem === 'X-Wing' ? 'ML-KEM-768' : expected}`, `encapsulate ${expected}`] : [],
    );
  });
}

test('an X25519 key that only opens asynchronously never passes through noble', async (t) => {
  addKems(t);
  // noble's curves cannot run without BigInt, which they call at each multiplication.
  const hpkit = await freshCopy();
  for (const name of ['classicSuite', 'postQuantumSuite']) {
    const original = native[name].kem.generateKey();
    const wire = native[name].seal(original.publicKey, message).toBytes();
    const suite = hpkit[name];
    const bigInt = t.mock.method(globalThis, 'BigInt');
    const key = suite.kem.importPrivateKey(original.toBytes());
    assert.deepEqual(await suite.openAsync(key, wire), message);
    assert.equal(bigInt.mock.callCount(), 0);
    assert.deepEqual(key.publicKey.toBytes(), original.publicKey.toBytes());
    suite.open(key, wire);
    assert.ok(bigInt.mock.callCount() > 0);
    bigInt.mock.restore();
  }
});

test('a point of low order in MLKEM768-X25519 is refused, whatever WebCrypto does with it', async (t) => {
  for (const refusesLowOrder of [true, false]) {
    addKems(t, { refusesLowOrder });
    const { postQuantumSuite: suite } = await freshCopy();
    const key = suite.kem.generateKey();
    const weakKey = suite.kem.importPublicKey(key.publicKey.toBytes().fill(0, -32));
    await assert.rejects(suite.setupSenderAsync(weakKey), { code: 'INVALID_KEY' });
    const weakEnc = suite.setupSender(key.publicKey).enc.fill(0, -32);
    await assert.rejects(suite.setupRecipientAsync(key, weakEnc), { code: 'OPEN_FAILED' });
  }
});

test('a long message falls to noble where WebCrypto lacks ChaCha20-Poly1305, and is read at the call', async (t) => {
  const importKey = t.mock.method(crypto.subtle, 'importKey', async () => {
    throw new DOMException('not implemented', 'NotSupportedError');
  });
  const { CHACHA20_POLY1305: aead } = await freshCopy();
  const [key, nonce] = [new Uint8Array(32), new Uint8Array(12)];
  const [sealer, reference] = [aead.sealer(key, nonce), native.CHACHA20_POLY1305.sealer(key, nonce)];
  const plaintexts = [70_000, 10, 70_000, 80_000].map((length, i) => new Uint8Array(length).fill(i + 1));
  const expected = plaintexts.map((plaintext) => reference.seal(plaintext));
  const pending = plaintexts.map((plaintext) => sealer.sealAsync(plaintext));
  for (const plaintext of plaintexts) plaintext.fill(0);
  assert.deepEqual(await Promise.all(pending), expected);
  assert.equal(importKey.mock.callCount(), 1);
});

test('the memory that is kept for long messages carries nothing from one call to the next', async () => {
  const hpkit = await freshCopy();
  const suite = new hpkit.Suite(hpkit.DHKEM_P256, hpkit.HKDF_SHA256, hpkit.AES_128_GCM);
  const key = suite.kem.generateKey();
  for (const lengths of [[200_000], [70_000, 200_000, 70_000], [300_000, 66_000]]) {
    const plaintexts = lengths.map((length, i) => new Uint8Array(length).fill(i + lengths.length));
    const sealed = await Promise.all(plaintexts.map((one) => suite.sealAsync(key.publicKey, one, { aad: one })));
    const opened = await Promise.all(sealed.map((one, i) => suite.openAsync(key, one, { aad: plaintexts[i] })));
    assert.deepEqual(opened, plaintexts);
  }
});
