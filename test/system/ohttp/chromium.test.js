import assert from 'node:assert/strict';
import { createHash, X509Certificate } from 'node:crypto';
import { createServer } from 'node:https';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { HttpsClient } from 'hpkit/ohttp/node';
import { bytesOf, text } from '../../ohttp/support.js';
import { openPage } from '../../support/chromium.js';
import { startOrigin, startSite } from '../../support/ohttp-site.js';
import { certificates } from '../../support/service.js';

let stream;
let payments = 0;
async function onRequest(request, response) {
  if (request.url === '/pay') payments++;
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
      'x-forwarded-proto': 'https',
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
        ({ code }) => code,
      ),
    );
  assert.equal(await read(), 'first');
  stream.write('second');
  assert.equal(await read(), 'second');
  stream.destroy();
  assert.equal(await read(), 'BAD_RESPONSE');
});

/** A server before the relay that has only HTTP/1.1. `shouldDrop` has it close a connection in place of answering. */
async function startFront(t, shouldDrop = () => false) {
  const transport = new HttpsClient({ ca: certificates.ca });
  async function forward(request, response) {
    response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', '*');
    if (request.method !== 'POST') return response.end();
    const headers = { 'content-type': request.headers['content-type'] };
    const outer = { url: new URL(site.options.relay), method: 'POST', headers, maxLength: 65_536, timeout: 60_000 };
    const answer = await transport.send({ ...outer, body: await bytesOf(request) });
    if (shouldDrop()) return request.socket.destroy();
    response.writeHead(answer.status, { 'content-type': answer.header('content-type') }).end(answer.body);
  }
  const front = await startOrigin(forward, (listener) =>
    createServer({ cert: certificates.cert, key: certificates.key }, listener),
  );
  t.after(() => [front.close(), transport.close()]);
  return { relay: `https://127.0.0.1:${front.port}/`, gateway: site.options.gateway };
}

test('an upload that fails for want of HTTP/2 says so', async (t) => {
  const message = await page.evaluate(
    (options) =>
      new globalThis.subject.OhttpClient(options)
        .fetch('https://api.test/', { method: 'POST', body: new Blob(['x']).stream(), chunked: true })
        .catch(({ message }) => message),
    await startFront(t),
  );
  assert.match(message, /lacks HTTP\/2/);
});

test('Chromium sends a request again when a reused connection drops, and `replay` refuses the copy', async (t) => {
  let posts = 0;
  const status = await page.evaluate(
    async (options) => {
      const client = new globalThis.subject.OhttpClient(options);
      await client.fetch('https://api.test/');
      return (await client.fetch('https://api.test/pay', { method: 'POST' })).status;
    },
    await startFront(t, () => ++posts === 2),
  );
  assert.deepEqual({ posts, payments, status }, { posts: 3, payments: 1, status: 400 });
});

test('a page can tell that the gateway is down', async () => {
  await site.gateway.stop();
  const failure = await page.evaluate(() =>
    globalThis.client.fetch('https://api.test/').catch(({ code, hop }) => ({ code, hop })),
  );
  assert.deepEqual(failure, { code: 'UNREACHABLE', hop: 'gateway' });
});
