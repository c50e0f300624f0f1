// The one suite that every runtime passes. It uses the language and hpkit, and nothing else.

import { AES_128_GCM, DHKEM_X25519, HKDF_SHA256, HpkeError, kems, Suite, suiteFromIds } from 'hpkit';
import { P521, X448 } from 'hpkit/ecdh';
import { Point, Scalar } from 'hpkit/edwards448';
import { readPrivateKey, toJwk } from 'hpkit/keys';
import { openStream, sealStream } from 'hpkit/stream';
import { setupDeterministicSender } from 'hpkit/testing';

const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

const MESSAGE = Uint8Array.from({ length: 70 }, (_, i) => i);

function same(actual, expected, label) {
  if (toHex(actual) !== (typeof expected === 'string' ? expected : toHex(expected)))
    throw new Error(`${label}: wrong bytes`);
  if (actual.constructor !== Uint8Array || actual.buffer.byteLength !== actual.length)
    throw new Error(`${label}: not a plain array`);
}

async function refuses(call, code, label) {
  const outcome = await (async () => call())().catch((error) => error);
  if (!(outcome instanceof HpkeError) || outcome.code !== code)
    throw new Error(`${label}: expected ${code}, got ${outcome}`);
}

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

async function checkOtherEntries(suite, key) {
  for (const curve of [X448, P521]) {
    const [alice, bob] = [curve.generateKey(), curve.generateKey()];
    same(alice.sharedSecret(bob.publicKey), bob.sharedSecret(alice.publicKey), curve.name);
  }
  const { publicKey } = P521.generateKey();
  same(P521.importCompressedPublicKey(publicKey.toCompressedBytes()).toBytes(), publicKey.toBytes(), 'compression');

  const two = Scalar.fromCanonicalBytes(Uint8Array.from({ length: 57 }, (_, i) => (i === 0 ? 2 : 0)));
  same(Point.multiplyBase(two).toBytes(), Point.GENERATOR.double().toBytes(), 'edwards448');

  const large = Uint8Array.from({ length: 150_000 }, (_, i) => i % 251);
  const opened = new Blob([large])
    .stream()
    .pipeThrough(sealStream(suite, key.publicKey))
    .pipeThrough(openStream(suite, key));
  same(new Uint8Array(await new Response(opened).arrayBuffer()), large, 'stream');
}

/** Throws at the first fault. `foreignBytes` are 1, 2, 3 from another realm, where the runtime has realms. */
export async function runConformance(cases, foreignBytes) {
  for (const one of cases.suites) await checkSuite(one);
  for (const one of cases.kems) await checkKem(one);
  const suite = new Suite(DHKEM_X25519, HKDF_SHA256, AES_128_GCM);
  const key = suite.kem.generateKey();
  await checkOverlap(suite, key);
  await checkOtherEntries(suite, key);
  if (foreignBytes instanceof Uint8Array) throw new Error('the bytes are of this realm');
  for (const input of foreignBytes ? [foreignBytes, foreignBytes.buffer] : []) {
    same(
      suite.open(key, await suite.sealAsync(key.publicKey, input, { aad: input }), { aad: input }),
      '010203',
      'realm',
    );
  }
  return { suites: cases.suites.length, native: kems.filter(({ backend }) => backend === 'node:crypto').length };
}
