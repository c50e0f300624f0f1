import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { ml_kem512, ml_kem768, ml_kem1024 } from '@noble/post-quantum/ml-kem.js';
import { EXPORT_ONLY, findKem, HKDF_SHA256 } from 'hpkit';
import { ciphersuite, keySchedule } from '../../dist/hpke/key-schedule.js';
import { backends } from '../support/backends.js';
import { fromHex, toHex } from '../support/bytes.js';
import { needsVectors, readVectors } from '../support/vectors.js';

const NOBLE = { 'ML-KEM-512': ml_kem512, 'ML-KEM-768': ml_kem768, 'ML-KEM-1024': ml_kem1024 };

const equalHex = (bytes, hex) => assert.equal(toHex(bytes), hex.toLowerCase());

/** Derives a key and checks it against the vector's `sk…m` and `pk…m`, which must also import to the same key. */
function checkedKey(kem, vector, role) {
  const [ikm, skm, pkm] = [vector[`ikm${role}`], vector[`sk${role}m`], vector[`pk${role}m`]];
  const derived = kem.deriveKey(fromHex(ikm));
  const imported = kem.importPrivateKey(fromHex(skm));
  const expected = derived.toBytes();
  if (kem.id === 0x21 && toHex(expected) !== skm) {
    // The post-quantum draft publishes its X448 key clamped (RFC 7748 §5).
    expected[0] &= 252;
    expected[55] |= 128;
  }
  equalHex(expected, skm);
  equalHex(imported.toBytes(), skm);
  equalHex(derived.publicKey.toBytes(), pkm);
  assert.ok(imported.publicKey.equals(kem.importPublicKey(fromHex(pkm))));
  return imported;
}

async function checkHpkeVector(hpkit, vector) {
  const suite = hpkit.suiteFromIds({ kem: vector.kem_id, kdf: vector.kdf_id, aead: vector.aead_id });
  const key = checkedKey(suite.kem, vector, 'R');
  if (vector.skEm) checkedKey(suite.kem, vector, 'E');
  const senderKey = vector.mode & 2 ? checkedKey(suite.kem, vector, 'S') : undefined;
  const shared = {
    info: fromHex(vector.info),
    ...(vector.mode & 1 && { psk: { id: fromHex(vector.psk_id), key: fromHex(vector.psk) } }),
  };
  const recipientOptions = { ...shared, ...(senderKey && { senderKey: senderKey.publicKey }) };

  const sender = hpkit.setupDeterministicSender(suite, key.publicKey, fromHex(vector.ikmE), {
    ...shared,
    ...(senderKey && { senderKey }),
  });
  const enc = fromHex(vector.enc);
  const recipient = suite.setupRecipient(key, enc, recipientOptions);
  const waitingRecipient = await suite.setupRecipientAsync(key, enc, recipientOptions);
  equalHex(sender.enc, vector.enc);
  if (!senderKey) equalHex(suite.kem.decapsulate(key, enc), vector.shared_secret);

  for (const [index, { seq = index, pt, aad, ct, nonce }] of vector.encryptions.entries()) {
    while (sender.sequence < seq) {
      const filler = sender.seal('');
      recipient.open(filler);
      await waitingRecipient.openAsync(filler);
    }
    const options = { aad: fromHex(aad) };
    equalHex(sender.seal(fromHex(pt), options), ct);
    equalHex(recipient.openAt(seq, fromHex(ct), options), pt);
    equalHex(recipient.open(fromHex(ct), options), pt);
    equalHex(await waitingRecipient.openAsync(fromHex(ct), options), pt);
    equalHex(await suite.aead.sealer(fromHex(vector.key), fromHex(nonce)).sealAsync(fromHex(pt), options), ct);
    equalHex(suite.aead.opener(fromHex(vector.key), fromHex(vector.base_nonce)).openAt(seq, fromHex(ct), options), pt);
    if (seq === 0) equalHex(suite.open(key, fromHex(vector.enc + ct), { ...recipientOptions, ...options }), pt);
  }
  assert.ok(vector.exports.length > 0);
  for (const { exporter_context, L, exported_value } of vector.exports) {
    for (const end of [sender, recipient, waitingRecipient])
      equalHex(end.export(fromHex(exporter_context), L), exported_value);
  }
}

