import assert from 'node:assert/strict';
import { test } from 'node:test';
import { backends } from '../support/backends.js';
import { concat, flipBit, utf8 } from '../support/bytes.js';
import { modesOf } from '../support/modes.js';
import { badPointsOf } from '../support/weak-points.js';

const plaintext = utf8('attack at dawn');

const theOneAnswer = (call) =>
  assert.rejects(
    async () => call(),
    (error) => {
      assert.deepEqual(
        [error.name, error.code, error.message],
        ['HpkeError', 'OPEN_FAILED', 'the message could not be opened'],
      );
      return !('cause' in error);
    },
  );

const wrongLengths = (bytes) => [new Uint8Array(), bytes.subarray(0, -1), concat(bytes, Uint8Array.of(0))];

for (const hpkit of backends) {
  for (const kem of hpkit.kems) {
    test(`${kem.name} on ${hpkit.name}: a malformed enc gets the one answer from every call`, async () => {
      const suite = new hpkit.Suite(kem, hpkit.HKDF_SHA256, hpkit.AES_128_GCM);
      const key = kem.generateKey();
      const { enc: good, ciphertext } = suite.seal(key.publicKey, plaintext);
      const badPoints = badPointsOf(kem).map((point) => concat(good.subarray(0, -point.length), point));
      assert.equal(badPoints.length > 0, !kem.name.startsWith('ML-KEM'));
      for (const enc of [...wrongLengths(good), ...badPoints]) {
        await theOneAnswer(() => kem.decapsulate(key, enc));
        await theOneAnswer(() => suite.open(key, { enc, ciphertext }));
        await theOneAnswer(() => suite.openAsync(key, { enc, ciphertext }));
        await theOneAnswer(() => suite.setupRecipient(key, enc));
        await theOneAnswer(() => suite.setupRecipientAsync(key, enc));
        await theOneAnswer(() => suite.receiveExport(key, enc, '', 1));
        await theOneAnswer(() => suite.openInPlace(key, ciphertext.slice(0, -16), { enc, tag: ciphertext.slice(-16) }));
      }
    });
  }

  for (const aead of hpkit.aeads.filter(({ tagLength }) => tagLength > 0)) {
    const suite = new hpkit.Suite(hpkit.DHKEM_X25519, hpkit.HKDF_SHA256, aead);

    test(`${aead.name} on ${hpkit.name}: a bad ciphertext or tag leaves the counter and the buffer`, async () => {
      const key = suite.kem.generateKey();
      const buffer = plaintext.slice();
      const { enc, tag } = suite.sealInPlace(key.publicKey, buffer, { aad: 'a' });
      const [body, ciphertext] = [buffer.slice(), concat(buffer, tag)];
      const recipient = suite.setupRecipient(key, enc);

      for (const bad of [
        ...wrongLengths(ciphertext),
        tag.subarray(4),
        flipBit(ciphertext),
        flipBit(ciphertext, 8 * ciphertext.length - 1),
      ]) {
        await theOneAnswer(() => recipient.open(bad, { aad: 'a' }));
        await theOneAnswer(() => recipient.openAsync(bad, { aad: 'a' }));
        await theOneAnswer(() => recipient.openAt(0, bad, { aad: 'a' }));
        await theOneAnswer(() => suite.open(key, concat(enc, bad), { aad: 'a' }));
      }
      // GCM would verify a tag that is cut short, if it were let.
      for (const bad of [...wrongLengths(tag), tag.subarray(0, 12), tag.subarray(0, 4), flipBit(tag)]) {
        await theOneAnswer(() => recipient.openInPlace(buffer, bad, { aad: 'a' }));
        await theOneAnswer(() => suite.openInPlace(key, buffer, { enc, tag: bad }, { aad: 'a' }));
      }
      await theOneAnswer(() => recipient.openInPlace(buffer, tag));
      await theOneAnswer(() => suite.open(key, enc.subarray(1)));
      await theOneAnswer(() => suite.open(suite.kem.generateKey(), { enc, ciphertext }, { aad: 'a' }));
      assert.deepEqual([recipient.sequence, buffer], [0, body]);

      suite.openInPlace(key, body, { enc, tag }, { aad: 'a' });
      recipient.openInPlace(buffer, tag, { aad: 'a' });
      assert.deepEqual([recipient.sequence, buffer, body], [1, plaintext, plaintext]);
    });
  }

  test(`on ${hpkit.name} a message opens in its own mode and no other`, async () => {
    const suite = hpkit.classicSuite;
    const key = suite.kem.generateKey();
    const modes = modesOf(suite.kem);
    for (const mode of modes) {
      const sealed = suite.seal(key.publicKey, plaintext, mode.sender);
      assert.deepEqual(suite.open(key, sealed, mode.recipient), plaintext);
      for (const other of modes.filter((one) => one !== mode))
        await theOneAnswer(() => suite.open(key, sealed, other.recipient));
    }
  });

  test(`on ${hpkit.name} a reply nonce of the wrong length or content gets the one answer`, async () => {
    const suite = hpkit.classicSuite;
    const key = suite.kem.generateKey();
    const sender = suite.setupSender(key.publicKey);
    const replies = suite.setupRecipient(key, sender.enc).replySealer();
    for (const nonce of wrongLengths(replies.nonce)) await theOneAnswer(() => sender.replyOpener(nonce));
    await theOneAnswer(() => sender.replyOpener(flipBit(replies.nonce)).open(replies.seal(plaintext)));
  });
}
