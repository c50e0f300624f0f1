import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { AES_128_GCM, classicSuite, postQuantumSuite, Suite } from 'hpkit';
import { openStream, sealStream } from 'hpkit/stream';
import { CHUNK, pattern, through } from '../../stream/support.js';
import { openPage } from '../../support/chromium.js';

const { page, close } = await openPage("export * from 'hpkit'; export * from 'hpkit/stream';");
after(close);

const base64 = (bytes) => Buffer.from(bytes).toString('base64');

/** Runs in the page: opens a stream, and seals its plaintext again with the same options. */
async function reseal({ ids, sealed, withPsk, withSender }) {
  const { suiteFromIds, openStream, sealStream } = globalThis.subject;
  const suite = suiteFromIds(ids);
  const key = suite.kem.deriveKey(new Uint8Array(32).fill(1));
  const sender = suite.kem.deriveKey(new Uint8Array(32).fill(2));
  const options = (senderKey) => ({
    info: 'browser',
    ...(withPsk && { psk: { id: 'ours', key: new Uint8Array(32).fill(3) } }),
    ...(withSender && { senderKey }),
  });
  const output = new Blob([Uint8Array.fromBase64(sealed)])
    .stream()
    .pipeThrough(openStream(suite, key, options(sender.publicKey)))
    .pipeThrough(sealStream(suite, key.publicKey, options(sender)));
  const pieces = [];
  try {
    for await (const piece of output) pieces.push(piece);
  } catch (error) {
    return { code: error.code };
  }
  return { sealed: (await new Blob(pieces).bytes()).toBase64() };
}

const webCryptoSuite = new Suite(classicSuite.kem, classicSuite.kdf, AES_128_GCM);

for (const [suite, withPsk, withSender] of [
  [postQuantumSuite, false, false],
  [webCryptoSuite, false, false],
  [webCryptoSuite, true, false],
  [webCryptoSuite, false, true],
  [classicSuite, true, true],
]) {
  const mode = `${withSender ? 'Auth' : ''}${withPsk ? 'PSK' : ''}` || 'Base';
  test(`Chromium and Node exchange streams: ${suite.kem.name}, ${suite.aead.name}, ${mode}`, async () => {
    const [key, sender] = [1, 2].map((byte) => suite.kem.deriveKey(new Uint8Array(32).fill(byte)));
    const options = (senderKey) => ({
      info: 'browser',
      ...(withPsk && { psk: { id: 'ours', key: new Uint8Array(32).fill(3) } }),
      ...(withSender && { senderKey }),
    });
    const ids = { kem: suite.kem.id, kdf: suite.kdf.id, aead: suite.aead.id };
    const inPage = (bytes) => page.evaluate(reseal, { ids, sealed: base64(bytes), withPsk, withSender });

    const plaintext = pattern(3 * CHUNK + 7);
    const sealed = await through(sealStream(suite, key.publicKey, options(sender)), plaintext);
    const returned = Buffer.from((await inPage(sealed)).sealed, 'base64');
    assert.deepEqual(await through(openStream(suite, key, options(sender.publicKey)), returned), plaintext);
    assert.deepEqual(await inPage(sealed.subarray(0, -24)), { code: 'OPEN_FAILED' });
  });
}
