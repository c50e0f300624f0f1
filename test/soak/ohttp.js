// Oblivious HTTP while keys roll: two gateways on one key store, behind one relay, under steady load.

import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'hpkit/ohttp/node';
import { gatewayConfig, startGateway, startOrigin, startRelay } from '../support/ohttp-site.js';
import { scratchFolder } from '../support/scratch.js';
import { certificates } from '../support/service.js';
import { figure, heading, latencies, promise, seconds } from './report.js';
import { ROLLOVER } from './site.js';

const RATE = 100;

async function startGateways(origin) {
  const keys = `store = '${join(scratchFolder(), 'keys.json')}'
profiles = [{ rollover = "${ROLLOVER}ms", expiration = "${2 * ROLLOVER}ms", ttl = "1s" }]`;
  const files = { 'master.key': `soak ${randomBytes(32).toString('hex')}\n` };
  const start = (workers) =>
    startGateway(
      gatewayConfig({ 'api.test': origin.url }, { top: `workers = ${workers}`, keys, more: 'replay = true' }),
      files,
    );
  return [await start(1), await start(2)];
}

/** Each request has a number, which the origin must see once and send back. */
async function send(client, number) {
  const response = await client.fetch(`https://api.test/${number}`, { method: 'POST', body: `${number}` });
  if (!response.ok) return `status ${response.status}`;
  return (await response.text()) === `${number}` ? 'right' : 'wrong';
}

/** Each client has two senders, which wait for their answers. So a slow machine sends less, and builds no queue. */
async function sendSteadily(clients, duration) {
  const results = [];
  const senders = [...clients, ...clients];
  const end = performance.now() + duration;
  let sent = 0;
  async function sendInTurn(client) {
    for (let at = performance.now(); at < end; at = performance.now()) {
      const pause = sleep((1000 * senders.length) / RATE);
      const outcome = await send(client, sent++).catch(({ code }) => code);
      results.push({ outcome, took: performance.now() - at });
      await pause;
    }
  }
  await Promise.all(senders.map(sendInTurn));
  return results;
}

export async function runOhttp({ calm }) {
  heading(`Oblivious HTTP: keys roll every ${seconds(ROLLOVER)}, at up to ${RATE} requests a second`);
  const seen = [];
  const origin = await startOrigin((request, response) => seen.push(request.url) && request.pipe(response));
  const [a, b] = await startGateways(origin);
  const relay = await startRelay({ '/a': a.url, '/b': b.url });
  // The strictest clients: each asks one node with the keys of the other, and no refusal makes it fetch keys.
  const clientOf = (path, { url }, chunked) =>
    createClient({ relay: relay.url + path, gateway: url, ca: certificates.ca, refetch: false, chunked });
  const clients = [false, true].flatMap((chunked) => [clientOf('/a', b, chunked), clientOf('/b', a, chunked)]);
  const generation = async () => (await a.metrics())['hpkit_key_generation{profile="default"}'];

  const first = await generation();
  const results = await sendSteadily(clients, calm);
  const rollovers = (await generation()) - first;
  const failures = results.map(({ outcome }) => outcome).filter((outcome) => outcome !== 'right');
  figure(
    'requests',
    `${results.length}, of which failed: ${failures.length > 0 ? `${failures.length} (${[...new Set(failures)]})` : 'none'}`,
  );
  figure('latency', latencies(results.map(({ took }) => took)));
  promise(`keys rolled over (${rollovers} times)`, rollovers >= Math.max(Math.floor(calm / ROLLOVER) - 1, 1));
  promise('no request failed', results.length > 0 && failures.length === 0);
  promise('the origin saw each request once', seen.length === results.length && new Set(seen).size === seen.length);

  for (const client of clients) client.close();
  const exits = await Promise.all([a, b, relay].map((service) => service.stop()));
  origin.close();
  promise(
    'the gateways and their relay ended with status 0',
    exits.every(({ status }) => status === 0),
  );
}
