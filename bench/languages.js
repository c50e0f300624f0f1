// Single-shot calls beside Go's crypto/hpke and the Rust crate hpke, each timed within its own process, in turns.

import { findKem } from 'hpkit';
import { PEERS, startDriver } from '../test/interop/drivers.js';
import { inputsFor, ownCall, rowName, singleShotRows } from './support/against-peers.js';
import { formatRatio, formatTime, tableHead, tableRow, timeSlice } from './support/measure.js';

const drivers = [await startDriver(PEERS.go), await startDriver(PEERS.rust, { optimized: true })];

console.log(`Node ${process.versions.node}`);
console.log(tableHead(['Call', 'hpkit, µs', 'Go, µs', 'Rust, µs', 'Cost beside Go', 'Cost beside Rust']));
for (const kem of ['X25519', 'P-256', 'MLKEM768-X25519', 'ML-KEM-768']) {
  const rows = singleShotRows(kem);
  const inputs = inputsFor(rows[0]);
  const calls = rows.map((row) => ownCall(row, inputs, false));
  const times = rows.map(() => [[], [], []]);
  for (const call of calls) await timeSlice(call, 300);
  for (let round = 0; round < 21; round++) {
    for (const [index, call] of calls.entries()) times[index][0].push(await timeSlice(call, 30));
    for (const [column, driver] of drivers.entries()) {
      const nanoseconds = await driver.askText('time', findKem(kem).id, rows[0].size, 300);
      for (const index of rows.keys()) times[index][column + 1].push(nanoseconds[index] / 1000);
    }
  }
  for (const [index, [own, ...peers]] of times.entries()) {
    console.log(
      tableRow([
        rowName(rows[index]),
        ...[own, ...peers].map(formatTime),
        ...peers.map((peer) => formatRatio(own, peer)),
      ]),
    );
  }
}
for (const driver of drivers) driver.stop();
