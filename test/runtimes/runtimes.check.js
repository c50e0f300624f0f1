// The installed package, in each runtime that loads it without a bundler.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { installedProject, writeFiles } from '../support/installed.js';
import { runIn } from '../support/runtimes.js';
import { everyAlgorithm, everySuite, launcher, report, suiteFiles } from './cases.js';
import { asCommonJs, DENO, SUBPATHS } from './loading.js';

/** What AWS Lambda's Node runtimes set. Node 21 has no such flag, since it cannot require an ES module at all. */
const LAMBDA = ['--no-experimental-require-module'];

describe('every suite, synchronously and asynchronously', { concurrency: 2 }, () => {
  const cases = everySuite();
  const project = installedProject({ ...suiteFiles(cases), 'main.js': launcher('./entry.js') });
  // The last number is how many of the 11 KEMs run wholly on the runtime's `node:crypto`.
  for (const [name, args, nativeKems] of [
    ['node20', LAMBDA, 5],
    ['node22', LAMBDA, 5],
    ['node24.7', [], 11],
    ['node24', [], 11],
    ['node26', [], 11],
    ['bun', ['--no-install']],
    ['deno', DENO],
  ]) {
    test([name, ...args].join(' '), async (t) => {
      const { stdout, stderr } = await runIn(name, [...args, 'main.js'], project);
      const result = JSON.parse(stdout);
      t.diagnostic(`${result.native} KEMs on node:crypto`);
      assert.deepEqual([result, stderr], [{ suites: 308, native: nativeKems ?? result.native, web: true }, '']);
      assert.ok(result.native >= 3);
    });
  }
});

describe('every algorithm through require()', { concurrency: 2 }, () => {
  const cases = everyAlgorithm();
  const project = installedProject({ ...suiteFiles(cases), 'main.js': launcher('./entry.cjs') });
  writeFiles(project, { 'entry.cjs': asCommonJs(project, 'entry.js') });
  for (const [name, args, nativeKems] of [
    ['node20', LAMBDA, 5],
    ['node21', [], 5],
    ['node22', LAMBDA, 5],
    ['node26', [], 11],
  ]) {
    test([name, ...args].join(' '), async () => {
      const { stdout, stderr } = await runIn(name, [...args, 'main.js'], project);
      assert.deepEqual([JSON.parse(stdout), stderr], [report(cases, nativeKems), '']);
    });
  }
});

describe('a process holds one copy, whichever way it loads each entry point', { concurrency: 2 }, () => {
  const project = installedProject({
    'main.js': `
      import assert from 'node:assert/strict';
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      for (const subpath of ${JSON.stringify(SUBPATHS)}) {
        const imported = await import(subpath);
        // Deno may give the CommonJS file itself to an import, and then adds two names.
        const names = Object.keys(imported).filter((name) => !['default', 'module.exports'].includes(name));
        assert.deepEqual(Object.keys(require(subpath)).sort(), names.sort());
        for (const name of names) assert.equal(imported[name], require(subpath)[name]);
        console.log(names.length > 0);
      }
      const key = require('hpkit').postQuantumSuite.kem.generateKey();
      const publicKey = (await import('hpkit/keys')).readPublicKey(require('hpkit/keys').toJwk(key.publicKey));
      const { postQuantumSuite: suite } = await import('hpkit');
      console.log(suite.open(key, suite.seal(publicKey, 'abc')).length === 3);`,
  });
  for (const [name, args] of [
    ['node20', LAMBDA],
    ['node21', []],
    ['node22', []],
    ['node26', []],
    ['bun', ['--no-install']],
    ['deno', DENO],
  ]) {
    test(name, async () => {
      const output = await runIn(name, [...args, 'main.js'], project);
      assert.deepEqual(output, { stdout: 'true\n'.repeat(SUBPATHS.length + 1), stderr: '' });
    });
  }
});

describe('the command, where an ES module cannot be required', { concurrency: 2 }, () => {
  for (const [name, args] of [
    ['node20', LAMBDA],
    ['node21', []],
    ['node22', LAMBDA],
  ]) {
    test(name, async () => {
      const project = installedProject({ 'note.txt': 'a note' });
      const executable = join(project, '../node_modules/.bin/hpkit');
      const hpkit = async (line) => (await runIn(name, [...args, executable, ...line.split(' ')], project)).stdout;
      await hpkit('keygen -o key.jwk --public-out public.jwk');
      await hpkit('seal --to public.jwk -o note.sealed note.txt');
      assert.match(await hpkit('inspect public.jwk'), /MLKEM768-X25519/);
      assert.equal(await hpkit('open --key key.jwk note.sealed'), 'a note');
      assert.match(await hpkit('odoh demo --once'), /relay saw/i);
    });
  }
});
