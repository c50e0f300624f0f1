import assert from 'node:assert/strict';
import { dirname } from 'node:path';
import { after, test } from 'node:test';
import { brotliCompressSync } from 'node:zlib';
import { decodeBinaryResponse, encodeBinaryRequest, OhttpClient, OhttpRelay, sealRequest } from 'hpkit/ohttp';
import { createClient, HttpsClient } from 'hpkit/ohttp/node';
import { readMessage } from '../../../dist/dns/message.js';
import { get, text, WHOLE_TYPE } from '../../ohttp/support.js';
import { queryFor } from '../../support/dns.js';
import { httpsClient, serve, startMock } from '../../support/odoh-servers.js';
import { gatewayConfig, startGateway, startOrigin, startRelay } from '../../support/ohttp-site.js';
import { addressOf, certificates, startResolver, writeConfig } from '../../support/service.js';

const { ca } = certificates;
const seen = [];
const origin = await startOrigin(
  (request, response) =>
    seen.push(request.url) && response.writeHead(200, { 'content-encoding': 'br' }).end(brotliCompressSync('origin')),
);
const resolver = await startResolver();
const settings = {
  top: 'workers = 2',
  keys: 'profiles = [{ name = "dns" }, { name = "web", kem = "X-Wing" }, { name = "classic" }]',
  more: `profiles = ["web", "classic"]\nreplay = true\n[log]\nlevel = "debug"
[target]\nlisten = 0\nprofiles = ["dns"]\nupstreams = ["${resolver.address}"]`,
};
const origins = { 'api.test': origin.url, 'dns.test': 'target' };
const gateway = await startGateway(gatewayConfig(origins, settings));
const relay = await startRelay({ '/api': gateway.url });
const client = createClient({ relay: `${relay.url}/api`, gateway: gateway.url, ca });
after(() => Promise.all([client.close(), origin.close(), relay.stop(), gateway.stop()]));

test('the service publishes the keys of its profiles, and forwards to its origins alone', async () => {
  assert.deepEqual(
    (await client.keys()).map(({ publicKey }) => publicKey.kem.id),
    [0x647a, 0x20],
  );
  assert.equal(
    await (await client.fetch('https://api.test/private-path', { headers: { 'x-a': 'private-field' } })).text(),
    'origin',
  );
  assert.equal((await client.fetch('https://private-host.test/')).status, 403);

  const metrics = await gateway.metrics();
  const series = [
    'hpkit_requests_total{role="gateway",kind="ohttp",status="200"}',
    'hpkit_gateway_responses_total{status="403"}',
    'hpkit_gateway_errors_total{error="origin_denied"}',
    'hpkit_origin_requests_total{origin="api.test",outcome="answered"}',
  ];
  assert.deepEqual(
    series.map((name) => metrics[name]),
    [2, 1, 1, 1],
  );
  assert.equal((await relay.metrics())['hpkit_requests_total{role="relay",kind="ohttp",status="200"}'], 2);
  assert.doesNotMatch(JSON.stringify([metrics, gateway.log(), relay.log()]), /private-/);
});

test('a replay is refused by every worker', async () => {
  const request = get({ path: '/once', headers: { date: new Date().toUTCString() } });
  const sealed = sealRequest((await client.keys())[1], encodeBinaryRequest(request));
  const statuses = [];
  // The workers take new connections in turn.
  for (const _ of [1, 2, 3, 4]) {
    const https = new HttpsClient({ ca });
    const { body } = await https.send({
      url: new URL(gateway.url),
      method: 'POST',
      headers: WHOLE_TYPE,
      body: sealed.message,
      maxLength: 4096,
      timeout: 30_000,
    });
    https.close();
    statuses.push(decodeBinaryResponse(sealed.openResponse(body)).status);
  }
  assert.deepEqual([statuses, seen.filter((url) => url === '/once').length], [[200, 400, 400, 400], 1]);
  assert.equal(
    new Set(
      gateway
        .events('request.served')
        .filter(({ error }) => error === 'replay')
        .map(({ pid }) => pid),
    ).size,
    2,
  );
});

test("the gateway fronts the target's DoH, by POST and by GET", async () => {
  const { bytes } = queryFor('www.example.com');
  const requests = [
    { method: 'POST', path: '/dns-query', headers: { 'content-type': 'application/dns-message' }, content: bytes },
    { path: `/dns-query?dns=${Buffer.from(bytes).toString('base64url')}` },
  ];
  for (const request of requests) {
    const { content } = await client.send(get({ authority: 'dns.test', ...request }));
    const [{ dataStart, end }] = readMessage(content).records;
    assert.equal(content.subarray(dataStart, end).join('.'), addressOf('www.example.com'));
  }
  assert.equal(
    (await client.send(get({ authority: 'dns.test', ...requests[0], content: new Uint8Array(70_000) }))).status,
    413,
  );
});

test('a request whose connection breaks is never sent twice, by the client or by the relay', async (t) => {
  for (const version of [1, 2]) {
    let count = 0;
    // The first request warms the connection up: only on a used one would a pool think of sending again.
    const mock = await startMock(t, version, (request, response) => {
      request.resume().on('end', () => (++count % 2 ? response.writeHead(503).end() : mock.sockets.at(-1).destroy()));
    });
    const transport = httpsClient(t);
    const ownRelay = await serve(t, new OhttpRelay({ gateways: { '/': `${mock.url}/` }, transport }));
    for (const { url } of [mock, ownRelay]) {
      const ownClient = new OhttpClient({ relay: url, keys: await client.keys(), transport: httpsClient(t) });
      await assert.rejects(ownClient.send(get()), { status: 503 });
      await assert.rejects(ownClient.send(get()), { code: 'UNREACHABLE' });
    }
    assert.equal(count, 4);
  }
});

test('a reload takes up new origins, and an origin that is down is logged', async () => {
  const second = await startOrigin((_, response) => response.end('second'));
  writeConfig(gatewayConfig({ 'new.test': second.url }, settings), {}, dirname(gateway.path));
  assert.equal((await gateway.reload()).event, 'config.reloaded');
  assert.equal(text((await client.send(get({ authority: 'new.test' }))).content), 'second');
  assert.equal((await client.send(get())).status, 403);
  second.close();
  assert.equal((await client.send(get({ authority: 'new.test' }))).status, 502);
  assert.equal((await gateway.event('origin.failed')).origin, 'new.test');
});
