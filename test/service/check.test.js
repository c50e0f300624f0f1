import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/bundle.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeConfig } from '../support/service.js';

const example = readFileSync(join(root, 'examples/odoh.toml'), 'utf8');

const deadDatabase = createServer((socket) => socket.destroy())
  .listen(0, '127.0.0.1')
  .unref();
await once(deadDatabase, 'listening');
const url = `postgres://hpkit:hunter2@127.0.0.1:${deadDatabase.address().port}/hpkit`;
const withDatabase = writeConfig(example.replace('"keys.json"', `"${url}"`));

test('--check lists the listeners and makes no file, or ends with status 1', async () => {
  const path = writeConfig(example);
  const before = readdirSync(dirname(path));
  const good = await runCli(['odoh', 'serve', '--check', path]);
  assert.deepEqual([good.status, good.stderr, readdirSync(dirname(path))], [0, '', before]);
  assert.match(good.stdout, /is valid\n +target +127\.0\.0\.1:8443\n/);

  const bad = await runCli(['odoh', 'serve', writeConfig(example, { 'keys.json': '{' }), '--check']);
  assert.deepEqual([bad.status, bad.stdout], [1, '']);
  assert.match(bad.stderr, /^hpkit: error: .*keys\.json/);
});

test('--check only warns of a database that cannot be reached, which stops a start', async () => {
  const checked = await runCli(['odoh', 'serve', '--check', withDatabase]);
  assert.match(checked.stderr, /^hpkit: warning: keys\.store: it could not be checked: .*cannot be read.*\n$/);
  assert.match(checked.stdout, /is valid/);
  const started = await runCli(['odoh', 'serve', withDatabase]);
  assert.deepEqual([checked.status, started.status, started.stdout], [0, 1, '']);
  assert.doesNotMatch(checked.stderr + started.stderr, /hunter2/);
});

test('--check fails for a database whose driver is not installed', () => {
  const installed = scratchFolder();
  for (const name of ['package.json', 'dist/bin', 'dist/cjs'])
    cpSync(join(root, name), join(installed, name), { recursive: true });
  mkdirSync(join(installed, 'node_modules'));
  for (const scope of ['node_modules/@noble', 'node_modules/@dnsquery']) {
    symlinkSync(join(root, scope), join(installed, scope), 'junction');
  }
  const args = ['dist/bin/hpkit.js', 'odoh', 'serve', '--check', withDatabase];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: installed, encoding: 'utf8' });
  assert.match(stderr, /hpkit: error: .*npm install pg/);
  assert.deepEqual([status, stdout], [1, '']);
});