function checkKemVector(hpkit, kem, { sk, pk, ct, ss, randomness }) {
  const suite = new hpkit.Suite(kem, hpkit.HKDF_SHA256, hpkit.EXPORT_ONLY);
  const key = kem.importPrivateKey(fromHex(sk));
  equalHex(key.publicKey.toBytes(), pk);
  equalHex(kem.decapsulate(key, fromHex(ct)), ss);
  const sender = hpkit.setupDeterministicSender(suite, kem.importPublicKey(fromHex(pk)), fromHex(randomness));
  equalHex(sender.enc, ct);
  assert.deepEqual(sender.export('', 32), suite.receiveExport(key, fromHex(ct), '', 32));
}

function counted(items, count) {
  assert.equal(items.length, count);
  return items;
}

const acvpCases = (file) =>
  readVectors(file).testGroups.flatMap(({ tests, ...group }) => tests.map((one) => ({ ...group, ...one })));

for (const hpkit of backends) {
  describe(`published vectors on ${hpkit.name}`, () => {
    for (const [file, count] of [
      ['hpke-rfc9180', 128],
      ['hpke-bis-edge', 5],
      ['hpke-pq', 13],
      ['hpke-pq-05', 13],
    ]) {
      test(`${file}, as sender and as recipient`, needsVectors, async () => {
        for (const vector of counted(readVectors(file), count)) await checkHpkeVector(hpkit, vector);
      });
    }

    test('X-Wing', needsVectors, () => {
      for (const vector of counted(readVectors('xwing'), 3))
        checkKemVector(hpkit, hpkit.MLKEM768_X25519, { ...vector, randomness: vector.eseed });
    });

    test('concrete hybrid KEMs', needsVectors, () => {
      for (const [name, vectors] of counted(Object.entries(readVectors('concrete-hybrid-kems')), 3)) {
        for (const vector of counted(vectors, 10)) checkKemVector(hpkit, hpkit.findKem(name), vector);
      }
    });

    test('ACVP ML-KEM key generation, and decapsulation from the seed as by the expanded key', needsVectors, () => {
      for (const { parameterSet, d, z, ek, dk } of counted(acvpCases('mlkem-acvp-keygen'), 30)) {
        const kem = hpkit.findKem(parameterSet);
        const key = kem.importPrivateKey(fromHex(d + z));
        equalHex(key.publicKey.toBytes(), ek);
        const { enc, sharedSecret } = kem.encapsulate(kem.importPublicKey(fromHex(ek)));
        assert.deepEqual(NOBLE[parameterSet].decapsulate(enc, fromHex(dk)), sharedSecret);
        enc[0] ^= 1;
        assert.deepEqual(kem.decapsulate(key, enc), NOBLE[parameterSet].decapsulate(enc, fromHex(dk)));
      }
    });

    test('ACVP ML-KEM encapsulation', needsVectors, () => {
      for (const { parameterSet, ek, m, c, k } of counted(
        acvpCases('mlkem-acvp-encapdecap').filter(({ m }) => m),
        30,
      )) {
        const suite = new hpkit.Suite(hpkit.findKem(parameterSet), hpkit.HKDF_SHA256, hpkit.EXPORT_ONLY);
        const sender = hpkit.setupDeterministicSender(suite, suite.kem.importPublicKey(fromHex(ek)), fromHex(m));
        equalHex(sender.enc, c);
        assert.deepEqual(sender.export('', 32), new Uint8Array(baseExport(suite, fromHex(k), 32)));
      }
    });
  });
}

// HPKE has no expanded keys, so these go to the very call that hpkit makes of its ML-KEM.
test('ACVP ML-KEM decapsulation, on the prepared keys of @noble/post-quantum', needsVectors, () => {
  for (const { parameterSet, dk, c, k } of counted(
    acvpCases('mlkem-acvp-encapdecap').filter(({ dk }) => dk),
    30,
  )) {
    const kem = NOBLE[parameterSet];
    equalHex(kem.prepare(kem.getPublicKey(fromHex(dk))).decapsulate(fromHex(c), fromHex(dk)), k);
  }
});

/** What a Base context exports, given the KEM's shared secret, which a sender does not show. */
function baseExport({ kem }, sharedSecret, length) {
  const none = new Uint8Array();
  const suite = ciphersuite(findKem(kem.id), HKDF_SHA256, EXPORT_ONLY);
  return keySchedule(suite, sharedSecret, { mode: 0, info: none, psk: none, pskId: none }).export(none, length);
}
