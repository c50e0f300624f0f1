// When the add-on is used, and what is said when it is not.

import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { root } from '../support/bundle.js';
import { consumerFolder } from '../support/consumer.js';
import { runtime } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { addonFolder, launchers, loadBinding, run } from './support.js';

const versionIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;

const USE = `
  const key = suite.kem.generateKey();
  suite.open(key, suite.seal(key.publicKey, 'hello'));
  console.log([suite.kem, suite.kdf, suite.aead].filter(({ backend }) => backend.includes('hpkit-native')).length);`;
const project = consumerFolder();
const [program, requiring] = [join(project, 'main.js'), join(project, 'main.cjs')];
writeFileSync(program, `import { postQuantumSuite as suite } from 'hpkit';${USE}`);
writeFileSync(requiring, `const { postQuantumSuite: suite } = require('hpkit');${USE}`);

const installed = join(project, 'node_modules/hpkit-native');
const uninstall = () => rmSync(installed, { recursive: true, force: true });

/** `files` replace those of the real package. */
function install(files = {}, folder = installed) {
  uninstall();
  for (const name of ['package.json', 'hpkit-native.node']) cpSync(join(addonFolder, name), join(folder, name));
  for (const [name, content] of Object.entries(files)) {
    if (content === undefined) rmSync(join(folder, name));
    else writeFileSync(join(folder, name), content);
  }
}

function outcome(command = [process.execPath, program], options = {}) {
  const { status, stdout, stderr } = run(command, { cwd: project, ...options });
  const state = status === 0 ? { '3\n': 'used', '0\n': 'unused' }[stdout] : 'failed';
  return { state, stderr };
}

const USED = { state: 'used', stderr: '' };
const UNUSED = { state: 'unused', stderr: '' };
const withSetting = (HPKIT_NATIVE, command) => outcome(command, { env: { HPKIT_NATIVE } });

function assertOneWarning({ state, stderr }, pattern, expected = 'unused') {
  assert.equal(state, expected, stderr);
  const warnings = stderr.match(/\[HPKIT_NATIVE\].*/g) ?? [];
  assert.equal(warnings.length, 1, stderr);
  assert.match(warnings[0], pattern);
}

function assertRequiredInVain(pattern, command) {
  const { state, stderr } = withSetting('1', command);
  assert.equal(state, 'failed');
  assert.match(stderr, /HpkeError: HPKIT_NATIVE is 1, but/);
  assert.match(stderr, pattern);
}

test('the crate and both packages have one version', () => {
  assert.deepEqual([loadBinding().VERSION, versionIn(addonFolder)], [versionIn(root), versionIn(root)]);
});

for (const [name, launcher] of Object.entries(launchers())) {
  test(`${name} uses it when it is installed, and says nothing when it is not`, () => {
    install();
    for (const file of [program, requiring]) assert.deepEqual(outcome([...launcher, file]), USED);
    assert.deepEqual(withSetting('0', [...launcher, program]), UNUSED);
    uninstall();
    assert.deepEqual(outcome([...launcher, program]), UNUSED);
  });
}

test('Node 21, which has no process.getBuiltinModule, uses it', () => {
  install();
  assert.deepEqual(outcome([runtime('node21'), program]), USED);
});

test("Jest uses it from a test's own realm", () => {
  install();
  writeFileSync(
    join(project, 'realm.test.cjs'),
    `const { postQuantumSuite: suite } = require('hpkit');
    test('round trip', () => {
      const key = suite.kem.importPrivateKey(Buffer.alloc(32, 1));
      expect(suite.open(key, suite.seal(key.publicKey, Buffer.of(1, 2)))).toStrictEqual(Uint8Array.of(1, 2));
      expect(suite.kem.backend).toBe('hpkit-native');
    });`,
  );
  const { stdout, stderr } = run([process.execPath, runtime('jest'), '--json', '--runInBand'], { cwd: project });
  assert.equal(JSON.parse(stdout).numPassedTests, 1, stderr);
});

test('HPKIT_NATIVE=1 makes its absence an error, for the command too', () => {
  uninstall();
  assertRequiredInVain(/not installed beside hpkit/);
  const keygen = [process.execPath, join(project, 'node_modules/hpkit/dist/bin/hpkit.js'), 'keygen'];
  const { status, stdout, stderr } = run(keygen, { env: { HPKIT_NATIVE: '1' } });
  assert.deepEqual([status, stdout], [1, '']);
  assert.match(stderr, /^[^\n]*HPKIT_NATIVE is 1, but hpkit-native is not installed[^\n]*\n$/);
  install();
  assert.deepEqual(withSetting('1'), USED);
});

