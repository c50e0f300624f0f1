// Rollover alone, and then each fault in turn, under steady load.

import { setTimeout as sleep } from 'node:timers/promises';
import { listKeys } from 'hpkit/keyring';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { queryFor } from '../support/dns.js';
import { SERVICE_NAME, startResolver } from '../support/service.js';
import { until } from '../support/until.js';
import { allRight, heading, promise, seconds, showQueries } from './report.js';
import { ROLLOVER } from './site.js';
import { RATE, startSteadyLoad } from './steady-load.js';

/** Waits for what should come about by itself, and shows how long it took. */
async function expect(text, look) {
  const start = performance.now();
  const kept = await until(async () => (await look()) || sleep(20)).then(Boolean, () => false);
  promise(`${text} (${seconds(performance.now() - start)})`, kept);
}

/** Whether 30 queries in a row, all sent from now on, have been answered. */
function recovery(load) {
  const now = performance.now();
  return () => {
    const latest = load.results.slice(-30);
    return latest.every(({ at }) => at > now) && allRight(latest);
  };
}

const generationAt = async ({ service }) => (await service.metrics())['hpkit_key_generation{profile="default"}'];

async function isListed({ relay }, node) {
  const server = { host: '127.0.0.1', port: relay.port('discovery') };
  const { bytes, records } = await exchangeDns(server, queryFor(SERVICE_NAME), { timeout: 2000 });
  return records.some(({ dataStart, end }) => bytes.subarray(dataStart, end).join('.') === node.host);
}

async function rollOver(site, load, { calm }) {
  heading(`Keys roll every ${seconds(ROLLOVER)}, at ${RATE} queries a second`);
  const start = performance.now();
  const first = await generationAt(site.nodes[0]);
  await sleep(calm);
  const rollovers = (await generationAt(site.nodes[0])) - first;
  const queries = await load.since(start);
  showQueries(queries);
  promise(`keys rolled over (${rollovers} times)`, rollovers >= calm / ROLLOVER / 2);
  promise('no query failed', allRight(queries));
}

async function killNode(site, load, { outage }) {
  heading(`A node is killed, and started again after ${seconds(outage)}`);
  const [a] = site.nodes;
  const start = performance.now();
  await a.service.stop('SIGKILL');
  const killed = performance.now();
  await Promise.all([expect('discovery left it out', async () => !(await isListed(site, a))), sleep(outage)]);
  await site.restart(a);
  await Promise.all([
    expect('it answered again', recovery(load)),
    expect('discovery listed it again', () => isListed(site, a)),
  ]);
  const queries = await load.since(start);
  showQueries(queries);
  promise('no query to the other node failed', allRight(queries.filter(({ route }) => route === 'b')));
  const rerouted = queries.filter(({ route, at }) => route === 'either' && at > killed + 500);
  promise('the relay turned to the other address of a name with two', allRight(rerouted));
}

async function crashDatabase(site, load, { outage }) {
  heading(`The database crashes, and is started again after ${seconds(outage)}`);
  const start = performance.now();
  await site.postgres.stop({ crash: true });
  await sleep(outage);
  const during = await Promise.all(site.nodes.map(({ service }) => service.metrics()));
  const told = (metrics) =>
    metrics.hpkit_key_store_healthy === 0 && metrics['hpkit_key_rollover_failures_total{profile="default"}'] > 0;
  promise('both nodes showed the outage and the failed rollover', during.every(told));
  const stuck = Math.max(...(await Promise.all(site.nodes.map(generationAt))));
  await site.postgres.start();
  await expect('keys rolled again', async () => Math.min(...(await Promise.all(site.nodes.map(generationAt)))) > stuck);
  const queries = await load.since(start);
  showQueries(queries);
  promise('no query failed', allRight(queries));
}

async function stopUpstream(site, load, { outage }) {
  heading(`The first upstream stops, and is started again after ${seconds(outage)}`);
  const [first] = site.upstreams;
  const start = performance.now();
  first.close();
  await Promise.all([expect('the second took over', recovery(load)), sleep(outage)]);
  const again = await startResolver(...first.address.split(':'));
  site.upstreams[0] = again;
  await expect('the first was used again', () => again.queries > 20);
  showQueries(await load.since(start));
}

async function audit(site, load, services) {
  heading('In all');
  showQueries(load.results);
  promise('no answer was wrong', !load.results.some(({ outcome }) => outcome === 'wrong'));
  promise('no query failed at the node that lived', allRight(load.results.filter(({ route }) => route === 'b')));
  promise('no node refused a published key', !load.results.some(({ outcome }) => outcome === 'UNKNOWN_KEY'));
  const creators = new Map();
  for (const { generation, creator } of [...services].flatMap((service) => service.events('keys.rolled_over'))) {
    creators.set(generation, new Set(creators.get(generation)).add(creator));
  }
  const ids = [...creators.keys()].sort((x, y) => x - y);
  const isOneSeries = ids.every((id, i) => id === ids[0] + i && creators.get(id).size === 1);
  promise(`generations went up by one, each with one creator (${ids.length} of them)`, ids.length > 0 && isOneSeries);
  const { generations } = (await listKeys(site.store)).profiles[0];
  const isKept = ({ generation, creator }) => creators.get(generation)?.has(creator) ?? true;
  promise('the store lost none of them', generations.at(-1).generation >= ids.at(-1) && generations.every(isKept));
}

export async function runFaults(site, pace) {
  const services = new Set();
  const load = startSteadyLoad(site);
  try {
    for (let round = 0; round < pace.rounds; round++) {
      for (const phase of [rollOver, killNode, crashDatabase, stopUpstream]) {
        for (const { service } of site.nodes) services.add(service);
        await phase(site, load, pace);
      }
    }
  } finally {
    await load.stop();
  }
  await audit(site, load, services);
}
