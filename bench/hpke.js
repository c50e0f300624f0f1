// hpkit on Node, with and without the add-on, beside the npm packages.
//
// Usage: node bench/hpke.js [SECTION…] [--chart FILE]
// The sections are reused, first-time, in-flight, start and overhead (the default), and memory.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { root } from '../test/support/bundle.js';
import { bareCalls } from './support/bare-calls.js';
import { barChart } from './support/chart.js';
import { installPeers, PEERS_FOLDER } from './support/install-peers.js';
import { formatRatio, formatTime, interleave, median, tableHead, tableRow } from './support/measure.js';
import { PEER_SUITES } from './support/peer-suites.js';
import { CONTEXT_ROWS, FIRST_TIME, inputsFor, ownCall, race, rowsOf } from './support/race.js';

const KEMS = ['X25519', 'P-256', 'MLKEM768-X25519', 'ML-KEM-768'];
const IN_FLIGHT = 64;

/** A copy of what ships. It reads HPKIT_NATIVE once, at its first use, so two copies can differ in one process. */
function loadCopy(setting) {
  const require = createRequire(`${root}/package.json`);
  for (const file of Object.keys(require.cache)) if (/[\\/]dist[\\/]cjs[\\/]/.test(file)) delete require.cache[file];
  process.env.HPKIT_NATIVE = setting;
  const hpkit = require('hpkit');
  return { ...hpkit, hasAddon: hpkit.HKDF_SHA256.backend.includes('hpkit-native') };
}

const { values: flags, positionals } = parseArgs({ options: { chart: { type: 'string' } }, allowPositionals: true });
const versions = installPeers();
const { peers } = await import('./peers/index.js');
const [plain, withAddon] = [loadCopy('0'), loadCopy('')];
const copies = withAddon.hasAddon ? [plain, withAddon] : [plain];
const ownColumns = (...names) => names.slice(0, copies.length);

async function printRaces(rows, options) {
  const times = [...ownColumns('hpkit', 'With add-on'), ...peers.map(({ name }) => name)].map((name) => `${name}, µs`);
  console.log(tableHead(['Call', ...times, ...ownColumns('Speed', 'Speed with add-on')]));
  const results = [];
  for (const row of rows) {
    const result = await race(copies, peers, row, options);
    const ratios = result.own.map((own) => formatRatio(result.best, own));
    console.log(tableRow([row.name, ...[...result.own, ...result.peers].map(formatTime), ...ratios]));
    results.push({ ...row, ...result });
  }
  return results;
}

async function reused() {
  const results = await printRaces([...rowsOf(KEMS, ['seal', 'open']), ...CONTEXT_ROWS]);
  if (!flags.chart) return;
  const groups = results
    .filter(({ operation }) => operation === 'seal')
    .map(({ kem, own, best }) => ({ name: kem, values: [own[1], own[0], best].map((times) => 1e6 / median(times)) }));
  const title = `Seals per second: 1 KiB, a reused key, one call at a time, Node ${Number.parseInt(process.versions.node, 10)}`;
  writeFileSync(flags.chart, barChart(title, ['hpkit with the add-on', 'hpkit', 'the fastest npm peer'], groups));
}

const runNode = (source, { cwd = root, native = '0', args = [] } = {}) =>
  execFileSync(process.execPath, [...args, '--no-warnings', '--input-type=module', '-e', source], {
    cwd,
    env: { ...process.env, HPKIT_NATIVE: native },
    stdio: 'pipe',
    encoding: 'utf8',
  });

function timeStart(source, options) {
  return Number(
    runNode(`const start = performance.now(); ${source}; console.log(String(performance.now() - start))`, options),
  );
}

