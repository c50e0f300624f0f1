// `hpkit seal --stream` and `open --stream` beside age, with and without the add-on: whole processes, in turns.
// Needs `npm run build:native`. TMPDIR chooses the file system, which needs room for four copies of the file.
//
//   node bench/stream.js [MiB, 1024] [rounds, 5]

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { executable } from '../test/support/cli.js';
import { findProgram } from '../test/support/programs.js';
import { scratchFolder } from '../test/support/scratch.js';
import { formatRatio, formatTime, tableHead, tableRow } from './support/measure.js';

const [mebibytes = 1024, rounds = 5] = process.argv.slice(2).map(Number);
const cwd = scratchFolder();

// With this set, Node reads a bundle of certificates at each start, which would hide hpkit's own share of one.
delete process.env.NODE_EXTRA_CA_CERTS;

const command =
  (program, args, HPKIT_NATIVE = '0') =>
  () =>
    execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe', env: { ...process.env, HPKIT_NATIVE } }).trim();
const hpkit = (line, native) => command(process.execPath, [executable, ...line.split(' ')], native);
const other = (name, line) => command(findProgram(name), line.split(' '));

/** Each command's milliseconds in each round. A first run of each is checked, and is not timed. */
function race(commands, count, checkOutput = () => {}) {
  const times = commands.map(() => []);
  for (let round = -1; round < count; round++) {
    for (const turn of commands.keys()) {
      const index = (round + 1 + turn) % commands.length;
      // Each run writes a new file, so that none pays for removing the last one's.
      rmSync(join(cwd, 'out'), { force: true });
      const start = performance.now();
      commands[index]();
      if (round < 0) checkOutput();
      else times[index].push(performance.now() - start);
    }
  }
  return times;
}

const block = randomBytes(2 ** 20);
for (let i = 0; i < mebibytes; i++) appendFileSync(join(cwd, 'plain'), block);
hpkit('keygen --kem X25519 -o key --public-out public')();
other('age-keygen', '-o identity')();
const recipient = other('age-keygen', '-y identity')();
hpkit('seal --stream --to public -o sealed plain')();
other('age', `-r ${recipient} -o aged plain`)();
// Otherwise the first contenders would share the disk with these files.
other('sync', 'plain sealed aged')();

function row(name, ownLine, ageLine, checkOutput) {
  const [plain, addon, age] = race([hpkit(ownLine), hpkit(ownLine, '1'), other('age', ageLine)], rounds, checkOutput);
  console.log(
    tableRow([name, ...[plain, addon, age].map(formatTime), formatRatio(age, plain), formatRatio(age, addon)]),
  );
}

console.log(
  `Node ${process.versions.node}, age ${other('age', '--version')()}, ${cpus().length} × ${cpus()[0].model}.`,
);
console.log("X25519 and ChaCha20-Poly1305 in both. A ratio is hpkit's speed over age's: the median and its quartiles.");
console.log(
  tableHead([
    `${mebibytes} MiB`,
    'hpkit, ms',
    'With the add-on, ms',
    'age, ms',
    'Over age',
    'Over age, with the add-on',
  ]),
);
for (const [place, to] of Object.entries({ 'a file': 'out', '/dev/null': '/dev/null' })) {
  const checkOutput = to === 'out' ? other('cmp', 'out plain') : undefined;
  row(`seal to ${place}`, `seal --stream --to public -o ${to} plain`, `-r ${recipient} -o ${to} plain`);
  row(`open to ${place}`, `open --stream --key key -o ${to} sealed`, `-d -i identity -o ${to} aged`, checkOutput);
}

const starts = race([hpkit('--version'), command(process.execPath, ['-e', '0'])], 6 * rounds);
console.log(tableHead(['Start', 'hpkit, ms', 'node -e 0, ms', "hpkit's time over Node's"]));
console.log(tableRow(['--version', ...starts.map(formatTime), formatRatio(...starts)]));
