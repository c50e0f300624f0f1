// Single-shot calls of 1 KiB beside Go's crypto/hpke and the Rust crate hpke, with and without the add-on.
// Each contender is timed inside a process of its own, and they take turns. Needs `npm run build:native`.
//
//   node bench/languages.js [rounds, 21]

import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { findKem } from 'hpkit';
import { PEERS, startDriver } from '../test/interop/drivers.js';
import { formatRatio, formatTime, tableHead, tableRow } from './support/measure.js';

const [rounds = 21] = process.argv.slice(2).map(Number);
const SIZE = 1024;
const CALLS_PER_TURN = 300;
const KEMS = ['X25519', 'P-256', 'MLKEM768-X25519', 'ML-KEM-768'];

const program = fileURLToPath(new URL('../test/interop/timing-driver.js', import.meta.url));
const hpkit = { name: 'hpkit', build: () => [process.execPath, program] };
const drivers = {
  plain: await startDriver(hpkit, { env: { HPKIT_NATIVE: '0' } }),
  addon: await startDriver(hpkit, { env: { HPKIT_NATIVE: '1' } }),
  go: await startDriver(PEERS.go),
  rust: await startDriver(PEERS.rust, { optimized: true }),
};
const names = Object.keys(drivers);

/** For seal and for open, each contender's microseconds in each round. */
async function race(kem) {
  const times = [0, 1].map(() => Object.fromEntries(names.map((name) => [name, []])));
  for (let round = 0; round < rounds; round++) {
    for (const turn of names.keys()) {
      const name = names[(round + turn) % names.length];
      const nanoseconds = await drivers[name].askText('time', kem.id, SIZE, CALLS_PER_TURN);
      for (const [call, each] of nanoseconds.entries()) times[call][name].push(each / 1000);
    }
  }
  return times;
}

// V8 compiles the shared code anew for each KEM that it meets, so it meets them all before any is timed.
for (let pass = 0; pass < 3; pass++) {
  for (const { id } of KEMS.map(findKem)) {
    await Promise.all([drivers.plain, drivers.addon].map((driver) => driver.askText('time', id, SIZE, 1500)));
  }
}

const rows = [];
for (const kem of KEMS) {
  const [seal, open] = await race(findKem(kem));
  rows.push([`${kem} seal`, seal], [`${kem} open`, open]);
}
for (const name of names) drivers[name].stop();

console.log(`Node ${process.versions.node}, ${cpus()[0].model}. 1 KiB, HKDF-SHA256, AES-128-GCM.`);
console.log(tableHead(['Call', 'hpkit, µs', 'With the add-on, µs', 'Go, µs', 'Rust, µs']));
for (const [call, times] of rows) console.log(tableRow([call, ...names.map((name) => formatTime(times[name]))]));

console.log("\nhpkit's speed over the other's: the median of the rounds, with its quartiles.");
console.log(tableHead(['Call', 'Over Go', 'Over Go, with the add-on', 'Over Rust', 'Over Rust, with the add-on']));
for (const [call, { plain, addon, go, rust }] of rows) {
  console.log(tableRow([call, ...[go, rust].flatMap((peer) => [formatRatio(peer, plain), formatRatio(peer, addon)])]));
}
