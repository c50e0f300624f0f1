// The HTTPS client and listener against nginx, and over a slow or silent link.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { startLink, startNginx } from '../../support/odoh-links.js';
import { run } from '../../support/odoh-peers.js';
import { ca, cert, httpsClient, key, serve } from '../../support/odoh-servers.js';
import { TestService } from '../../support/odoh-streams.js';
import { freePort } from '../../support/ports.js';
import { runtime } from '../../support/runtimes.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/until.js';

const testService = (answer = ({ body }) => body) => new TestService(answer, { streamed: false, maxLength: 65_535 });

const send = (client, url, body, options) =>
  client.send({ url: new URL(url), method: 'POST', headers: {}, body, maxLength: 65_535, timeout: 30_000, ...options });

async function linkTo(t, { answer, delay } = {}) {
  const link = await startLink((await serve(t, testService(answer))).address.port, { delay });
  t.after(link.close);
  return link;
}

for (const keepalive of [100, 3]) {
  test(`nginx with keepalive_requests ${keepalive} gets each of 400 requests at once, and gets it once`, async (t) => {
    const port = await freePort();
    const server = `log_format paths $uri; server {
      listen 127.0.0.1:${port} ssl http2; ssl_certificate cert.pem; ssl_certificate_key key.pem;
      keepalive_requests ${keepalive}; access_log paths.log paths; return 200 $uri;
    }`;
    const nginx = await startNginx(server, { port, files: { 'cert.pem': cert, 'key.pem': key } });
    t.after(nginx.close);
    const client = httpsClient(t);
    const paths = Array.from({ length: 400 }, (_, i) => `/${i}`);
    const ask = (path) => send(client, `https://127.0.0.1:${port}${path}`, new Uint8Array(217), { atMostOnce: true });
    assert.deepEqual(
      (await Promise.all(paths.map(ask))).map(({ body }) => Buffer.from(body).toString()),
      paths,
    );
    const logged = () => readFileSync(join(nginx.folder, 'paths.log'), 'utf8').trim().split('\n');
    await until(() => logged().length >= 400);
    assert.deepEqual(logged().sort(), paths.sort());
  });
}

test('250 messages of 1,305 bytes go out and come back in one round trip', async (t) => {
  // The link passes one direction at a time, so a sender that waited for its window to grow would wait for ever.
  const waiting = [];
  const hold = ({ body }) => (body.length === 1 ? body : new Promise((resolve) => waiting.push(() => resolve(body))));
  const link = await linkTo(t, { answer: hold });
  const client = httpsClient(t, { timing: { silence: 60_000 } });
  await send(client, link.url, new Uint8Array(1));
  link.letThrough('up');
  const responses = Promise.all(Array.from({ length: 250 }, () => send(client, link.url, new Uint8Array(1305))));
  await until(() => waiting.length === 250);
  link.letThrough('down');
  for (const answer of waiting) answer();
  assert.deepEqual(new Set((await responses).map(({ body }) => body.length)), new Set([1305]));
  assert.equal(link.connections, 1);
});

test('a server that is far away is not taken for silent', async (t) => {
  const link = await linkTo(t, { delay: 400 });
  const client = httpsClient(t, { timing: { silence: 100 } });
  for (let i = 0; i < 2; i++) await send(client, link.url, new Uint8Array(1));
  assert.equal(link.connections, 1);
});

test('a request on a connection that has gone silent is answered on a new one', async (t) => {
  const link = await linkTo(t);
  const client = httpsClient(t);
  await send(client, link.url, new Uint8Array(1));
  link.silence();
  assert.deepEqual([(await send(client, link.url, new Uint8Array(1))).status, link.connections], [200, 2]);
});

test("the system's authorities are trusted where Node can read them", async (t) => {
  const { url } = await serve(t, testService());
  const folder = scratchFolder();
  writeFileSync(join(folder, 'ca.pem'), ca);
  const program = `
    import { HttpsClient } from '${new URL('../../../dist/dns-roles/index.js', import.meta.url)}';
    const request = { url: new URL('${url}'), method: 'GET', headers: {}, maxLength: 9, timeout: 30000 };
    console.log(await new HttpsClient().send(request).then(({ status }) => status, ({ code }) => code));`;
  const outcome = async (node, env) =>
    (await run(runtime(node), ['--input-type=module', '-e', program], { env })).trim();
  // OpenSSL's variable stands for the system's store, which a test must not change.
  const [system, extra] = ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS'].map((name) => ({ [name]: join(folder, 'ca.pem') }));
  assert.deepEqual(
    [
      await outcome('node24', system),
      await outcome('node24', extra),
      await outcome('node24', {}),
      await outcome('node20', extra),
    ],
    ['200', '200', 'tls_certificate_error', '200'],
  );
});
