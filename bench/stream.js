// `hpkit seal --stream` and `open --stream` beside age, and `hpkit --version` beside `node -e 0`: whole processes, in turns.
// Usage: node bench/stream.js [MiB, 1024] [rounds, 7]. TMPDIR chooses the file system, which needs room for four copies.

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { executable } from '../test/support/cli.js';
import { findProgram } from '../test/support/programs.js';
import { scratchFolder } from '../test/support/scratch.js';
import { formatRatio, formatTime, tableHead, tableRow } from './support/measure.js';

const [mebibytes = 1024, rounds = 7] = process.argv.slice(2).map(Number);
const cwd = scratchFolder();

// With this set, Node reads a bundle of certificates at each start, which would hide hpkit's own share of one.
delete process.env.NODE_EXTRA_CA_CERTS;

const run = ([program, ...args]) => execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();
const hpkit = (line) => [process.execPath, executable, ...line.split(' ')];
const age = (line) => [findProgram('age'), ...line.split(' ')];

/** Milliseconds. Each run writes a new file, so that none pays for removing the last one's. */
function time(command) {
  rmSync(join(cwd, 'out'), { force: true });
  const start = performance.now();
  run(command);
  return performance.now() - start;
}

function race(name, commands, count, checkOutput = () => {}) {
  const times = commands.map(() => []);
  for (const command of commands) {
    time(command);
    checkOutput();
  }
  for (let round = 0; round < count; round++) {
    for (const index of round % 2 ? [1, 0] : [0, 1]) times[index].push(time(commands[index]));
  }
  console.log(tableRow([name, ...times.map(formatTime), formatRatio(...times)]));
}

const block = randomBytes(2 ** 20);
for (let i = 0; i < mebibytes; i++) appendFileSync(join(cwd, 'plain'), block);
run(hpkit('keygen --kem X25519 -o key --public-out public'));
run([findProgram('age-keygen'), '-o', 'identity']);
const recipient = run([findProgram('age-keygen'), '-y', 'identity']);

const sealing = (own, other) => [
  hpkit(`seal --stream --to public -o ${own} plain`),
  age(`-r ${recipient} -o ${other} plain`),
];
const opening = (to) => [hpkit(`open --stream --key key -o ${to} sealed`), age(`-d -i identity -o ${to} aged`)];
sealing('sealed', 'aged').forEach(run);
// Otherwise the first contenders would share the disk with these files.
run(['sync', 'plain', 'sealed', 'aged']);

console.log(`Node ${process.version}, age ${run(age('--version'))}, ${cpus().length} × ${cpus()[0].model}.`);
console.log(
  "X25519 and ChaCha20-Poly1305 in both. Medians; a ratio is hpkit's time over the other's, with its quartiles.",
);
console.log(tableHead([`${mebibytes} MiB`, 'hpkit, ms', 'age, ms', 'Ratio']));
race('seal to a file', sealing('out', 'out'), rounds);
race('open to a file', opening('out'), rounds, () => run(['cmp', 'out', 'plain']));
race('seal to /dev/null', sealing('/dev/null', '/dev/null'), rounds);
race('open to /dev/null', opening('/dev/null'), rounds);

console.log(tableHead(['Start', 'hpkit, ms', 'node -e 0, ms', 'Ratio']));
race('--version', [hpkit('--version'), [process.execPath, '-e', '0']], 6 * rounds);
