// The service's memory budget, with more long messages than fit in it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeBinaryRequest, sealChunkedRequest, sealRequest } from 'hpkit/ohttp';
import { createClient } from 'hpkit/ohttp/node';
import { CHUNKED_TYPE, get, WHOLE_TYPE } from '../../ohttp/support.js';
import { http2Session, responseOf } from '../../support/odoh-servers.js';
import { growthOf, LONG, MIB, outcomeOf, settled, tally, times } from '../../support/ohttp-load.js';
import { gatewayConfig, startGateway, startOrigin, startSite } from '../../support/ohttp-site.js';
import { freePort } from '../../support/ports.js';
import { certificates } from '../../support/service.js';
import { until } from '../../support/until.js';

const BUDGET = 64;
const LIMITS = `[limits]\nmemory = "${BUDGET}MiB"\n`;

async function siteFor(t, { more = '', limits = LIMITS } = {}) {
  const [held, seen] = [[], []];
  function onRequest(request, response) {
    seen.push(request.url);
    if (request.url === '/stall') response.write(LONG) || held.push(response);
    else if (request.url === '/long') response.end(LONG);
    else if (request.url === '/slow') held.push(response);
    else request.resume().on('end', () => response.end('ok'));
  }
  const site = await startSite(onRequest, {
    more: `${more}\n${limits}`,
    relay: limits,
  });
  t.after(site.close);
  const fetch = (path, init) => outcomeOf(site.client.fetch(`https://api.test${path}`, init));
  await fetch('/');
  return { ...site, held, seen, fetch };
}

const gauge = (service, name) => async () => (await service.metrics())[name];
const isEmpty = (service) => until(async () => (await service.metrics()).hpkit_buffered_bytes === 0);

function post(session, { url }, headers) {
  const path = new URL(url).pathname;
  return session.request({ ':method': 'POST', ':path': path, ...headers }).on('error', () => {});
}

test('downloads from an origin that pauses stay within twice the budget, small requests pass, and all arrive', async (t) => {
  const { gateway, relay, held, fetch } = await siteFor(t);
  const growths = [gateway, relay].map(growthOf);
  const downloads = times(30, () => fetch('/stall'));
  await until(() => held.length === 30);
  assert.ok((await settled(gauge(gateway, 'hpkit_buffered_bytes'))) <= BUDGET * MIB);
  assert.ok((await gauge(gateway, 'hpkit_requests_waiting')()) > 20);
  assert.deepEqual([await fetch('/'), await fetch('/', { chunked: true })], ['200 2', '200 2']);
  for (const response of held) response.end();
  assert.deepEqual(tally(await Promise.all(downloads)), { [`200 ${LONG.length}`]: 30 });
  for (const growth of growths) assert.ok(growth() < 2 * BUDGET, `${growth()} MiB`);
  await Promise.all([gateway, relay].map(isEmpty));
});

test("uploads and downloads through a relay and a gateway in one process take turns, and none is the client's fault", async (t) => {
  const origin = await startOrigin((request, response) => request.pipe(response));
  const port = await freePort();
  const more = `[relay]\nlisten = 0\nca = "ca.pem"\ngateways = { "/api" = "https://127.0.0.1:${port}" }\n${LIMITS}`;
  const node = await startGateway(
    gatewayConfig({ 'api.test': origin.url }, { more }).replace(/(?<=\[gateway\]\nlisten = )0/, port),
  );
  const client = createClient({ relay: `https://${node.addresses.relay}/api`, gateway: node.url, ca: certificates.ca });
  t.after(() => [client.close(), origin.close(), node.stop()]);
  const echo = () => outcomeOf(client.fetch('https://api.test/', { method: 'POST', body: LONG }));
  assert.deepEqual(tally(await Promise.all(times(12, echo))), { [`200 ${LONG.length}`]: 12 });
  await isEmpty(node);
});

test('new work that finds no turn gets 503 and not 408, before the origin sees it, and partial chunks count', async (t) => {
  const { gateway, client, held, seen, fetch } = await siteFor(t, { limits: `${LIMITS}request_timeout = "3s"` });
  const session = http2Session(t, gateway, { ca: certificates.ca, maxSessionMemory: 1000 });
  const [config] = await client.keys();
  const { value: start } = await (await sealChunkedRequest(config, ['x'])).message.getReader().read();
  const partial = Buffer.concat([start, Uint8Array.of(0x80, 0x10, 0, 0), LONG.subarray(0, MIB - 1)]);
  const growth = growthOf(gateway);
  const uploads = times(5, () => fetch('/slow', { method: 'POST', body: LONG }));
  await until(() => held.length > 0);
  const statuses = [];
  for (const stream of times(120, () => post(session, gateway, CHUNKED_TYPE))) {
    stream.write(partial);
    responseOf(stream).then(({ status }) => statuses.push(status), Object);
  }
  await until(() => statuses.length > 90);
  assert.deepEqual([new Set(statuses), await fetch('/')], [new Set([503]), '200 2']);
  assert.ok(growth() < 2 * BUDGET, `${growth()} MiB`);
  await until(async () => (await gauge(gateway, 'hpkit_requests_waiting')()) === 0);
  for (const response of held) response.end();
  const served = seen.filter((url) => url === '/slow').length;
  assert.deepEqual(tally(await Promise.all(uploads)), { '200 0': served, 'HTTP_STATUS 503': 5 - served });
  session.destroy();
  await isEmpty(gateway);
});

test("a response that is not taken is counted and logged, but outlasts a relay's own wait for its clients", async (t) => {
  const { gateway, relay, client, options } = await siteFor(t, { limits: '[limits]\nrequest_timeout = "1s"' });
  const [config] = await client.keys();
  const { message } = sealRequest(config, encodeBinaryRequest(get({ path: '/long' })));
  const ask = (url) => {
    const stream = post(http2Session(t, { url }, { ca: certificates.ca }), { url }, WHOLE_TYPE).end(message);
    return new Promise((resolve) => stream.on('response', () => resolve(stream)));
  };
  const [late] = await Promise.all([gateway.url, gateway.url, options.relay].map(ask));
  await sleep(2000);
  let length = 0;
  for await (const piece of late) length += piece.length;
  assert.ok(length > LONG.length);
  for (const [service, role] of [
    [relay, 'relay'],
    [gateway, 'gateway'],
  ]) {
    assert.equal((await service.event('response.dropped')).reason, 'unread');
    assert.equal((await service.metrics())[`hpkit_dropped_total{role="${role}",reason="response-unread"}`], 1);
  }
});

test('a response that finds no memory in time is not blamed on the origin', async (t) => {
  const { gateway, fetch } = await siteFor(t, { more: 'timeout = "2s"' });
  const outcomes = await Promise.all(times(12, () => fetch('/stall')));
  assert.ok(outcomes.every((outcome) => outcome.startsWith('504 ')));
  const metrics = await gateway.metrics();
  const dropped = metrics['hpkit_dropped_total{role="gateway",reason="response-memory"}'];
  const blamed = metrics['hpkit_origin_requests_total{origin="api.test",outcome="http_response_timeout"}'] ?? 0;
  assert.deepEqual(
    [dropped > 0, dropped + blamed, (await gateway.event('response.dropped')).reason],
    [true, 12, 'memory'],
  );
});
