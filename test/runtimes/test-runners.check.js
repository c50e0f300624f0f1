// The installed package in Jest and Vitest, which load modules by themselves and run tests in a realm of their own.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { installedProject, writeFiles } from '../support/installed.js';
import { runIn, runtime, TOOLS } from '../support/runtimes.js';
import { everyAlgorithm, report, suiteFiles } from './cases.js';
import { asCommonJs, SUBPATHS } from './loading.js';

const cases = everyAlgorithm();

/** The body of a test file that has `run`, `hpkit` and the runner's globals. */
const tests = (expected) => `
  test('conformance', async () => expect(await run()).toEqual(${JSON.stringify(expected)}), 600_000);

  test('results and errors are of this realm, and a Buffer is accepted', () => {
    const suite = hpkit.postQuantumSuite;
    const key = suite.kem.importPrivateKey(Buffer.alloc(32, 1));
    const sealed = suite.seal(key.publicKey, Buffer.from([1, 2, 3]), { aad: Buffer.alloc(1) });
    expect(suite.open(key, Buffer.from(sealed.toBytes()), { aad: Buffer.alloc(1) })).toStrictEqual(Uint8Array.of(1, 2, 3));
    expect(() => suite.open(key, sealed)).toThrow(hpkit.HpkeError);
    expect(() => suite.open(key, sealed)).toThrow(Error);
  });`;

const withImports = (expected) => `
  import * as hpkit from 'hpkit';
  import { createRequire } from 'node:module';
  import { run } from './entry.js';
  ${SUBPATHS.map((subpath) => `import '${subpath}';`).join('\n')}
  ${tests(expected)}
  test('one copy', () => expect(createRequire(import.meta.url)('hpkit').Suite).toBe(hpkit.Suite));`;

const withRequire = (expected) => `
  const hpkit = require('hpkit');
  const { run } = require('./entry.cjs');
  ${SUBPATHS.map((subpath) => `require('${subpath}');`).join('\n')}
  ${tests(expected)}`;

const ON_NODE = report(cases, 5);
// jsdom resolves as a browser does, and has no streams, fetch, TextEncoder or crypto.subtle.
const IN_JSDOM = { ...report(cases, 0), web: false };

describe('Jest', { concurrency: 2 }, () => {
  const jest = async (project, nodeArgs, args) => {
    await runIn(
      'node20',
      [...nodeArgs, runtime('jest'), '--json', '--outputFile=result.json', '--runInBand', ...args],
      project,
    );
    return JSON.parse(readFileSync(join(project, 'result.json'), 'utf8')).numPassedTests;
  };

  for (const [name, args, expected] of [
    ['with no configuration', [], ON_NODE],
    ['with jsdom', ['--env=jsdom'], IN_JSDOM],
  ]) {
    test(name, async () => {
      const project = installedProject({ ...suiteFiles(cases), 'a.test.js': withRequire(expected) }, 'commonjs');
      writeFiles(project, { 'entry.cjs': asCommonJs(project, 'entry.js') });
      assert.equal(await jest(project, [], args), 2);
    });

    test(`${name}, and --experimental-vm-modules`, async () => {
      const project = installedProject({ ...suiteFiles(cases), 'a.test.js': withImports(expected) });
      assert.equal(await jest(project, ['--experimental-vm-modules'], args), 3);
    });
  }

  test("with jsdom and Node's conditions, as Vue's projects have it", async () => {
    const config = {
      testEnvironment: 'jsdom',
      testEnvironmentOptions: { customExportConditions: ['node', 'node-addons'] },
    };
    const files = {
      ...suiteFiles(cases),
      'a.test.js': withRequire({ ...ON_NODE, web: false }),
      'jest.config.json': config,
    };
    const project = installedProject(files, 'commonjs');
    writeFiles(project, { 'entry.cjs': asCommonJs(project, 'entry.js') });
    assert.equal(await jest(project, [], []), 2);
  });

  test('with ts-jest', async () => {
    const files = {
      'jest.config.json': { transform: { '\\.ts$': join(TOOLS, 'ts-jest') } },
      'tsconfig.json': {
        compilerOptions: { module: 'commonjs', target: 'es2020', strict: true, esModuleInterop: true },
      },
      'a.test.ts': `
        import { postQuantumSuite as suite } from 'hpkit';
        import { readPrivateKey, toJwk } from 'hpkit/keys';
        import { openKeyring } from 'hpkit/keyring';
        declare const test: Function, expect: Function;
        test('a round trip', () => {
          const key = suite.kem.generateKey();
          expect(suite.open(readPrivateKey(toJwk(key)), suite.seal(key.publicKey, 'a'))).toEqual(Uint8Array.of(97));
        });
        test("a keyring, which must recognise Node's errors about missing files", async () => {
          const profiles = [{ name: 'orders', suite, rollover: '24h', expiration: '36h', ttl: '5m' }];
          const keyring = await openKeyring({ store: 'orders.json', masterKeyFile: 'orders.key', profiles });
          expect(keyring.current.length).toBe(1);
          await keyring.close();
        });`,
    };
    assert.equal(await jest(installedProject(files, 'commonjs'), [], []), 2);
  });
});

describe('Vitest', { concurrency: 2 }, () => {
  for (const args of [[], ['--environment=jsdom'], ['--environment=happy-dom'], ['--pool=vmThreads']]) {
    test(args[0] ?? 'with no configuration', async () => {
      const project = installedProject({ ...suiteFiles(cases), 'a.test.js': withImports(ON_NODE) });
      const { stdout } = await runIn('node20', [runtime('vitest'), 'run', '--globals', ...args], project);
      assert.match(stdout, /Tests +3 passed \(3\)/);
    });
  }
});
