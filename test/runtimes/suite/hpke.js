// HPKE, its keys and its streams, as every runtime must run them.

import { AES_128_GCM, DHKEM_X25519, HKDF_SHA256, HpkeError, Suite, suiteFromIds } from 'hpkit';
import { P521, X448 } from 'hpkit/ecdh';
import { Point, Scalar } from 'hpkit/edwards448';
import { readPrivateKey, readPublicKey, toJwk, toPem } from 'hpkit/keys';
import { openStream, sealStream } from 'hpkit/stream';
import { setupDeterministicSender } from 'hpkit/testing';
import { equal, failure, fromHex, MESSAGE, same, toHex } from './expect.js';

const refuses = (call, code, label) => failure(call, HpkeError, code, label);

/** Runs one suite in one mode on fixed inputs. Every runtime must get the same from this. */
export function transcribe({ ids, mode }) {
  const suite = suiteFromIds(ids);
  const key = suite.kem.deriveKey(MESSAGE);
  const senderKey = mode & 2 && suite.kem.deriveKey(MESSAGE.subarray(1));
  const shared = { info: 'info', ...(mode & 1 && { psk: { id: 'id', key: MESSAGE } }) };
  const sending = { ...shared, ...(senderKey && { senderKey }) };
  const receiving = { ...shared, ...(senderKey && { senderKey: senderKey.publicKey }) };
  const ikmE = MESSAGE.map((byte) => byte + 1);
  const randomness =
    { 64: ikmE.subarray(0, 32), 65: ikmE.subarray(0, 32), 66: ikmE.subarray(0, 32), 81: new Uint8Array(80).fill(5) }[
      ids.kem
    ] ?? ikmE.subarray(0, 64);
  const sender = setupDeterministicSender(suite, key.publicKey, randomness, sending);
  const ciphertext = suite.aead.tagLength > 0 ? sender.seal(MESSAGE, { aad: 'aad' }) : [];
  const transcript = {
    enc: toHex(sender.enc),
    ciphertext: toHex(ciphertext),
    exported: toHex(sender.export('context', 80)),
  };
  return { suite, key, sending, receiving, transcript };
}

async function checkSuite({ ids, mode, ...expected }) {
  const label = JSON.stringify({ ...ids, mode });
  const { suite, key, sending, receiving, transcript } = transcribe({ ids, mode });
  if (JSON.stringify(transcript) !== JSON.stringify(expected)) throw new Error(`${label}: another transcript`);

  const enc = fromHex(expected.enc);
  const [sync, waiting] = [
    suite.setupRecipient(key, enc, receiving),
    await suite.setupRecipientAsync(key, enc, receiving),
  ];
  for (const recipient of [sync, waiting]) same(recipient.export('context', 80), expected.exported, label);
  const fresh = await suite.setupSenderAsync(key.publicKey, sending);
  const freshRecipient = suite.setupRecipient(key, fresh.enc, receiving);
  same(fresh.export('', 16), freshRecipient.export('', 16), label);
  if (suite.aead.tagLength === 0) return;

  same(sync.open(fromHex(expected.ciphertext), { aad: 'aad' }), MESSAGE, label);
  await refuses(() => waiting.openAsync(fromHex(expected.ciphertext)), 'OPEN_FAILED', label);
  same(await waiting.openAsync(fromHex(expected.ciphertext), { aad: 'aad' }), MESSAGE, label);
  same(freshRecipient.open(await fresh.sealAsync(MESSAGE)), MESSAGE, label);
  same(freshRecipient.open(fresh.seal('')), '', label);
}

async function checkKem({ id, badEncs, badKeys }) {
  const suite = suiteFromIds({ kem: id, kdf: 1, aead: 3 });
  const { kem } = suite;
  const key = kem.generateKey();
  const large = new Uint8Array(100_000).fill(1);
  const sealed = suite.seal(key.publicKey, large);
  same(await suite.openAsync(readPrivateKey(toJwk(key)), sealed), large, kem.name);
  same(suite.open(key, await suite.sealAsync(key.publicKey, MESSAGE)), MESSAGE, kem.name);
  if (toHex(sealed.enc.subarray(-32)) === toHex(suite.seal(key.publicKey, '').enc.subarray(-32)))
    throw new Error(`${kem.name}: enc repeats`);
  for (const enc of badEncs.map(fromHex)) {
    await refuses(() => suite.setupRecipient(key, enc), 'OPEN_FAILED', kem.name);
    await refuses(() => suite.setupRecipientAsync(key, enc), 'OPEN_FAILED', kem.name);
  }
  for (const bytes of badKeys.map(fromHex)) {
    await refuses(() => suite.seal(kem.importPublicKey(bytes), ''), 'INVALID_KEY', kem.name);
    await refuses(() => suite.sealAsync(kem.importPublicKey(bytes), ''), 'INVALID_KEY', kem.name);
  }
}

