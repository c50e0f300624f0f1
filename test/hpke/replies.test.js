import assert from 'node:assert/strict';
import { hkdfSync } from 'node:crypto';
import { test } from 'node:test';
import { shake128, shake256 } from '@noble/hashes/sha3.js';
import { turboshake128, turboshake256 } from '@noble/hashes/sha3-addons.js';
import { backends } from '../support/backends.js';
import { concat, utf8 } from '../support/bytes.js';

const XOFS = { SHAKE128: shake128, SHAKE256: shake256, TurboSHAKE128: turboshake128, TurboSHAKE256: turboshake256 };
const twoBytes = (value) => Uint8Array.of(value >> 8, value);

/** The construction as the documentation gives it, from other libraries' KDFs. */
function documentedReplyKey({ kem, kdf, aead }, sender, nonce) {
  const secret = sender.export('hpkit response', kdf.hashLength);
  const salt = concat(sender.enc, nonce);
  if (!kdf.oneStage) {
    const hash = kdf.name.slice('HKDF-'.length);
    return [hkdfSync(hash, secret, salt, 'key', aead.keyLength), hkdfSync(hash, secret, salt, 'nonce', 12)];
  }
  const dkLen = aead.keyLength + 12;
  const suiteId = concat(utf8('HPKE'), ...[kem.id, kdf.id, aead.id].map(twoBytes));
  const both = XOFS[kdf.name](
    concat(secret, utf8('HPKE-v1'), suiteId, twoBytes(8), utf8('response'), twoBytes(dkLen), salt),
    { dkLen },
  );
  return [both.subarray(0, -12), both.subarray(-12)];
}

for (const hpkit of backends) {
  for (const kdf of hpkit.kdfs) {
    test(`replies with ${kdf.name} on ${hpkit.name} follow the documented construction, and survive replay`, () => {
      const suite = new hpkit.Suite(hpkit.DHKEM_X25519, kdf, hpkit.AES_128_GCM);
      const key = suite.kem.generateKey();
      const sender = suite.setupSender(key.publicKey);
      const [replies, replayed] = [0, 1].map(() => suite.setupRecipient(key, sender.enc).replySealer());
      assert.equal(replies.nonce.length, kdf.hashLength);

      const byHand = suite.aead.opener(...documentedReplyKey(suite, sender, replies.nonce));
      // The context has its own copy.
      sender.enc.fill(0);
      const opener = sender.replyOpener(replies.nonce);
      for (const text of ['one', 'two']) {
        const reply = replies.seal(text, { aad: text });
        assert.notDeepEqual(replayed.seal(text, { aad: text }), reply);
        assert.deepEqual(opener.open(reply, { aad: text }), utf8(text));
        assert.deepEqual(byHand.open(reply, { aad: text }), utf8(text));
      }
      assert.equal(sender.sequence, 0);
    });
  }

  test(`on ${hpkit.name} each end has only its own direction`, () => {
    const suite = hpkit.classicSuite;
    const key = suite.kem.generateKey();
    const sender = suite.setupSender(key.publicKey);
    assert.ok(!('open' in sender) && !('seal' in suite.setupRecipient(key, sender.enc)));
  });

  test(`on ${hpkit.name} the bare cipher checks and copies its key and nonce`, () => {
    const aead = hpkit.AES_128_GCM;
    const [key, nonce] = [Buffer.alloc(16, 1), Buffer.alloc(12, 2)];
    assert.throws(() => aead.sealer(new Uint8Array(32), nonce), { code: 'INVALID_KEY', message: /16 bytes, got 32/ });
    assert.throws(() => aead.opener(key, new Uint8Array(16)), {
      code: 'INVALID_ARGUMENT',
      message: /12 bytes, got 16/,
    });
    const [ciphertext, opener] = [aead.sealer(key, nonce).seal('x'), aead.opener(key, nonce)];
    key.fill(0);
    nonce.fill(0);
    assert.deepEqual(opener.open(ciphertext), utf8('x'));
  });
}
