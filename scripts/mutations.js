// Shows that the tests bite: breaks each safety check in turn, in a copy of the build, and expects a test to fail.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { root } from '../test/support/bundle.js';
import { scratchFolder } from '../test/support/scratch.js';

/**
 * Each file of test/mutations lists the mutations of one area, and arguments choose areas by name. A mutation is the
 * check, its file in dist/, the code and what replaces it, and the file in test/ that must notice.
 */
const named = process.argv.slice(2).map((area) => `${area}.js`);
const areas = named.length > 0 ? named : readdirSync(join(root, 'test/mutations'));
const lists = await Promise.all(areas.map((file) => import(`../test/mutations/${file}`)));
const MUTATIONS = lists.flatMap((list) => list.default);

function copyOfBuild() {
  const copy = scratchFolder();
  for (const name of ['package.json', 'dist', 'test']) {
    cpSync(join(root, name), join(copy, name), { recursive: true, filter: (path) => !path.endsWith('installed') });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  return copy;
}

const fileOf = (name) => `test/${name}.${existsSync(join(root, `test/${name}.slow.js`)) ? 'slow' : 'test'}.js`;

/** An orderly exit lets a test file end the servers that it has started. */
const EXIT_ON_SIGNAL = 'data:text/javascript,process.on("SIGTERM", () => process.exit(1))';

/** Stops at the first test that fails. A file that does not even load reports no test, and so does not count. */
async function runTests(cwd, name) {
  const args = ['--import', EXIT_ON_SIGNAL, '--test-reporter=tap', fileOf(name)];
  const child = spawn(process.execPath, args, {
    cwd,
    stdio: ['ignore', 'pipe', 'ignore'],
    timeout: 120_000,
    killSignal: 'SIGKILL',
  });
  let output = '';
  let failed;
  child.stdout.on('data', (chunk) => {
    output += chunk;
    failed ??= output.match(/^\s*not ok \d+ - (.*)\n/m)?.[1];
    if (failed) child.kill('SIGTERM');
  });
  const [status] = await once(child, 'close');
  return { status, failed };
}

let survivors = 0;

async function tryMutations(copy, tests) {
  if ((await runTests(copy, tests)).status !== 0) throw new Error(`${fileOf(tests)} fails with nothing broken`);
  for (const [check, module, code, replacement] of MUTATIONS.filter((mutation) => mutation.at(-1) === tests)) {
    const file = join(copy, `dist/${module}.js`);
    const original = readFileSync(file, 'utf8');
    const mutated = original.replace(code, replacement);
    if (mutated === original) throw new Error(`dist/${module}.js no longer has ${code}`);
    writeFileSync(file, mutated);
    const { failed } = await runTests(copy, tests);
    writeFileSync(file, original);
    console.log(failed ? `caught    ${check}, by "${failed}"` : `SURVIVED  ${check}`);
    if (!failed) survivors++;
  }
}

// Each core has its own copy of the build, and takes one test file after another.
const queue = [...new Set(MUTATIONS.map((mutation) => mutation.at(-1)))];
const copies = Array.from({ length: Math.min(availableParallelism(), 4) }, copyOfBuild);
await Promise.all(
  copies.map(async (copy) => {
    while (queue.length > 0) await tryMutations(copy, queue.shift());
  }),
);
console.log(`mutations: ${MUTATIONS.length - survivors} passed, ${survivors} failed`);
process.exitCode = survivors > 0 ? 1 : 0;
