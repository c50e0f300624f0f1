import assert from 'node:assert/strict';
import { randomBytes, randomInt } from 'node:crypto';
import { after, before, describe, test } from 'node:test';
import { classicSuite, findKem, suiteFromIds } from 'hpkit';
import { P256, P384, P521, X25519 } from 'hpkit/ecdh';
import { concat } from '../support/bytes.js';
import { MODE_NAMES } from '../support/modes.js';
import { PEERS, startDriver } from './drivers.js';

const random = (min, max = min) => new Uint8Array(randomBytes(randomInt(min, max + 1)));

/** Each side makes the keys that it holds, and sees only the other's public ones. */
async function exchange(driver, ids, mode) {
  const suite = suiteFromIds(ids);
  const { kem } = suite;
  const label = `${suite.kdf.name}, ${suite.aead.name}, ${MODE_NAMES[mode]}`;
  const ours = kem.generateKey();
  const [theirSecret, theirPublic] = await driver.ask('keygen', kem.id);
  const theirs = kem.importPublicKey(theirPublic);

  const [info, aad, context, length] = [random(0, 80), random(0, 80), random(0, 40), randomInt(1, 200)];
  const psk = mode & 1 ? { id: random(1, 20), key: random(32, 80) } : undefined;
  const optionsWith = (senderKey) => ({ info, ...(psk && { psk }), ...(mode & 2 && { senderKey }) });
  const setup = (senderKey, key) => [
    ids.kem,
    ids.kdf,
    ids.aead,
    mode,
    info,
    psk?.key,
    psk?.id,
    mode & 2 ? senderKey : undefined,
    key,
    context,
    length,
    aad,
  ];
  const messages = suite.aead.tagLength > 0 ? [random(1, 64), random(100, 1500), random(1)] : [];

  const sender = suite.setupSender(theirs, optionsWith(ours));
  const sealed = messages.map((message) => sender.seal(message, { aad }));
  const received = await driver.ask('receive', ...setup(ours.publicKey.toBytes(), theirSecret), sender.enc, ...sealed);
  assert.deepEqual(received, [sender.export(context, length), ...messages], label);

  const [enc, exported, ...ciphertexts] = await driver.ask(
    'send',
    ...setup(theirSecret, ours.publicKey.toBytes()),
    ...messages,
  );
  const recipient = suite.setupRecipient(ours, enc, optionsWith(theirs));
  assert.deepEqual(
    [exported, ...ciphertexts.map((one) => recipient.open(one, { aad }))],
    [recipient.export(context, length), ...messages],
    label,
  );
  if (messages.length > 0)
    assert.deepEqual(
      suite.open(ours, concat(enc, ciphertexts[0]), { ...optionsWith(theirs), aad }),
      messages[0],
      label,
    );
}

/** What only one of the peers can check. */
const EXTRAS = {
  go(ask) {
    test('crypto/ecdh agrees with hpkit/ecdh', async () => {
      for (const curve of [P256, P384, P521, X25519]) {
        const key = curve.generateKey();
        const [theirPublic, shared] = await ask('ecdh', findKem(curve.name).id, key.publicKey.toBytes());
        assert.deepEqual(key.sharedSecret(curve.importPublicKey(theirPublic)), shared);
      }
    });
  },

  circl(ask) {
    test('replies by the construction of RFC 9180 §9.8, both ways', async () => {
      for (const id of [1, 2, 3]) {
        const suite = suiteFromIds({ kem: 0x20, kdf: 1, aead: id });
        const { aead } = suite;
        const keysOf = (end) => [
          end.export('response key', aead.keyLength),
          end.export('response nonce', aead.nonceLength),
        ];
        const key = suite.kem.generateKey();
        const sender = suite.setupSender(key.publicKey);
        const messages = [random(1, 99), random(1, 99), random(1, 99)];
        const replies = await ask('reply', id, key.toBytes(), sender.enc, ...messages);
        const [opener, sealer] = [
          aead.opener(...keysOf(sender)),
          aead.sealer(...keysOf(suite.setupRecipient(key, sender.enc))),
        ];
        assert.deepEqual(
          replies.map((reply) => opener.open(reply)),
          messages,
        );
        assert.deepEqual(
          messages.map((message) => sealer.seal(message)),
          replies,
        );
      }
    });
  },

  python(ask) {
    test("Tink's five-byte prefix, both ways", async () => {
      const key = classicSuite.kem.generateKey();
      const [info, message, keyId] = [random(0, 40), random(1, 99), 0x1234abcd];
      const prefix = Uint8Array.of(1, 0x12, 0x34, 0xab, 0xcd);
      const [fromTink] = await ask('tink-seal', key.publicKey.toBytes(), keyId, info, message);
      assert.deepEqual(
        [fromTink.slice(0, 5), classicSuite.open(key, fromTink.subarray(5), { info })],
        [prefix, message],
      );
      const toTink = concat(prefix, classicSuite.seal(key.publicKey, message, { info }).toBytes());
      assert.deepEqual(await ask('tink-open', key.toBytes(), key.publicKey.toBytes(), keyId, info, toTink), [message]);
    });
  },
};

for (const [id, peer] of Object.entries(PEERS)) {
  describe(peer.name, () => {
    let driver;
    before(async () => {
      driver = await startDriver(peer);
    });
    after(() => driver?.stop());

    for (const kem of peer.kems.map(findKem)) {
      const modes = MODE_NAMES.slice(0, Math.min(peer.modes, kem.supportsAuth ? 4 : 2));

      test(`${kem.name}: ${peer.kdfs.length * peer.aeads.length} suites in ${modes.join(', ')}, both ways`, async () => {
        for (const kdf of peer.kdfs) {
          for (const aead of peer.aeads)
            for (const mode of modes.keys()) await exchange(driver, { kem: kem.id, kdf, aead }, mode);
        }
      });

      test(`${kem.name}: private keys carry over, and derive as documented`, async () => {
        const ikm = random(kem.privateKeyLength);
        const [secret, publicBytes] = await driver.ask('derive', kem.id, ikm);
        assert.deepEqual(kem.importPrivateKey(secret).publicKey.toBytes(), publicBytes);
        // CIRCL's X-Wing does not derive with the LabeledDerive of draft-ietf-hpke-pq.
        const derivesAlike = !(id === 'circl' && kem.name === 'MLKEM768-X25519');
        assert.equal(kem.deriveKey(ikm).publicKey.equals(kem.importPublicKey(publicBytes)), derivesAlike);
      });
    }

    EXTRAS[id]?.((...fields) => driver.ask(...fields));
  });
}
