import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { DHKEM_P256, DHKEM_X448, DHKEM_X25519, findKem, HpkeError, kems, MLKEM768, MLKEM768_X25519 } from 'hpkit';
import { P256, P384, P521, X448, X25519 } from 'hpkit/ecdh';
import { externalKey, hybridPublicKey, toDer, toJwk, toPem, toRaw } from 'hpkit/keys';
import { concat, flipBit, fromHex, utf8 } from '../support/bytes.js';
import { keyOf, refusal, suiteOf } from '../support/keys.js';

const MESSAGE = utf8('attack at dawn');
const CURVES = [X25519, X448, P256, P384, P521];

/** A device in software, with a public key and the operations for it: the whole KEM, or its halves. */
function device(kem, whole = false) {
  const key = keyOf(kem);
  if (whole) return { publicKey: key.publicKey, operations: { decapsulate: (enc) => kem.decapsulate(key, enc) } };
  const hybrid = /^(MLKEM\d+)-(.+)/.exec(kem.name);
  if (hybrid) {
    const [mlkem, curve] = hybrid.slice(1).map((name) => device(findKem(name)));
    const publicKey = hybridPublicKey(kem, mlkem.publicKey, curve.publicKey);
    return { publicKey, operations: { ...mlkem.operations, ...curve.operations } };
  }
  const curve = CURVES.find(({ name }) => findKem(name) === kem);
  const operations = curve
    ? { diffieHellman: (peer) => curve.importPrivateKey(key.toBytes()).sharedSecret(curve.importPublicKey(peer)) }
    : { mlkemDecapsulate: (ciphertext) => kem.decapsulate(key, ciphertext) };
  return { publicKey: key.publicKey, operations };
}

/** The device's key, with `around(operation, input)` in place of each operation. */
function keyWith({ publicKey, operations }, around = (operation, input) => operation(input)) {
  const wrapped = Object.entries(operations).map(([name, operation]) => [name, (input) => around(operation, input)]);
  return externalKey(publicKey, Object.fromEntries(wrapped));
}

const later = async (operation, input) => operation(input);

for (const kem of kems) {
  test(`${kem.name} opens through a provider, whole or by halves, at once or later`, async () => {
    const suite = suiteOf(kem);
    for (const held of [device(kem), device(kem, true)]) {
      const sealed = suite.seal(held.publicKey, MESSAGE);
      assert.deepEqual(suite.open(keyWith(held), sealed), MESSAGE);
      assert.deepEqual(await suite.openAsync(keyWith(held), sealed), MESSAGE);
      assert.deepEqual(await suite.openAsync(keyWith(held, later), sealed), MESSAGE);
      assert.throws(() => suite.open(keyWith(held, later), sealed), refusal('UNSUPPORTED', /promise.*openAsync/));
    }
  });
}

for (const kem of kems.filter(({ supportsAuth }) => supportsAuth)) {
  test(`${kem.name} in a device is an Auth sender and an Auth recipient`, async () => {
    const [suite, held, peer] = [suiteOf(kem), device(kem), keyOf(kem, 1)];
    for (const sealed of [
      suite.seal(peer.publicKey, MESSAGE, { senderKey: keyWith(held) }),
      await suite.sealAsync(peer.publicKey, MESSAGE, { senderKey: keyWith(held, later) }),
    ]) {
      assert.deepEqual(suite.open(peer, sealed, { senderKey: held.publicKey }), MESSAGE);
    }
    const sealed = suite.seal(held.publicKey, MESSAGE, { senderKey: peer });
    assert.deepEqual(await suite.openAsync(keyWith(held, later), sealed, { senderKey: peer.publicKey }), MESSAGE);
  });
}

