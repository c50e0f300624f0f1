// Queries per CPU-second of the server, and latency, for hpkit's target and relay beside two other targets:
// the crate doh-proxy, and one in Go. Needs Linux and `npm run build:native`.
// The Go target is test/system/odoh/go: net/http and crypto/hpke, with upstream sockets reused as hpkit reuses them.
// All have the same load generator and the same unbound behind them, and take turns in short rounds.
//
//   node bench/odoh.js [--rounds 5] [--seconds 1] [--kem X25519] [--http1] [--profile FOLDER]

import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { findKem } from 'hpkit';
import { createCertificates } from '../dist/cli/odoh/certificates.js';
import { startDohProxy } from '../test/support/doh-proxy.js';
import { buildGoPeer, startRole, startUnbound } from '../test/support/odoh-peers.js';
import { formatRatio, median, tableHead, tableRow } from './support/measure.js';

const { values: options } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '1' },
    kem: { type: 'string', default: 'X25519' },
    http1: { type: 'boolean', default: false },
    profile: { type: 'string' },
  },
});
/** Until about this many queries, V8's compiler takes a good part of the CPU time. */
const WARM_UP = 40_000;
const LOADS = [
  { connections: 4, depth: 16 },
  { connections: 1, depth: 1 },
];

const kem = findKem(options.kem);
const { ca, cert, key } = await createCertificates();
const go = await buildGoPeer();
const unbound = await startUnbound(['www.test. 300 A 192.0.2.1']);
const profiled = (name) =>
  options.profile ? ['--cpu-prof', `--cpu-prof-dir=${options.profile}`, `--cpu-prof-name=${name}.cpuprofile`] : [];
const common = { cert, key, kem: kem.id, upstream: unbound.address };

function startHpkit(name, settings, native) {
  process.env.HPKIT_NATIVE = native;
  return startRole(settings, profiled(name));
}

async function startRustTarget() {
  // It gets one thread, as hpkit has. Its default of 16 requests on a connection leaves no margin over the load's.
  const env = { ...process.env, TOKIO_WORKER_THREADS: '1' };
  const server = await startDohProxy({ ...common, optimized: true, flags: ['--max-concurrent', '100'], env });
  async function usage() {
    // The user and system times, in hundredths of a second (proc_pid_stat(5), fields 14 and 15).
    const fields = readFileSync(`/proc/${server.pid}/stat`, 'utf8').split(' ');
    return { cpu: (Number(fields[13]) + Number(fields[14])) / 100 };
  }
  return { ...server, usage };
}

const asTarget = (name, server) => ({ name, server, target: server.url, url: `${server.url}/dns-query` });

const goTarget = asTarget('Go target', await go.startTarget({ ...common, http1: options.http1 }));
// doh-proxy has X25519 alone.
const peers = kem === findKem('X25519') ? [goTarget, asTarget('doh-proxy', await startRustTarget())] : [goTarget];
const targets = [
  asTarget('hpkit target', await startHpkit('target', common, '0')),
  asTarget('hpkit target, with the add-on', await startHpkit('target-native', common, '1')),
];
const behind = targets[1].server;
const relay = await startHpkit('relay', { cert, key, ca, allow: [`127.0.0.1:${behind.port}`] }, '0');
const relayUrl = `${relay.url}/proxy?targethost=127.0.0.1:${behind.port}&targetpath=/dns-query`;
const contenders = [...peers, ...targets, { name: 'hpkit relay', server: relay, target: behind.url, url: relayUrl }];

async function measure({ server, target, url }, load, seconds) {
  const before = await server.usage();
  const result = await go.load({
    ...load,
    ca,
    target,
    url,
    seconds,
    kem: kem.id,
    http1: options.http1,
    name: 'www.test',
  });
  return { ...result, rate: result.answered / ((await server.usage()).cpu - before.cpu) };
}

console.log(`Node ${process.versions.node}, ${cpus()[0].model}, ${kem.name}, HTTP/${options.http1 ? '1.1' : '2'}`);
console.log("The relay's CPU time is its own; its latency includes the target's.");
const ratioHeads = peers.map(({ name }) => `Over ${name}`);
console.log(tableHead(['Server', 'In flight', 'Queries per CPU-second', ...ratioHeads, 'Median, ms', '99th, ms']));
try {
  for (const contender of contenders.slice(peers.length)) {
    for (let answered = 0, turns = 0; answered < WARM_UP && turns < 10; turns++) {
      answered += (await measure(contender, LOADS[0], 1)).answered;
    }
  }
  for (const load of LOADS) {
    const results = new Map(contenders.map((contender) => [contender, []]));
    for (let round = 0; round < Number(options.rounds); round++) {
      for (const contender of contenders) {
        results.get(contender).push(await measure(contender, load, Number(options.seconds)));
      }
    }
    const column = (contender, field) => results.get(contender).map((result) => result[field]);
    for (const contender of contenders) {
      const rates = column(contender, 'rate');
      const ratios = peers.map((peer) => (targets.includes(contender) ? formatRatio(rates, column(peer, 'rate')) : ''));
      const latencies = ['median', 'p99'].map((field) => median(column(contender, field)).toFixed(2));
      const inFlight = load.connections * load.depth;
      console.log(tableRow([contender.name, inFlight, median(rates).toFixed(0), ...ratios, ...latencies]));
    }
  }
} finally {
  await Promise.all([...contenders.map(({ server }) => server), unbound].map((server) => server.close()));
}
