import assert from 'node:assert/strict';
import { createCipheriv } from 'node:crypto';
import { describe, test } from 'node:test';
import { AES_128_GCM } from 'hpkit';
import { requireCipher } from '../../dist/hpke/aead.js';
import { Context } from '../../dist/hpke/context.js';
import { Opener, Sealer } from '../../dist/hpke/sealer-opener.js';
import { backends } from '../support/backends.js';
import { concat, flipBit, toHex, utf8 } from '../support/bytes.js';
import { fc, forAll } from '../support/property.js';

const key = new Uint8Array(16).fill(1);
const baseNonce = Uint8Array.from({ length: 12 }, (_, i) => 0xa0 + i);
const cipher = requireCipher(AES_128_GCM).withKey(key);
const endsAt = (seq) => [Sealer, Opener].map((End) => new End(new Context(cipher, baseNonce, seq)));
const message = utf8('message');
const LAST = Number.MAX_SAFE_INTEGER;

/** The nonce by big-integer arithmetic, and the cipher straight from Node. */
function expectedAt(sequence, plaintext = message) {
  const nonce = (BigInt(`0x${toHex(baseNonce)}`) ^ BigInt(sequence)).toString(16);
  const cipher = createCipheriv('aes-128-gcm', key, Buffer.from(nonce, 'hex'));
  return concat(cipher.update(plaintext), cipher.final(), cipher.getAuthTag());
}

test('the counter is exact across 2^31, 2^32 and everywhere up to the limit', () =>
  forAll(
    [fc.oneof(fc.constantFrom(2 ** 31 - 2, 2 ** 32 - 2, 2 ** 48 - 2, LAST - 3), fc.integer({ min: 0, max: LAST - 3 }))],
    100,
    (start) => {
      const [sealer, opener] = endsAt(start);
      for (let sequence = start; sequence < start + 4; sequence++) {
        assert.deepEqual([sealer.sequence, opener.sequence], [sequence, sequence]);
        assert.deepEqual(sealer.seal(message), expectedAt(sequence));
        assert.deepEqual(opener.open(expectedAt(sequence)), message);
      }
    },
  ));

test('past the last sequence number every call is MESSAGE_LIMIT', async () => {
  const [sealer, opener] = endsAt(LAST);
  const last = sealer.seal(message);
  assert.deepEqual(opener.open(last), message);
  const limit = { code: 'MESSAGE_LIMIT' };
  assert.throws(() => sealer.seal(message), limit);
  assert.throws(() => sealer.sealInPlace(message.slice()), limit);
  await assert.rejects(sealer.sealAsync(message), limit);
  assert.throws(() => opener.open(last), limit);
  assert.throws(() => opener.openInPlace(last.slice(0, -16), last.slice(-16)), limit);
  assert.throws(() => opener.openAt(LAST + 1, last), limit);
  await assert.rejects(opener.openAsync(last), limit);
});

test('a failure after the sequence number is taken closes the context', async () => {
  const broken = () => {
    throw new RangeError('out of memory');
  };
  for (const seal of [broken, () => ({ now: broken }), () => ({ later: async () => broken() })]) {
    const failing = { seal };
    const sealer = new Sealer(new Context(failing, baseNonce, 0));
    await assert.rejects(sealer.sealAsync(message), { code: 'CONTEXT_FAILED' });
    failing.seal = (...args) => cipher.seal(...args);
    assert.throws(() => sealer.seal(message), { code: 'CONTEXT_FAILED' });
    await assert.rejects(sealer.sealAsync(message), { code: 'CONTEXT_FAILED' });
    assert.equal(sealer.sequence, 1);
  }
});

