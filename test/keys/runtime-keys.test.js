import assert from 'node:assert/strict';
import { createSecretKey } from 'node:crypto';
import { test } from 'node:test';
import { findKem } from 'hpkit';
import { fromCryptoKey, fromKeyObject, readPrivateKey, readPublicKey, toDer, toJwk } from 'hpkit/keys';
import { utf8 } from '../support/bytes.js';
import { assertSameKey, keyOf, nodeKeyPair, refusal, suiteOf } from '../support/keys.js';

const { subtle } = crypto;
const MESSAGE = utf8('attack at dawn');

const algorithmOf = (name) => (name.startsWith('P') ? { name: 'ECDH', namedCurve: name } : { name });
const generate = (name, extractable, usage = 'deriveBits') =>
  subtle.generateKey(algorithmOf(name), extractable, [usage]);

for (const name of ['X25519', 'X448', 'P-256', 'P-384', 'P-521']) {
  const kem = findKem(name);

  test(`a ${name} CryptoKey that is not extractable receives and sends`, async () => {
    const [suite, peer] = [suiteOf(kem), keyOf(kem)];
    const key = await fromCryptoKey(await generate(name, false));
    const received = suite.seal(key.publicKey, MESSAGE);
    assert.deepEqual(await suite.openAsync(key, received), MESSAGE);
    const sent = await suite.sealAsync(peer.publicKey, MESSAGE, { senderKey: key });
    assert.deepEqual(suite.open(peer, sent, { senderKey: key.publicKey }), MESSAGE);
    assert.throws(() => suite.open(key, received), refusal('UNSUPPORTED', /openAsync/));
    assert.throws(() => key.toBytes(), { code: 'UNSUPPORTED' });
  });

  test(`${name} keys go to and from WebCrypto`, async () => {
    const pair = await generate(name, true);
    const key = await fromCryptoKey(pair);
    for (const [theirs, ours, format, read, usages] of [
      [pair.privateKey, key, 'pkcs8', readPrivateKey, ['deriveBits']],
      [pair.publicKey, key.publicKey, 'spki', readPublicKey, []],
    ]) {
      assertSameKey(await fromCryptoKey(theirs), ours);
      for (const [each, write] of [
        [format, toDer],
        ['jwk', toJwk],
      ]) {
        assertSameKey(read(await subtle.exportKey(each, theirs)), ours);
        const imported = await subtle.importKey(each, write(ours), algorithmOf(name), true, usages);
        assert.deepEqual(await subtle.exportKey('jwk', imported), await subtle.exportKey('jwk', theirs));
      }
    }
    assertSameKey(readPublicKey(await subtle.exportKey('raw', pair.publicKey), { kem }), key.publicKey);
  });
}

test('a pair that was mixed up is refused at once', async () => {
  for (const extractable of [true, false]) {
    const { privateKey } = await generate('P-256', extractable);
    for (const name of ['P-256', 'P-384', 'X25519']) {
      const { publicKey } = await generate(name, true);
      await assert.rejects(fromCryptoKey({ privateKey, publicKey }), refusal('INVALID_KEY', /do not match/));
    }
  }
});

test('a CryptoKey that cannot be used says why', async () => {
  const { privateKey, publicKey } = await generate('P-256', false);
  const locked = await subtle.importKey(
    'raw',
    await subtle.exportKey('raw', publicKey),
    publicKey.algorithm,
    false,
    [],
  );
  for (const [input, code, message] of [
    [privateKey, 'INVALID_ARGUMENT', /must come in a pair/],
    [{ privateKey }, 'INVALID_ARGUMENT', /publicKey must be a CryptoKey/],
    [{ privateKey, publicKey: locked }, 'INVALID_ARGUMENT', /must be extractable/],
    [{ privateKey: publicKey, publicKey: privateKey }, 'INVALID_KEY', /must be a public key/],
    [await generate('P-256', false, 'deriveKey'), 'INVALID_KEY', /lacks the usage "deriveBits"/],
    [await subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign']), 'UNSUPPORTED', /^ECDSA/],
    [await subtle.generateKey({ name: 'AES-GCM', length: 128 }, true, ['encrypt']), 'UNSUPPORTED', /^AES-GCM/],
    [generate('P-256', false), 'INVALID_ARGUMENT', /got Promise/],
    [undefined, 'INVALID_ARGUMENT', /got undefined/],
  ]) {
    await assert.rejects(fromCryptoKey(input), refusal(code, message));
  }
});

test("a runtime's refusal to export a CryptoKey is UNSUPPORTED, with its words in the cause", async (t) => {
  const pair = await generate('P-256', true);
  const cause = new DOMException('Unsupported named curve', 'NotSupportedError');
  t.mock.method(subtle, 'exportKey', () => Promise.reject(cause));
  for (const input of [pair, pair.privateKey, pair.publicKey])
    await assert.rejects(fromCryptoKey(input), { name: 'HpkeError', code: 'UNSUPPORTED', cause });
});

test('a KeyObject gives the same half of the same key', () => {
  for (const pair of [nodeKeyPair('x25519'), nodeKeyPair('ec', { namedCurve: 'P-521' })]) {
    for (const half of Object.values(pair))
      assert.deepEqual(toJwk(fromKeyObject(half)), half.export({ format: 'jwk' }));
  }
  assert.throws(() => fromKeyObject(nodeKeyPair('ed25519').publicKey), refusal('UNSUPPORTED', /^Ed25519/));
  assert.throws(() => fromKeyObject(createSecretKey(MESSAGE)), refusal('UNSUPPORTED', /^symmetric/));
  assert.throws(() => fromKeyObject(MESSAGE), refusal('INVALID_ARGUMENT', /KeyObject/));
});
