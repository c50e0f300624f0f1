// Every check of the add-on. Needs Rust, the build, `npm ci --prefix test/runtimes/installed`, and what interop needs.

import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { runtime } from '../test/support/runtimes.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function step(title, program, args) {
  console.log(`\n-- ${title} (at ${process.uptime().toFixed(0)} s)`);
  const { status, error } = spawnSync(program, args, { stdio: 'inherit', env: { ...process.env, HPKIT_NATIVE: '1' } });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

const filesIn = (folder, ending) =>
  readdirSync(`test/${folder}`)
    .filter((name) => name.endsWith(ending))
    .map((name) => `test/${folder}/${name}`);
const tests = (...files) => [
  '--test',
  '--test-timeout=1200000',
  '--test-concurrency=2',
  '--test-reporter=spec',
  ...files,
];
const crate = ['--manifest-path', 'native/Cargo.toml'];

const vectorsAndRefusals = [
  ...['vectors', 'properties', 'keys', 'bad-messages'].map((name) => `test/hpke/${name}.test.js`),
  ...filesIn('ecdh', '.test.js'),
];

step('rustfmt', 'cargo', ['fmt', ...crate, '--check']);
step('build and pack', process.execPath, ['scripts/build-native.js', '--pack']);
// In the release profile clippy shares the build's AWS-LC, which takes minutes to compile.
step('clippy', 'cargo', ['clippy', ...crate, '--release', '--locked', '--', '--deny', 'warnings']);
step('its own checks', process.execPath, tests(...filesIn('native', '.check.js')));
step(
  "hpkit's tests on it",
  process.execPath,
  tests(
    ...vectorsAndRefusals,
    ...['arguments', 'counter', 'replies'].map((name) => `test/hpke/${name}.test.js`),
    ...filesIn('stream', '.test.js'),
    'test/odoh/vectors.test.js',
    'test/system/service/workers.test.js',
  ),
);
step('the vectors on it, in Node 26', runtime('node26'), tests('test/hpke/vectors.test.js'));
step('interop on it', process.execPath, tests(...filesIn('interop', '.check.js')));