for (const hpkit of backends) {
  describe(`overlapping calls on ${hpkit.name}`, () => {
    const aead = hpkit.AES_128_GCM;

    test('a message opens in its turn alone: not early, and not twice', () => {
      const opener = aead.opener(key, baseNonce);
      for (const sequence of [0, 1]) {
        assert.throws(() => opener.open(expectedAt(sequence + 1)), { code: 'OPEN_FAILED' });
        assert.deepEqual(opener.open(expectedAt(sequence)), message);
        assert.throws(() => opener.open(expectedAt(sequence)), { code: 'OPEN_FAILED' });
      }
    });

    test('openAt takes any sequence number, again and again, and leaves the counter', () => {
      const opener = aead.opener(key, baseNonce);
      for (const sequence of [5, 0, 2 ** 32, 5, LAST])
        assert.deepEqual(opener.openAt(sequence, expectedAt(sequence)), message);
      assert.throws(() => opener.openAt(2 ** 32, expectedAt(0)), { code: 'OPEN_FAILED' });
      for (const bad of [-1, 1.5, Number.NaN, '1', 1n, null])
        assert.throws(() => opener.openAt(bad, expectedAt(1)), { code: 'INVALID_ARGUMENT' });
      assert.equal(opener.sequence, 0);
    });

    test('a thousand seals take a thousand nonces, and a refused argument takes none', async () => {
      const sealer = aead.sealer(key, baseNonce);
      const calls = [];
      const refusals = [];
      for (let i = 0; i < 1000; i++) {
        if (i % 7 === 0)
          refusals.push(assert.rejects(sealer.sealAsync(message, { add: '' }), { code: 'INVALID_ARGUMENT' }));
        calls.push(i % 50 === 1 ? sealer.seal(message) : sealer.sealAsync(message));
        assert.equal(sealer.sequence, i + 1);
      }
      await Promise.all(refusals);
      assert.deepEqual(
        await Promise.all(calls),
        calls.map((_, sequence) => expectedAt(sequence)),
      );
    });

    test('opens settle in call order, past forgeries and refused arguments', async () => {
      const opener = aead.opener(key, baseNonce);
      const [calls, expected, settled] = [[], [], []];
      const call = (input, outcome) => {
        expected.push(outcome);
        calls.push(
          opener.openAsync(input).then(
            (plaintext) => settled.push(plaintext.length),
            ({ code }) => settled.push(code),
          ),
        );
      };
      for (let i = 0; i < 1000; i++) {
        const ciphertext = expectedAt(i, new Uint8Array(i));
        if (i % 3 === 0) call(flipBit(ciphertext, i), 'OPEN_FAILED');
        if (i % 5 === 1) call('text', 'INVALID_ARGUMENT');
        if (i % 7 === 2) call(new Uint8Array(3), 'OPEN_FAILED');
        call(ciphertext, i);
      }
      await Promise.all(calls);
      assert.deepEqual(settled, expected);
      assert.equal(opener.sequence, 1000);
    });

    test('a synchronous open while one is pending is CONTEXT_BUSY', async () => {
      const opener = aead.opener(key, baseNonce);
      const pending = opener.openAsync(expectedAt(0));
      assert.throws(() => opener.open(expectedAt(1)), { code: 'CONTEXT_BUSY' });
      assert.throws(() => opener.openInPlace(new Uint8Array(1), new Uint8Array(16)), { code: 'CONTEXT_BUSY' });
      await pending;
      assert.deepEqual(opener.open(expectedAt(1)), message);
    });

    test('asynchronous calls read their inputs before they first wait', async () => {
      const suite = new hpkit.Suite(hpkit.DHKEM_P256, hpkit.HKDF_SHA256, aead);
      const recipientKey = suite.kem.generateKey();
      const lent = [];
      const lend = (bytes) => lent[lent.push(bytes.slice()) - 1];
      const setup = () => ({ info: lend(message), psk: { id: lend(message), key: lend(new Uint8Array(32).fill(9)) } });
      const aad = () => ({ aad: lend(message) });
      const overwritten = (...calls) => {
        for (const bytes of lent.splice(0)) bytes.fill(0);
        return Promise.all(calls);
      };

      const [sealed, sender] = await overwritten(
        suite.sealAsync(recipientKey.publicKey, lend(message), { ...setup(), ...aad() }),
        suite.setupSenderAsync(recipientKey.publicKey, setup()),
      );
      assert.deepEqual(suite.open(recipientKey, sealed, { ...setup(), ...aad() }), message);
      const ciphertexts = await overwritten(
        sender.sealAsync(lend(message), aad()),
        sender.sealAsync(lend(message), aad()),
      );
      const [opened, recipient] = await overwritten(
        suite.openAsync(recipientKey, lend(sealed.toBytes()), { ...setup(), ...aad() }),
        suite.setupRecipientAsync(recipientKey, lend(sender.enc), setup()),
      );
      assert.deepEqual(recipient.openAt(0, ciphertexts[0], aad()), message);
      const series = await overwritten(
        ...ciphertexts.map((ciphertext) => recipient.openAsync(lend(ciphertext), aad())),
      );
      assert.deepEqual([opened, ...series], [message, message, message]);

      // By now the cipher's key is imported, and the caller's own bytes go to WebCrypto.
      const [third] = await overwritten(sender.sealAsync(lend(message), aad()));
      assert.deepEqual(await overwritten(recipient.openAsync(lend(third), aad())), [message]);
    });

    test('overlapping single-shot calls of different sizes do not mix', async () => {
      const suite = new hpkit.Suite(hpkit.DHKEM_X25519, hpkit.HKDF_SHA256, aead);
      const recipientKey = suite.kem.generateKey();
      for (const round of [1, 2]) {
        const plaintexts = [9000, 0, 17, 70000, 300].map((length, i) => new Uint8Array(length).fill(i + round));
        const sealed = await Promise.all(
          plaintexts.map((plaintext) => suite.sealAsync(recipientKey.publicKey, plaintext)),
        );
        assert.deepEqual(await Promise.all(sealed.map((one) => suite.openAsync(recipientKey, one))), plaintexts);
      }
    });
  });
}
