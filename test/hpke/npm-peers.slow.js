import assert from 'node:assert/strict';
import { test } from 'node:test';
import { aeads, kdfs, kems, Suite } from 'hpkit';
import { utf8 } from '../support/bytes.js';
import { modesOf } from '../support/modes.js';
import { npmPeers } from '../support/npm-peers.js';

const [info, aad, context] = ['info', 'aad', 'exporter context'].map(utf8);
const MESSAGES = [utf8('first'), new Uint8Array(), new Uint8Array(300).fill(3)];

const same = (actual, expected, label) => assert.deepEqual(new Uint8Array(actual), expected, label);

/** The first of a peer's configurations that this Node's WebCrypto can run, with the keys imported. */
async function workingPeer(peer, suite, keys) {
  const failures = [];
  for (const configuration of peer.configurations(suite)) {
    try {
      const pairs = await Promise.all(
        keys.map((key) => configuration.importKeyPair(key.toBytes(), key.publicKey.toBytes())),
      );
      const sender = await configuration.setupSender(pairs[0].publicKey);
      if (suite.aead.tagLength > 0) await sender.seal(MESSAGES[0]);
      return { configuration, pairs };
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw new AggregateError(failures);
}

async function exchange(suite, key, mode, { configuration, pairs: [peerKey, peerSenderKey] }) {
  const label = `${suite.kdf.name}, ${suite.aead.name}, ${mode.name}`;
  const peerOptions = (senderKey) => ({ ...mode.sender, info, ...(mode.sender.senderKey && { senderKey }) });

  const sender = suite.setupSender(key.publicKey, { ...mode.sender, info });
  const peerRecipient = await configuration.setupRecipient(peerKey, sender.enc, peerOptions(peerSenderKey.publicKey));
  const peerSender = await configuration.setupSender(peerKey.publicKey, peerOptions(peerSenderKey));
  const recipient = suite.setupRecipient(key, peerSender.enc, { ...mode.recipient, info });

  for (const message of suite.aead.tagLength > 0 ? MESSAGES : []) {
    same(await peerRecipient.open(sender.seal(message, { aad }), aad), message, label);
    same(recipient.open(await peerSender.seal(message, aad), { aad }), message, label);
  }
  same(await peerRecipient.export(context, 100), sender.export(context, 100), label);
  same(await peerSender.export(context, 100), recipient.export(context, 100), label);
}

/** Suites × modes for each KEM. `@hpke/*` has HKDF alone, and no hybrid but X-Wing; `hpke` has no Auth. */
function expectedExchanges(peer, kem) {
  if (!peer.hasAuth) return 7 * 4 * 2;
  return /-P\d+$/.test(kem.name) ? 0 : 3 * 4 * (kem.supportsAuth ? 4 : 2);
}

for (const peer of npmPeers) {
  for (const kem of kems.filter((kem) => expectedExchanges(peer, kem) > 0)) {
    test(`${kem.name} with ${peer.name}, both ways, in every suite and mode that it has`, async () => {
      const [key, senderKey] = [kem.generateKey(), kem.generateKey()];
      const modes = modesOf(kem, senderKey).slice(0, peer.hasAuth ? 4 : 2);
      let exchanges = 0;
      for (const suite of kdfs.flatMap((kdf) => aeads.map((aead) => new Suite(kem, kdf, aead)))) {
        const other = await workingPeer(peer, suite, [key, senderKey]);
        for (const mode of other ? modes : []) {
          await exchange(suite, key, mode, other);
          exchanges++;
        }
      }
      assert.equal(exchanges, expectedExchanges(peer, kem));
    });
  }
}