async function checkOverlap(suite, key) {
  const sender = await suite.setupSenderAsync(key.publicKey);
  const recipient = await suite.setupRecipientAsync(key, sender.enc);
  const refusals = [];
  const ciphertexts = await Promise.all(
    Array.from({ length: 1000 }, (_, i) => {
      if (i % 9 === 0) refusals.push(refuses(() => sender.sealAsync(i), 'INVALID_ARGUMENT', 'overlap'));
      return sender.sealAsync(MESSAGE);
    }),
  );
  if (new Set(ciphertexts.map(toHex)).size !== 1000) throw new Error('a nonce repeats');
  const plaintexts = ciphertexts.map((ciphertext, i) => {
    if (i % 7 === 0)
      refusals.push(refuses(() => recipient.openAsync(ciphertext.map((byte) => byte ^ 1)), 'OPEN_FAILED', 'overlap'));
    return recipient.openAsync(ciphertext);
  });
  for (const plaintext of await Promise.all(plaintexts)) same(plaintext, MESSAGE, 'overlap');
  await Promise.all(refusals);
}

async function checkOtherEntries() {
  for (const curve of [X448, P521]) {
    const [alice, bob] = [curve.generateKey(), curve.generateKey()];
    same(alice.sharedSecret(bob.publicKey), bob.sharedSecret(alice.publicKey), curve.name);
  }
  const { publicKey } = P521.generateKey();
  same(P521.importCompressedPublicKey(publicKey.toCompressedBytes()).toBytes(), publicKey.toBytes(), 'compression');

  const two = Scalar.fromCanonicalBytes(Uint8Array.from({ length: 57 }, (_, i) => (i === 0 ? 2 : 0)));
  same(Point.multiplyBase(two).toBytes(), Point.GENERATOR.double().toBytes(), 'edwards448');
}

/** Text goes in and out where there may be no TextEncoder, TextDecoder, atob, btoa or isWellFormed. */
async function checkText(suite, key) {
  for (const count of [1, 40]) {
    const sealed = suite.seal(key.publicKey, 'aé€🔑'.repeat(count));
    same(suite.open(key, sealed), '61c3a9e282acf09f9491'.repeat(count), 'text');
  }
  await refuses(() => suite.seal(key.publicKey, '🔑'[0]), 'INVALID_ARGUMENT', 'a lone surrogate');

  const pem = `\uFEFF${toPem(key.publicKey)}`;
  const utf16 = Uint16Array.from(pem, (character) => character.charCodeAt(0));
  const utf8 = suite.open(key, suite.seal(key.publicKey, pem));
  for (const file of [pem, utf8, utf16]) same(readPublicKey(file).toBytes(), key.publicKey.toBytes(), 'PEM');
}

/** Plain JavaScript has no compiler to count the arguments. */
async function checkSurplusArguments(suite, key) {
  await refuses(() => suite.seal(key.publicKey, '', { info: 'info' }, MESSAGE), 'INVALID_ARGUMENT', 'surplus aad');
  const [imported] = [key.publicKey.toBytes()].map(suite.kem.importPublicKey);
  same(imported.toBytes(), key.publicKey.toBytes(), 'map');
}

async function checkForeignBytes(suite, key, foreignBytes) {
  equal(foreignBytes instanceof Uint8Array, false, 'the bytes are of another realm');
  for (const input of [foreignBytes, foreignBytes.buffer]) {
    const sealed = await suite.sealAsync(key.publicKey, input, { aad: input });
    same(suite.open(key, sealed, { aad: input }), '010203', 'realm');
  }
}

const suite = new Suite(DHKEM_X25519, HKDF_SHA256, AES_128_GCM);

export async function checkHpke(cases, foreignBytes) {
  for (const one of cases.suites) await checkSuite(one);
  for (const one of cases.kems) await checkKem(one);
  const key = suite.kem.generateKey();
  await checkOverlap(suite, key);
  await checkOtherEntries();
  await checkText(suite, key);
  await checkSurplusArguments(suite, key);
  if (foreignBytes) await checkForeignBytes(suite, key, foreignBytes);
}

export async function checkStreams() {
  const key = suite.kem.generateKey();
  const large = Uint8Array.from({ length: 150_000 }, (_, i) => i % 251);
  const opened = new Response(large).body
    .pipeThrough(sealStream(suite, key.publicKey))
    .pipeThrough(openStream(suite, key));
  equal(toHex(new Uint8Array(await new Response(opened).arrayBuffer())) === toHex(large), true, 'stream');
}
