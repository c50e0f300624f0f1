// What real networks do: a slow link, a connection that goes silent, a relay that dies, and a name that moves.

import { randomInt } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'hpkit/odoh/node';
import { startLink } from '../support/odoh-links.js';
import { scratchFolder } from '../support/scratch.js';
import {
  addressOf,
  certificates,
  SERVICE_NAME,
  startResolver,
  startService,
  TLS_TABLE,
  writeConfig,
} from '../support/service.js';
import { allRight, figure, heading, promise, seconds, showQueries } from './report.js';

const ROUND_TRIP = 100;
const BURST = 250;
const ANSWERED = 'hpkit_requests_total{role="target",kind="odoh",status="200"}';

let sent = 0;

async function ask(client) {
  const name = `n${sent++}.soak.example`;
  const at = performance.now();
  const outcome = await client.resolve(name).then(
    ({ values }) => (values.join() === addressOf(name) ? 'right' : 'wrong'),
    ({ code }) => code,
  );
  return { outcome, took: performance.now() - at };
}

/** Sends 20 queries a second while `work` runs, and for a second on either side. None may fail. */
async function underLoad(client, work) {
  await client.configs();
  const pending = [];
  const timer = setInterval(() => pending.push(ask(client)), 50);
  await sleep(1000);
  await work();
  await sleep(1000);
  clearInterval(timer);
  const queries = await Promise.all(pending);
  client.close();
  showQueries(queries);
  figure('slowest query', seconds(Math.max(...queries.map(({ took }) => took))));
  promise('no query failed', allRight(queries));
}

async function slowLink({ target, startRelay, clientOf }) {
  heading(`${BURST} queries at once, over two links with a round trip of ${ROUND_TRIP} ms each`);
  const far = await startLink(target.port('target'), { delay: ROUND_TRIP / 2 });
  const relay = await startRelay(`127.0.0.1:${far.port}`);
  const near = await startLink(relay.port('relay'), { delay: ROUND_TRIP / 2 });
  const client = clientOf(near.url, far.url);
  await ask(client);
  const queries = await Promise.all(Array.from({ length: BURST }, () => ask(client)));
  showQueries(queries);
  promise('no query failed', allRight(queries));
  for (const each of [client, near, far]) each.close();
}

async function silentConnections({ target, startRelay, clientOf }, { outage }) {
  const far = await startLink(target.port('target'));
  const near = await startLink((await startRelay(`127.0.0.1:${far.port}`)).port('relay'));
  for (const [hop, link] of Object.entries({ "relay's": far, "client's": near })) {
    heading(`The ${hop} connection goes silent`);
    await underLoad(clientOf(near.url, far.url), async () => {
      const before = link.connections;
      link.silence();
      await sleep(outage);
      promise('a new connection took its place', link.connections > before);
    });
  }
  for (const link of [near, far]) link.close();
}

async function deadRelay({ target, startRelay, clientOf }, { outage }) {
  heading('One of two relays is killed');
  const relays = await Promise.all([1, 2].map(() => startRelay(target.addresses.target)));
  const urls = relays.map(({ addresses }) => `https://${addresses.relay}`);
  await underLoad(clientOf(urls, `https://${target.addresses.target}`), async () => {
    const served = Object.keys(await relays[0].metrics()).some((series) => series.includes('status="200"'));
    promise('the client was using that relay', served);
    await relays[0].stop('SIGKILL');
    await sleep(outage);
  });
}

async function movedName({ target, startTarget, startRelay, clientOf }) {
  heading("The target's name moves to another node, while the old node keeps running");
  const port = target.port('target');
  const address = `127.${randomInt(1, 255)}.${randomInt(1, 255)}.2`;
  const next = await startTarget(`${address}:${port}`);
  const HOSTS_FILE = join(scratchFolder(), 'hosts.json');
  function pointAt(host) {
    writeFileSync(`${HOSTS_FILE}.new`, JSON.stringify({ [SERVICE_NAME]: host }));
    renameSync(`${HOSTS_FILE}.new`, HOSTS_FILE);
  }
  pointAt('127.0.0.1');
  const nodeArgs = ['--import', new URL('hosts-file.js', import.meta.url).href];
  const relay = await startRelay(`${SERVICE_NAME}:${port}`, { nodeArgs, env: { HOSTS_FILE } });
  const addresses = { [SERVICE_NAME]: ['127.0.0.1'] };
  const answeredBy = async (node) => (await node.metrics())[ANSWERED] ?? 0;

  await underLoad(
    clientOf(`https://${relay.addresses.relay}`, `https://${SERVICE_NAME}:${port}`, { addresses }),
    async () => {
      pointAt(address);
      const moved = performance.now();
      while ((await answeredBy(next)) < 5 && performance.now() - moved < 75_000) await sleep(100);
      promise(`the relay followed (${seconds(performance.now() - moved)})`, (await answeredBy(next)) >= 5);
      const before = await answeredBy(target);
      await sleep(500);
      promise('the old node got no more queries', (await answeredBy(target)) === before);
    },
  );
}

export async function runNetwork(pace) {
  const upstream = await startResolver();
  const services = [];
  async function start(toml, options) {
    const service = await startService(writeConfig(`${TLS_TABLE}[admin]\nlisten = 0\n${toml}`), options);
    services.push(service);
    return service;
  }
  const folder = dirname(writeConfig(''));
  const startTarget = (listen) =>
    start(`[keys]\nstore = '${folder}/keys.json'\nmaster_key_file = '${folder}/master.key'
[target]\nlisten = "${listen}"\nupstreams = "${upstream.address}"`);
  // Only the relay behind the moved name gets the shorter age, which would otherwise hide a silent connection.
  const startRelay = (allowed, options) =>
    start(
      `[relay]\nlisten = 0\nallow = "${allowed}"\nca = "ca.pem"\n[limits]\nconnection_age = "${options ? pace.age : '1m'}"`,
      options,
    );
  const clientOf = (relay, target, options) => createClient({ relay, target, ca: certificates.ca, ...options });

  const site = { target: await startTarget('127.0.0.1:0'), startTarget, startRelay, clientOf };
  for (const phase of [slowLink, silentConnections, deadRelay, movedName]) await phase(site, pace);
  await Promise.all(services.map((service) => service.stop()));
}
