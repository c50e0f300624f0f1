// Queries per CPU-second of the server, and latency, for hpkit's target and relay beside a target in Go.
// The Go target is test/system/odoh/go: net/http and crypto/hpke, with upstream sockets reused as hpkit reuses them.
// All have the same load generator and the same unbound behind them, and take turns in short rounds.
//
//   node bench/odoh.js [--rounds 5] [--seconds 2] [--kem X25519] [--http1] [--profile FOLDER]

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { findKem } from 'hpkit';
import { createCertificates } from '../dist/cli/odoh/certificates.js';
import { buildGoPeer, startRole, startUnbound } from '../test/support/odoh-peers.js';
import { formatRatio, median, tableHead, tableRow } from './support/measure.js';

const { values: options } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '2' },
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
const goTarget = await go.startTarget({ ...common, http1: options.http1 });
const target = await startRole(common, profiled('target'));
const relay = await startRole({ cert, key, ca, allow: [`127.0.0.1:${target.port}`] }, profiled('relay'));

const contenders = [
  { name: 'Go target', server: goTarget, target: goTarget.url, url: `${goTarget.url}/dns-query` },
  { name: 'hpkit target', server: target, target: target.url, url: `${target.url}/dns-query` },
  {
    name: 'hpkit relay',
    server: relay,
    target: target.url,
    url: `${relay.url}/proxy?targethost=127.0.0.1:${target.port}&targetpath=/dns-query`,
  },
];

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
console.log(tableHead(['Server', 'In flight', 'Queries per CPU-second', 'Against Go', 'Median, ms', '99th, ms']));
try {
  for (const contender of contenders) {
    for (let answered = 0, turns = 0; answered < WARM_UP && turns < 10; turns++) {
      answered += (await measure(contender, LOADS[0], 2)).answered;
    }
  }
  for (const load of LOADS) {
    const results = contenders.map(() => []);
    for (let round = 0; round < Number(options.rounds); round++) {
      for (const [i, contender] of contenders.entries()) {
        results[i].push(await measure(contender, load, Number(options.seconds)));
      }
    }
    const column = (i, field) => results[i].map((result) => result[field]);
    for (const [i, { name, server }] of contenders.entries()) {
      const ratio = server === target ? formatRatio(column(i, 'rate'), column(0, 'rate')) : '';
      const latencies = ['median', 'p99'].map((field) => median(column(i, field)).toFixed(2));
      console.log(
        tableRow([name, load.connections * load.depth, median(column(i, 'rate')).toFixed(0), ratio, ...latencies]),
      );
    }
  }
} finally {
  await Promise.all([relay, target, goTarget, unbound].map((server) => server.close()));
}
