import assert from 'node:assert/strict';
import { createHash, X509Certificate } from 'node:crypto';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { bytesOf, text } from '../../ohttp/support.js';
import { openPage } from '../../support/chromium.js';
import { startSite } from '../../support/ohttp-site.js';
import { certificates } from '../../support/service.js';

let stream;
async function onRequest(request, response) {
  if (request.url === '/events') {
    stream = response;
    response.write('first');
    return;
  }
  const { date: _, connection: __, ...headers } = request.headers;
  const body = text(await bytesOf(request));
  response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(JSON.stringify({ headers, body })));
}

const cors = 'cors = ["*"]';
const site = await startSite(onRequest, {
  keys: 'profiles = [{ kem = "X-Wing" }]',
  more: `${cors}\nreplay = true`,
  relay: cors,
});
const spki = new X509Certificate(certificates.cert).publicKey.export({ type: 'spki', format: 'der' });
// The browser trusts this one key, and checks any other certificate as usual.
const args = [`--ignore-certificate-errors-spki-list=${createHash('sha256').update(spki).digest('base64')}`];
const { page, close } = await openPage("export { OhttpClient } from 'hpkit/ohttp';", { args });
after(() => close().then(site.close));

await page.evaluate(({ relay, gateway }) => {
  globalThis.client = new globalThis.subject.OhttpClient({ relay, gateway });
}, site.options);

test('a page fetches through a real relay, and neither the relay nor the origin learns more of it', async () => {
  await page.context().addCookies([{ name: 'who', value: 'me', url: site.relay.url, secure: true, sameSite: 'None' }]);
  for (const chunked of [false, true]) {
    const posted = page.waitForRequest((request) => request.method() === 'POST');
    const echoed = await page.evaluate(async (chunked) => {
      const init = { method: 'POST', body: 'héllo', headers: { cookie: 'chosen=1' }, chunked };
      return (await globalThis.client.fetch('https://api.test/', init)).json();
    }, chunked);
    const headers = {
      host: 'api.test',
      cookie: 'chosen=1',
      'content-type': 'text/plain;charset=UTF-8',
      'content-length': '6',
    };
    assert.deepEqual(echoed, { headers, body: 'héllo' });
    const outer = await (await posted).allHeaders();
    assert.deepEqual([outer.cookie, outer.referer || undefined], [undefined, undefined]);
  }
});

test('a page streams an upload', async () => {
  const { body } = await page.evaluate(async () => {
    const init = { method: 'POST', body: new Blob(['x'.repeat(100_000)]).stream(), chunked: true };
    return (await globalThis.client.fetch('https://api.test/', init)).json();
  });
  assert.equal(body.length, 100_000);
});

test('a page reads events as they come, and learns when their stream is cut', async () => {
  await page.evaluate(async () => {
    globalThis.reader = (await globalThis.client.fetch('https://api.test/events', { chunked: true })).body.getReader();
  });
  const read = () =>
    page.evaluate(() =>
      globalThis.reader.read().then(
        ({ value }) => new TextDecoder().decode(value),
        ({ name }) => name,
      ),
    );
  assert.equal(await read(), 'first');
  stream.write('second');
  assert.equal(await read(), 'second');
  stream.destroy();
  assert.equal(await read(), 'OhttpError');
});

test('a page can tell that the gateway is down', async () => {
  await site.gateway.stop();
  const failure = await page.evaluate(() =>
    globalThis.client.fetch('https://api.test/').catch(({ code, hop }) => ({ code, hop })),
  );
  assert.deepEqual(failure, { code: 'UNREACHABLE', hop: 'gateway' });
});