test('a whole KEM alone has no Auth mode, and never falls back to Base', () => {
  const kem = DHKEM_X25519;
  const [suite, whole, peer] = [suiteOf(kem), device(kem, true), keyOf(kem, 1)];
  const noAuth = refusal('UNSUPPORTED', /need the external key's diffieHellman/);
  const base = suite.seal(whole.publicKey, MESSAGE);
  assert.throws(() => suite.open(keyWith(whole), base, { senderKey: peer.publicKey }), noAuth);
  assert.throws(() => suite.seal(peer.publicKey, MESSAGE, { senderKey: keyWith(whole) }), noAuth);

  const both = externalKey(whole.publicKey, { ...whole.operations, ...device(kem).operations });
  const auth = suite.seal(whole.publicKey, MESSAGE, { senderKey: peer });
  assert.deepEqual(suite.open(both, auth, { senderKey: peer.publicKey }), MESSAGE);
});

/** 0, 1 and −1, the first two also as p and p + 1, in little-endian. */
const smallPoints = (p, length) =>
  [0n, 1n, p - 1n, p, p + 1n].map((u) => fromHex(u.toString(16).padStart(2 * length, '0')).reverse());

test('a provider never sees an enc of the wrong length, off the curve or of low order', async () => {
  const orderEight = fromHex('e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800');
  const low25519 = [...smallPoints(2n ** 255n - 19n, 32), orderEight].flatMap((u) => [u, flipBit(u, 255)]);
  const point = keyOf(DHKEM_P256, 1).publicKey.toBytes();
  const hybridForm = concat(Uint8Array.of(6 | (point[64] & 1)), point.subarray(1));
  const badP256 = [flipBit(point, 500), hybridForm, new Uint8Array(65), concat(Uint8Array.of(4), new Uint8Array(64))];
  for (const [kem, points] of [
    [DHKEM_X25519, low25519],
    [MLKEM768_X25519, low25519],
    [DHKEM_X448, smallPoints(2n ** 448n - 2n ** 224n - 1n, 56)],
    [DHKEM_P256, badP256],
    [findKem('MLKEM768-P256'), badP256],
    [MLKEM768, []],
  ]) {
    const suite = suiteOf(kem);
    for (const held of [device(kem), device(kem, true)]) {
      const key = keyWith(held, () => assert.fail('the provider was called'));
      const { enc, ciphertext } = suite.seal(held.publicKey, MESSAGE);
      const spoiled = points.map((bad) => concat(enc.subarray(0, -bad.length), bad));
      for (const bad of [enc.subarray(1), concat(enc, enc), ...spoiled]) {
        assert.throws(() => suite.open(key, { enc: bad, ciphertext }), { code: 'OPEN_FAILED' });
        await assert.rejects(suite.openAsync(key, { enc: bad, ciphertext }), { code: 'OPEN_FAILED' });
      }
    }
  }
});

test("a provider never sees a sender's key of low order", () => {
  const [suite, held, seen] = [suiteOf(DHKEM_X25519), device(DHKEM_X25519), []];
  const key = keyWith(held, (operation, input) => seen.push(input) && operation(input));
  const sealed = suite.seal(held.publicKey, MESSAGE);
  const senderKey = suite.kem.importPublicKey(new Uint8Array(32));
  assert.throws(() => suite.open(key, sealed, { senderKey }), refusal('INVALID_KEY', /low order/));
  assert.deepEqual(seen, [sealed.enc]);
});

const DEVICES = [device(DHKEM_P256), device(MLKEM768), device(MLKEM768_X25519), device(MLKEM768_X25519, true)];

async function assertFails(around, message, cause) {
  const matches = (error) => refusal('EXTERNAL_KEY_FAILED', message)(error) && error.cause === cause;
  for (const held of DEVICES) {
    const suite = suiteOf(held.publicKey.kem);
    const sealed = suite.seal(held.publicKey, MESSAGE);
    assert.throws(() => suite.open(keyWith(held, around), sealed), matches);
    await assert.rejects(suite.openAsync(keyWith(held, around), sealed), matches);
    const waiting = keyWith(held, async (operation, input) => around(operation, input));
    await assert.rejects(suite.openAsync(waiting, sealed), matches);
  }
}

test("a provider's failure is EXTERNAL_KEY_FAILED, with its words in the cause alone", async () => {
  for (const cause of [new Error('wrong PIN 1234'), new HpkeError('OPEN_FAILED', 'its own'), 'a string']) {
    const fail = () => {
      throw cause;
    };
    await assertFails(fail, /^the external key's \w+ failed$/, cause);
  }
});

test('what a provider returns is checked', async () => {
  const detached = () => {
    const bytes = new Uint8Array(32).fill(1);
    structuredClone(bytes, { transfer: [bytes.buffer] });
    return bytes;
  };
  await assertFails(() => undefined, /must return bytes, got undefined/);
  await assertFails(() => 'a'.repeat(32), /must return bytes, got string/);
  await assertFails((operation, input) => operation(input).subarray(1), /must return 32 bytes, got 31/);
  await assertFails((operation, input) => concat(Uint8Array.of(2), operation(input)), /32 bytes, got 33/);
  await assertFails(detached, /must return 32 bytes, got 0/);
  await assertFails(() => new Uint8Array(32), /only zeros/);
});

test('a provider may spoil its input, reuse its output, and answer with any thenable', async () => {
  const output = new Uint8Array(32);
  const untidy = (operation, input) => {
    assert.equal(input.buffer.byteLength, input.length);
    output.set(operation(input));
    input.fill(0);
    return output;
  };
  const ForeignPromise = runInNewContext('Promise');
  const foreign = (operation, input) => ForeignPromise.resolve(operation(input).buffer);
  // biome-ignore lint/suspicious/noThenProperty: a thenable is what is tested
  const thenable = (operation, input) => ({ then: (resolve) => resolve(new DataView(operation(input).buffer)) });
  for (const held of DEVICES) {
    const suite = suiteOf(held.publicKey.kem);
    const sealed = suite.seal(held.publicKey, MESSAGE);
    for (const around of [untidy, foreign, thenable]) {
      assert.deepEqual(await suite.openAsync(keyWith(held, around), sealed), MESSAGE);
    }
    assert.throws(() => suite.open(keyWith(held, thenable), sealed), refusal('UNSUPPORTED', /promise/));
  }

  const [suite, peer] = [suiteOf(DHKEM_P256), keyOf(DHKEM_P256, 1)];
  const sealed = suite.seal(peer.publicKey, MESSAGE, { senderKey: keyWith(DEVICES[0], untidy) });
  assert.deepEqual(suite.open(peer, sealed, { senderKey: DEVICES[0].publicKey }), MESSAGE);
});

test('a promise that a synchronous call refused may fail later, unheard', async (t) => {
  const unhandled = t.mock.fn();
  process.on('unhandledRejection', unhandled);
  t.after(() => process.off('unhandledRejection', unhandled));
  const [held] = DEVICES;
  const suite = suiteOf(held.publicKey.kem);
  for (const around of [() => Promise.reject(new Error('late')), async () => 'no bytes']) {
    assert.throws(() => suite.open(keyWith(held, around), suite.seal(held.publicKey, MESSAGE)), {
      code: 'UNSUPPORTED',
    });
  }
  await setImmediate();
  assert.equal(unhandled.mock.callCount(), 0);
});

test('an external key has no bytes, and shows nothing of its provider', () => {
  const key = keyWith(DEVICES[0]);
  for (const write of [() => key.toBytes(), toJwk, toPem, toDer, toRaw]) {
    assert.throws(() => write(key, 'raw'), refusal('UNSUPPORTED', /external key has no bytes/));
  }
  assert.deepEqual(toJwk(key.publicKey), toJwk(DEVICES[0].publicKey));
  assert.equal(inspect(key, { showHidden: true }), inspect(keyOf(DHKEM_P256), { showHidden: true }));
});

test('the operations must fit the KEM', () => {
  const call = () => {};
  const { publicKey } = DEVICES[0];
  for (const [key, operations, message] of [
    [publicKey, {}, /needs diffieHellman, or else decapsulate/],
    [publicKey, undefined, /plain object/],
    [publicKey, { diffieHelman: call }, /may have/],
    [publicKey, { diffieHellman: null }, /must be a function/],
    [publicKey, { mlkemDecapsulate: call }, /no use for mlkemDecapsulate/],
    [DEVICES[1].publicKey, { diffieHellman: call }, /no use for diffieHellman/],
    [DEVICES[2].publicKey, { diffieHellman: call }, /needs diffieHellman and mlkemDecapsulate/],
    [publicKey.toBytes(), { diffieHellman: call }, /public key made by hpkit/],
    [undefined, { diffieHellman: call }, /public key made by hpkit/],
  ]) {
    assert.throws(() => externalKey(key, operations), refusal('INVALID_ARGUMENT', message));
  }
  assert.throws(() => externalKey(keyOf(DHKEM_P256), { diffieHellman: call }), refusal('INVALID_KEY', /a private key/));
});