test('a setting from a file with CRLF is understood, and an unknown one gives a warning', () => {
  install();
  assert.deepEqual(withSetting('0\r'), UNUSED);
  assert.deepEqual(withSetting(''), USED);
  assertOneWarning(withSetting('off'), /neither 0 nor 1/, 'used');
});

const manifestOf = (version) => JSON.stringify({ version, main: 'index.js' });
const BROKEN = {
  'is for another system': [{ 'hpkit-native.node': 'not a library' }, /cannot be used/],
  'has no binary': [{ 'hpkit-native.node': undefined }, /cannot be used/],
  'is of another version': [{ 'package.json': manifestOf('9.9.9'), 'index.js': 'process.exit(7)' }, /version 9\.9\.9/],
  'has a binary of another version': [
    { 'package.json': manifestOf(versionIn(root)), 'index.js': "exports.VERSION = '0.0.1'" },
    /version 0\.0\.1/,
  ],
};

for (const [fault, [files, pattern]] of Object.entries(BROKEN)) {
  test(`one that ${fault} gives one warning and is not used`, () => {
    install(files);
    assertOneWarning(outcome(), pattern);
    assertRequiredInVain(pattern);
    assert.deepEqual(withSetting('0'), UNUSED);
  });
}

// Node's own builds have no FIPS provider, and with FIPS really on they can run no algorithm.
test('it is not used in FIPS mode', () => {
  install();
  const fips = join(project, 'fips.cjs');
  writeFileSync(fips, "require('node:crypto').getFips = () => 1;");
  assert.deepEqual(outcome([process.execPath, '--require', fips, program]), UNUSED);
  assertRequiredInVain(/FIPS mode/, [process.execPath, '--require', fips, program]);
});

test('it is never taken from the working folder, NODE_PATH or the home folder', () => {
  const elsewhere = scratchFolder();
  for (const place of ['node_modules/hpkit-native', '.node_modules/hpkit-native', 'native']) {
    install({}, join(elsewhere, place));
  }
  const env = { NODE_PATH: join(elsewhere, 'node_modules'), HOME: elsewhere };
  assert.deepEqual(outcome(undefined, { cwd: elsewhere, env }), UNUSED);
});

test('it is found through a link, as pnpm installs it', () => {
  uninstall();
  symlinkSync(addonFolder, installed, 'junction');
  assert.deepEqual(outcome(), USED);
});

test("Node's permissions leave it unused, and nothing throws", () => {
  install();
  const node26 = (...flags) => [runtime('node26'), '--permission', '--disable-warning=SecurityWarning', ...flags];
  const allButAddon = [program, join(project, 'package.json'), join(project, 'node_modules/hpkit'), root];
  assert.deepEqual(outcome([...node26(...allButAddon.map((path) => `--allow-fs-read=${path}`)), program]), UNUSED);
  assertOneWarning(outcome([...node26('--allow-fs-read=*'), program]), /cannot be used/);
  assert.deepEqual(outcome([...node26('--allow-fs-read=*', '--allow-addons'), program]), USED);
  assertOneWarning(outcome([process.execPath, '--no-addons', program]), /cannot be used/);
});

test('Deno is asked for no permission that it has not been given', () => {
  install();
  const audit = join(scratchFolder(), 'permissions.jsonl');
  const deno = (...flags) =>
    outcome([runtime('deno'), 'run', '--no-lock', ...flags, program], { env: { DENO_AUDIT_PERMISSIONS: audit } });
  assert.deepEqual(deno(), UNUSED);
  assert.equal(readFileSync(audit, 'utf8'), '');
  assertOneWarning(deno('--allow-read'), /--allow-ffi/);
  assert.deepEqual(deno('--allow-read', '--allow-ffi'), USED);
});

test('a bundle that has no file does not take it from the working folder', async () => {
  install();
  const options = { bundle: true, platform: 'node', format: 'cjs', write: false };
  const { outputFiles } = await build({ entryPoints: [program], ...options });
  assert.deepEqual(outcome([process.execPath, '--input-type=commonjs'], { input: outputFiles[0].text }), UNUSED);
});
