// Mistakes that only plain JavaScript lets through, often by users of other HPKE libraries.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Suite, classicSuite as suite } from 'hpkit';
import { X25519 } from 'hpkit/ecdh';
import { setupDeterministicSender } from 'hpkit/testing';
import { utf8 } from '../support/bytes.js';
import { nodeKeyPair } from '../support/keys.js';

const { kem, kdf, aead } = suite;
const key = kem.generateKey();
const to = key.publicKey;
const sealed = suite.seal(to, 'hello');
const { enc, ciphertext } = sealed;
const bytes = (length) => new Uint8Array(length).fill(1);
const [body, tag] = [() => ciphertext.slice(0, -16), ciphertext.slice(-16)];

/** Each call with all the arguments that it takes. A context is made afresh, so that its counter is at zero. */
function fullCalls() {
  const sender = () => suite.setupSender(to);
  const recipient = () => suite.setupRecipient(key, enc);
  const ecdh = X25519.generateKey();
  return [
    [() => suite, ['seal', 'sealAsync', 'sealInPlace'], () => [to, bytes(1), {}]],
    [() => suite, ['open', 'openAsync'], () => [key, sealed, {}]],
    [() => suite, ['openInPlace'], () => [key, body(), { enc, tag }, {}]],
    [() => suite, ['setupSender', 'setupSenderAsync'], () => [to, {}]],
    [() => suite, ['setupRecipient', 'setupRecipientAsync'], () => [key, enc, {}]],
    [() => suite, ['sendExport'], () => [to, '', 1, {}]],
    [() => suite, ['receiveExport'], () => [key, enc, '', 1, {}]],
    [sender, ['seal', 'sealAsync', 'sealInPlace'], () => [bytes(1), {}]],
    [sender, ['export'], () => ['', 1]],
    [sender, ['replyOpener'], () => [bytes(32)]],
    [recipient, ['open', 'openAsync'], () => [ciphertext, {}]],
    [recipient, ['openAt'], () => [0, ciphertext, {}]],
    [recipient, ['openInPlace'], () => [body(), tag, {}]],
    [recipient, ['export'], () => ['', 1]],
    [recipient, ['replySealer'], () => []],
    [() => kem, ['deriveKey'], () => [bytes(32)]],
    [() => kem, ['encapsulate'], () => [to]],
    [() => kem, ['decapsulate'], () => [key, enc]],
    [() => aead, ['sealer', 'opener'], () => [bytes(32), bytes(12)]],
    [() => ecdh, ['sharedSecret'], () => [ecdh.publicKey]],
    [() => ({ setupDeterministicSender }), ['setupDeterministicSender'], () => [suite, to, bytes(32), {}]],
    [() => ({ Suite: (...args) => new Suite(...args) }), ['Suite'], () => [kem, kdf, aead]],
  ].flatMap(([owner, names, args]) =>
    names.map((name) => ({ name, call: async (...surplus) => owner()[name](...args(), ...surplus) })),
  );
}

test('a surplus argument is refused, and the error shows the right call', async () => {
  for (const { name, call } of fullCalls()) {
    await call();
    await call(undefined);
    for (const surplus of [[utf8('aad')], ['aad'], [{ senderKey: key }], [null], [undefined, utf8('aad')]]) {
      const message = new RegExp(`^too many arguments: the call is (new )?${name}\\(`);
      await assert.rejects(call(...surplus), { name: 'HpkeError', code: 'INVALID_ARGUMENT', message });
    }
  }
  assert.throws(() => aead.sealer(bytes(32), bytes(12), 5), { code: 'INVALID_ARGUMENT' });
  for (const seed of [bytes(32), '00'.repeat(32), { seed: bytes(32) }]) {
    assert.throws(() => kem.generateKey(seed), { code: 'INVALID_ARGUMENT', message: /deriveKey/ });
    assert.throws(() => X25519.generateKey(seed), { code: 'INVALID_ARGUMENT', message: /importPrivateKey/ });
  }
});

test('a refused surplus argument takes no sequence number', async () => {
  const sender = suite.setupSender(to);
  await assert.rejects(sender.sealAsync('', {}, 'aad'), { code: 'INVALID_ARGUMENT' });
  assert.equal(sender.sequence, 0);
});

test('a function of one argument still works as a callback', () => {
  const seeds = [bytes(32), bytes(32).fill(2)];
  const keys = seeds.map((seed) => kem.deriveKey(seed));
  const same = (these, those) => assert.deepEqual([...these.map((one, i) => one.equals(those[i]))], [true, true]);
  const publicKeys = keys.map(({ publicKey }) => publicKey);
  same(seeds.map(kem.deriveKey), keys);
  same(Array.from(seeds, kem.deriveKey), keys);
  same(keys.map((one) => one.toBytes()).map(kem.importPrivateKey), keys);
  same(publicKeys.map((one) => one.toBytes()).map(kem.importPublicKey), publicKeys);
  assert.equal(Array.from({ length: 2 }, kem.generateKey).length, 2);
  for (const collection of [new Set(seeds), new Map(seeds.entries())]) collection.forEach(kem.deriveKey);
  assert.equal(seeds.map(kem.generateKey).length, 2);

  const sent = [to, to].map(kem.encapsulate);
  assert.deepEqual(
    sent.map((one) => one.enc).map(kem.decapsulate.bind(kem, key)),
    sent.map((one) => one.sharedSecret),
  );
});

test('a key in another form gets an error that names the way to convert it', async () => {
  const webPair = await crypto.subtle.generateKey({ name: 'ECDH', namedCurve: 'P-256' }, false, ['deriveBits']);
  const nodePair = nodeKeyPair('x25519');
  const secret = nodePair.privateKey.export({ format: 'jwk' });
  for (const [given, hint] of [
    [webPair.publicKey, /got CryptoKey: .*await fromCryptoKey\(key\) of hpkit\/keys$/],
    [webPair, /fromCryptoKey/],
    [nodePair.privateKey, /got KeyObject: .*fromKeyObject\(key\) of hpkit\/keys$/],
    [secret, /readKINDKey\(key\) of hpkit\/keys$/],
    [JSON.stringify(secret), /got string: .*readKINDKey/],
    [to.toBytes(), /got Uint8Array: .*kem.importKINDKey\(bytes\)/],
    [X25519.generateKey(), /kem.importKINDKey\(key.toBytes\(\)\)$/],
    [Promise.resolve(to), /got Promise: await it first$/],
  ]) {
    for (const [kind, call] of [
      ['Public', () => suite.seal(given, '')],
      ['Public', () => suite.open(key, sealed, { senderKey: given })],
      ['Private', () => suite.openAsync(given, sealed)],
      ['Private', () => suite.setupSender(to, { senderKey: given })],
    ]) {
      await assert.rejects(
        async () => call(),
        ({ code, message }) => {
          assert.match(message, new RegExp(hint.source.replace('KIND', kind)));
          return code === 'INVALID_ARGUMENT' && !message.includes(secret.d);
        },
      );
    }
  }
});
