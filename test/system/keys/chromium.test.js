import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { findKem } from 'hpkit';
import { readPrivateKey, readPublicKey, toJwk, toPem } from 'hpkit/keys';
import { utf8 } from '../../support/bytes.js';
import { openPage } from '../../support/chromium.js';
import { assertSameKey, keyOf, suiteOf } from '../../support/keys.js';

const SOURCE = `
  export * from 'hpkit';
  export * from 'hpkit/keys';

  const settled = (request) => new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

  export async function withStore(mode, use) {
    const opening = indexedDB.open('hpkit');
    opening.onupgradeneeded = () => opening.result.createObjectStore('keys');
    const transaction = (await settled(opening)).transaction('keys', mode);
    const request = use(transaction.objectStore('keys'));
    await settled(transaction);
    return request.result;
  }
`;

let browser;
before(async () => {
  browser = await openPage(SOURCE);
});
after(() => browser.close());

for (const algorithm of [
  { name: 'X25519' },
  { name: 'ECDH', namedCurve: 'P-256' },
  { name: 'ECDH', namedCurve: 'P-521' },
]) {
  const name = algorithm.namedCurve ?? algorithm.name;

  test(`a ${name} key that is not extractable outlives its page in IndexedDB, and receives and sends`, async () => {
    const publicKey = readPublicKey(
      await browser.page.evaluate(
        async ({ algorithm, name }) => {
          const pair = await crypto.subtle.generateKey(algorithm, false, ['deriveBits']);
          await subject.withStore('readwrite', (store) => store.put(pair, name));
          return subject.toPem(await subject.fromCryptoKey(pair.publicKey));
        },
        { algorithm, name },
      ),
    );
    await browser.reload();

    const [suite, peer] = [suiteOf(publicKey.kem), keyOf(publicKey.kem)];
    const sealed = [...suite.seal(publicKey, 'to the browser').toBytes()];
    const { answer, ...seen } = await browser.page.evaluate(
      async ({ name, sealed, peerJwk }) => {
        const pair = await subject.withStore('readonly', (store) => store.get(name));
        const key = await subject.fromCryptoKey(pair);
        const suite = new subject.Suite(key.kem, subject.HKDF_SHA256, subject.AES_128_GCM);
        const message = Uint8Array.from(sealed);
        const failureOf = (call) =>
          Promise.try(call).then(
            () => 'none',
            (error) => error.code || error.name,
          );
        const answer = await suite.sealAsync(subject.readPublicKey(peerJwk), 'from the browser', { senderKey: key });
        return {
          answer: [...answer.toBytes()],
          opened: new TextDecoder().decode(await suite.openAsync(key, message)),
          extractable: pair.privateKey.extractable,
          written: await failureOf(() => subject.toJwk(key)),
          synchronous: await failureOf(() => suite.open(key, message)),
          badPoint: await failureOf(() => suite.openAsync(key, message.slice().fill(0, key.kem.encLength % 2))),
        };
      },
      { name, sealed, peerJwk: toJwk(peer.publicKey) },
    );
    assert.deepEqual(seen, {
      opened: 'to the browser',
      extractable: false,
      written: 'UNSUPPORTED',
      synchronous: 'UNSUPPORTED',
      badPoint: 'OPEN_FAILED',
    });
    assert.deepEqual(suite.open(peer, Uint8Array.from(answer), { senderKey: publicKey }), utf8('from the browser'));
  });

  test(`Chromium's WebCrypto reads our ${name} key, and writes one that we read`, async () => {
    const key = keyOf(findKem(name));
    const { der, jwk } = await browser.page.evaluate(
      async ({ algorithm, file }) => {
        const { subtle } = crypto;
        const key = subject.readPrivateKey(Uint8Array.from(file));
        const load = (format, data) => subtle.importKey(format, data, algorithm, true, ['deriveBits']);
        return {
          der: [...new Uint8Array(await subtle.exportKey('pkcs8', await load('jwk', subject.toJwk(key))))],
          jwk: await subtle.exportKey('jwk', await load('pkcs8', subject.toDer(key))),
        };
      },
      { algorithm, file: [...Buffer.from(`\uFEFF${toPem(key)}`, 'utf16le')] },
    );
    assertSameKey(readPrivateKey(Uint8Array.from(der)), key);
    assertSameKey(readPrivateKey(jwk), key);
  });
}

test('a pair from another frame is taken', async () => {
  const name = await browser.page.evaluate(async () => {
    const frame = document.body.appendChild(document.createElement('iframe')).contentWindow;
    const pair = await frame.crypto.subtle.generateKey('X25519', false, ['deriveBits']);
    return (await subject.fromCryptoKey(pair)).kem.name;
  });
  assert.equal(name, findKem('X25519').name);
});