/** Import, key generation and the first seal, each in a new process. */
function start() {
  const names = [...ownColumns('hpkit', 'With add-on'), ...peers.map(({ name }) => name)];
  console.log(tableHead(['Suite', ...names.map((name) => `${name}, ms`)]));
  for (const { name, own, ...others } of PEER_SUITES) {
    const ownSource = `const m = await import('hpkit'), suite = ${own}; suite.seal(suite.kem.generateKey().publicKey, new Uint8Array(1))`;
    const peerStart = ({ modules, suite, firstSeal }) => {
      const imports = Object.entries(modules).map(([alias, module]) => `const ${alias} = await import('${module}');`);
      return () => timeStart(`${imports.join('')} const suite = ${suite}; ${firstSeal}`, { cwd: PEERS_FOLDER });
    };
    // The first configuration that this Node can run is the one that loads the least.
    const firstWorking = (configurations) => configurations.map(peerStart).find(works);
    const contenders = [
      ...ownColumns('0', '1').map((native) => () => timeStart(ownSource, { native })),
      ...peers.map((peer) => firstWorking(others[peer.name])),
    ];
    const times = contenders.map(() => []);
    for (let round = 0; round < 11; round++) for (const [i, run] of contenders.entries()) times[i].push(run());
    console.log(tableRow([name, ...times.map(formatTime)]));
  }
}

function works(run) {
  try {
    return run() > 0;
  } catch {
    return false;
  }
}

/** What the checks and copies add to the same calls of `node:crypto`, and what a promise adds to that. */
async function overhead() {
  console.log(tableHead(['Call', 'hpkit, over the bare calls', 'Asynchronous, over synchronous']));
  for (const row of rowsOf(['X25519'], ['seal', 'open'])) {
    const inputs = inputsFor(plain, row);
    const calls = [bareCalls(inputs.message)[row.operation], ownCall(row, inputs, false), ownCall(row, inputs, true)];
    const [bare, synchronous, asynchronous] = await interleave(calls, { rounds: 31, milliseconds: 15 });
    console.log(tableRow([row.name, formatRatio(synchronous, bare), formatRatio(asynchronous, synchronous)]));
  }
}

function memory() {
  console.log(tableHead(['Single-shot seals', 'Resident, MiB', 'Heap, MiB']));
  const source = `
    import { classicSuite as suite } from 'hpkit';
    const { publicKey } = suite.kem.generateKey();
    const message = new Uint8Array(1024);
    for (let count = 1; count <= 1e6; count++) {
      suite.seal(publicKey, message);
      if (count % 25e4 > 0) continue;
      gc();
      const { rss, heapUsed } = process.memoryUsage();
      console.log('|', [count, (rss / 2 ** 20).toFixed(0), (heapUsed / 2 ** 20).toFixed(1)].join(' | '), '|');
    }`;
  console.log(runNode(source, { args: ['--expose-gc'] }).trimEnd());
}

const SECTIONS = {
  reused,
  'first-time': () => printRaces(rowsOf(KEMS, FIRST_TIME)),
  'in-flight': () => printRaces(rowsOf(KEMS, ['seal', 'open']), { inFlight: IN_FLIGHT, rounds: 5 }),
  start,
  overhead,
  memory,
};
const chosen = positionals.length > 0 ? positionals : Object.keys(SECTIONS).filter((name) => name !== 'memory');
if (!chosen.every((name) => Object.hasOwn(SECTIONS, name)))
  throw new Error(`the sections are ${Object.keys(SECTIONS).join(', ')}`);
if (flags.chart && !withAddon.hasAddon) throw new Error('the chart needs the add-on: run npm run build:native');

console.log(
  `Node ${process.versions.node}, OpenSSL ${process.versions.openssl}, ${cpus().length} × ${cpus()[0].model}.`,
);
console.log(versions);
if (!withAddon.hasAddon) console.log('The add-on is not built, so its columns are left out.');
console.log(
  "Times are medians. Speed is the fastest peer's time over hpkit's: the median of the rounds, with its quartiles.",
);
for (const name of chosen) {
  console.log(`\n## ${name}`);
  await SECTIONS[name]();
}
