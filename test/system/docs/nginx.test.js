// The manual's nginx page, with Debian's nginx in front of the relay, the target and the gateway.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { after, test } from 'node:test';
import { createClient } from 'hpkit/odoh/node';
import { createClient as createOhttpClient } from 'hpkit/ohttp/node';
import { serve } from '../../service/support.js';
import { blocksOf } from '../../support/markdown.js';
import { startNginx } from '../../support/odoh-links.js';
import { startOrigin } from '../../support/ohttp-site.js';
import { freePort } from '../../support/ports.js';
import { addressOf, certificates, startResolver } from '../../support/service.js';

const PAGE = 'docs/service/nginx.md';
const { ca, cert, key } = certificates;
const [targetToml, relayToml] = blocksOf(PAGE, 'toml').map(({ code }) => code.replace(/"127\.0\.0\.1:844\d"/, '0'));
const [targetServer, relayServer, streaming] = blocksOf(PAGE, 'nginx').map(({ code }) => code);

const upstream = await startResolver();
let finishStream;
const origin = await startOrigin((_, response) => {
  response.write('first');
  finishStream = () => response.end('last');
});
after(() => origin.close());
const [port, shared] = [await freePort(), await freePort()];
const host = `odoh.example:${port}`;

// The gateway shares the target's port, so the page's server block serves both.
await serve(`${targetToml.replace('127.0.0.1:53', upstream.address).replace('listen = 0', `listen = ${shared}`)}
profiles = "dns"
[gateway]
listen = ${shared}
tls = false
profiles = "http"
origins = { "api.test" = "${origin.url}" }
[[keys.profiles]]
name = "dns"
[[keys.profiles]]
name = "http"`);
const relay = await serve(`${relayToml.replace('odoh.example', host)}
gateways = { "/api" = "https://${host}/.well-known/ohttp-gateway" }
ca = "ca.pem"
addresses = { "odoh.example" = "127.0.0.1" }`);

const nginx = await startNginx(
  (targetServer + relayServer)
    .replaceAll('listen 443', `listen 127.0.0.1:${port}`)
    .replace('127.0.0.1:8443', `127.0.0.1:${shared}`)
    .replace('127.0.0.1:8444', relay.addresses.relay)
    .replace('relay.example', 'localhost')
    .replaceAll('location / {', `$&\n${streaming}`),
  { port, files: { 'fullchain.pem': cert, 'privkey.pem': key } },
);
after(() => nginx.close());

const common = { ca, addresses: { 'odoh.example': ['127.0.0.1'], localhost: ['127.0.0.1'] }, timeout: 30_000 };

test('queries pass through nginx twice', async (t) => {
  const client = createClient({ relay: `https://localhost:${port}`, target: `https://${host}`, ...common });
  t.after(() => client.close());
  const names = Array.from({ length: 100 }, (_, i) => `n${i}.test`);
  const answers = await Promise.all(names.map((name) => client.resolve(name)));
  assert.deepEqual(
    answers.flatMap(({ values }) => values),
    names.map(addressOf),
  );
  assert.deepEqual(relay.events('config.warning'), []);
});

test('a chunked answer streams through it', async (t) => {
  const urls = { relay: `https://localhost:${port}/api`, gateway: `https://${host}/.well-known/ohttp-gateway` };
  const client = createOhttpClient({ ...urls, chunked: true, ...common });
  t.after(() => client.close());
  const reader = (await client.fetch('https://api.test/events')).body.pipeThrough(new TextDecoderStream()).getReader();
  assert.equal((await reader.read()).value, 'first');
  finishStream();
  assert.deepEqual([(await reader.read()).value, (await reader.read()).done], ['last', true]);
});

test("the rate limit tells nginx's clients apart, whatever header they send", async (t) => {
  function clientAt(localAddress) {
    const session = connect(`https://127.0.0.1:${port}`, { ca, servername: 'localhost', localAddress });
    t.after(() => session.destroy());
    return async (forged) => {
      const headers = { ':authority': 'localhost', ':path': '/proxy', 'x-forwarded-for': forged };
      return (await once(session.request(headers).resume(), 'response'))[0][':status'];
    };
  }
  const [greedy, modest] = ['127.0.0.2', '127.0.0.3'].map(clientAt);
  let statuses = [];
  for (let round = 0; round < 100 && !statuses.includes(429); round++) {
    statuses = await Promise.all(Array.from({ length: 100 }, (_, i) => greedy(`192.0.2.${i}`)));
  }
  assert.ok(statuses.includes(429));
  assert.equal(await modest('127.0.0.2'), 405);
});

test('the plain port also takes HTTP/2 with prior knowledge', async (t) => {
  const session = connect(`http://127.0.0.1:${shared}`);
  t.after(() => session.destroy());
  const [headers] = await once(session.request({ ':path': '/.well-known/odohconfigs' }).resume(), 'response');
  assert.equal(headers[':status'], 200);
});
