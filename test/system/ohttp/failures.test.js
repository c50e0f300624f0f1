// What the service does, counts and logs when clients cancel, origins fail, and descriptors run out.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { after, describe, test } from 'node:test';
import { createClient } from 'hpkit/ohttp/node';
import { manualStream, newKey, text } from '../../ohttp/support.js';
import { ca, http2Session, httpsClient, serve, startMock, startPost } from '../../support/odoh-servers.js';
import { nextText, open, TestService } from '../../support/odoh-streams.js';
import { outcomeOf, tally, times } from '../../support/ohttp-load.js';
import { startSite } from '../../support/ohttp-site.js';
import { exhaustDescriptors } from '../../support/service.js';
import { until } from '../../support/until.js';

const API = 'https://api.test';

function onRequest(request, response) {
  if (request.url === '/dies') response.write('half', () => response.destroy());
  else if (request.url === '/falls-silent') response.write('half');
  else if (request.url === '/reads') request.resume().on('end', () => response.end('ok'));
  else if (request.url === '/events') {
    let count = 0;
    const timer = setInterval(() => (++count < 12 ? response.write('e') : response.end()), 500);
    response.on('close', () => clearInterval(timer)).flushHeaders();
  }
}

describe('with short time-outs and padding', { concurrency: true }, async () => {
  const site = await startSite(onRequest, {
    more: 'timeout = "3s"\npadding = "1KiB"',
    relay: 'gateway_timeout = "4s"',
  });
  after(site.close);
  const fetch = (path, init) => outcomeOf(site.client.fetch(API + path, init));
  const count = async (outcome) =>
    (await site.gateway.metrics())[`hpkit_origin_requests_total{origin="api.test",outcome="${outcome}"}`];

  test('an origin that dies or falls silent in mid-stream is counted and logged with its reason, and a silent client is not', async () => {
    const upload = manualStream();
    upload.write('half');
    const outcomes = await Promise.all([
      ...['/dies', '/falls-silent'].flatMap((path) => [fetch(path), fetch(path, { chunked: true })]),
      fetch('/reads', { method: 'POST', body: upload.stream, chunked: true }),
    ]);
    assert.deepEqual(
      outcomes.map((outcome) => outcome.split(' ')[0]),
      ['502', 'BAD_RESPONSE', '504', 'BAD_RESPONSE', '408'],
    );
    assert.deepEqual([await count('connection_terminated'), await count('http_response_timeout')], [2, 2]);
    assert.deepEqual(
      site.gateway.events('origin.failed').map(({ origin, error }) => `${origin} ${error}`),
      ['api.test connection_terminated', 'api.test http_response_timeout'],
    );
  });

  test('small events that never fill a block outlast every time-out, in both directions', async () => {
    async function* body() {
      for (let i = 0; i < 12; i++) yield await new Promise((resolve) => setTimeout(resolve, 500, 'e'));
    }
    const client = createClient({ ...site.options, chunked: true, padding: 1024, timeout: 5000 });
    const sent = [client.fetch(`${API}/events`), client.fetch(`${API}/reads`, { method: 'POST', body: body() })];
    assert.deepEqual(await Promise.all(sent.map(outcomeOf)).finally(() => client.close()), ['200 11', '200 2']);
  });
});

test('a relay that gives up on its gateway says so, and names the setting', async (t) => {
  const site = await startSite(onRequest, { relay: 'gateway_timeout = "1s"' });
  t.after(site.close);
  assert.equal(await outcomeOf(site.client.fetch(API)), 'TIMEOUT 504');
  const { error, hint } = await site.relay.event('relay.forward_failed');
  assert.deepEqual([error, hint.includes('relay.gateway_timeout')], ['http_response_timeout', true]);
});

test('a gateway or a relay that is out of descriptors says so, and blames no next hop', async (t) => {
  const site = await startSite(onRequest);
  t.after(site.close);
  // This makes the connections to the relay and the gateway, and none to the origin.
  const connect = () => outcomeOf(site.client.fetch('https://unlisted.test/'));
  await connect();
  exhaustDescriptors(site.gateway);
  const response = await site.client.fetch(`${API}/reads`);
  assert.deepEqual([response.status, /file descriptors/.test(await response.text())], [503, true]);
  assert.match((await site.gateway.event('request.failed')).error, /file descriptors/);
  assert.deepEqual(site.gateway.events('origin.failed'), []);

  await site.gateway.stop();
  assert.equal(await connect(), 'UNREACHABLE 502');
  exhaustDescriptors(site.relay);
  await assert.rejects(site.client.fetch(API), { hop: 'relay', status: 503, message: /file descriptors/ });
});

test("a client retires its connection before a server's limit on resets, so no bystander is cut", async (t) => {
  const resets = new Map();
  let bystander;
  const mock = await startMock(t, 2, ({ stream }, response) => {
    const { session } = stream;
    bystander ??= response;
    response.write('first');
    stream.on(
      'close',
      () => resets.set(session, (resets.get(session) ?? 0) + 1).get(session) > 100 && session.destroy(),
    );
  });
  const client = httpsClient(t);
  const events = () => open(client, mock, Buffer.from('x'));
  const reader = (await events()).body.getReader();
  await reader.read();
  for (let i = 0; i < 40; i++) await Promise.all(times(10, async () => (await events()).body.cancel()));
  bystander.end('last');
  assert.equal(await nextText(reader), 'last');
});

test('the listener asks for a new connection before its limit on resets, which also ends a flood of them', async (t) => {
  const replies = [];
  const listener = await serve(t, new TestService(() => replies[replies.push(manualStream()) - 1].stream));
  const session = http2Session(t, listener);
  const bystander = startPost(session).end('x');
  await once(bystander, 'response');
  async function cancel() {
    const stream = startPost(session).end('x');
    await new Promise((resolve) => stream.on('response', resolve).on('close', resolve));
    stream.close(constants.NGHTTP2_CANCEL);
  }
  let sent = 0;
  for (; sent < 3000 && !session.closed && !session.destroyed; sent += 10) await Promise.all(times(10, cancel));
  assert.ok(sent < 1000, `${sent}`);
  replies[0].write('last');
  assert.equal(text((await once(bystander, 'data'))[0]), 'last');

  const flooding = http2Session(t, listener);
  await once(flooding, 'remoteSettings');
  const before = replies.length;
  for (let i = 0; i < 200 && !flooding.closed && !flooding.destroyed; i++) {
    const streams = times(50, () => startPost(flooding));
    await new Promise(setImmediate);
    for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
  }
  await until(() => flooding.destroyed);
  assert.ok(replies.length - before <= 1100);
});

test('an origin that dies just after its head is a cut response every time', async (t) => {
  const site = await startSite(onRequest);
  t.after(site.close);
  const outcomes = [];
  for (let i = 0; i < 30; i++) outcomes.push(await outcomeOf(site.client.fetch(`${API}/dies`, { chunked: true })));
  assert.deepEqual(Object.keys(tally(outcomes.map((outcome) => outcome.split(' ')[0]))), ['BAD_RESPONSE']);
});

test('a whole response that breaks off after its head is a cut response too, in both versions of HTTP', async (t) => {
  for (const version of [1, 2]) {
    const relay = await startMock(t, version, (_, response) => {
      response.writeHead(200, { 'content-type': 'message/ohttp-res', 'content-length': 100 });
      response.write('half', () => setTimeout(relay.stop, 100));
    });
    const client = createClient({ relay: relay.url, keys: [newKey().config], ca });
    t.after(() => client.close());
    await assert.rejects(client.fetch(API), { code: 'BAD_RESPONSE', message: /cut short/ });
  }
});
