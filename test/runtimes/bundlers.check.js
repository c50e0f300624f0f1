// The installed package, in bundles for browsers, Workers and Node.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { installedProject, writeFiles } from '../support/installed.js';
import { runIn, runtime } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { everyAlgorithm, everySuite, launcher, report, suiteFiles } from './cases.js';
import { asCommonJs, esbuild, runWorker, SUBPATHS } from './loading.js';
import { runInPage } from './page.js';

const cases = everyAlgorithm();
const project = installedProject({
  ...suiteFiles(cases),
  // A bundle for Node must also hold the entry points that have optional peers, none of which is installed.
  'server.js': `export * from './entry.js';\n${SUBPATHS.map((name, i) => `export * as entry${i} from '${name}';`).join('\n')}`,
});
writeFiles(project, { 'server.cjs': asCommonJs(project, 'server.js') });

async function vite(target) {
  const { build } = await import(pathToFileURL(runtime('vite')));
  const entry = join(project, 'entry.js');
  const output = await build({
    root: project,
    configFile: false,
    logLevel: 'error',
    ssr: { noExternal: true },
    build: { write: false, ...(target === 'node' ? { ssr: entry } : { lib: { entry, formats: ['es'] } }) },
  });
  return [output].flat()[0].output[0].code;
}

async function webpack(target, file) {
  const path = scratchFolder();
  const isModule = target === 'web';
  const stats = await promisify(createRequire(import.meta.url)(runtime('webpack')))({
    mode: 'production',
    target,
    context: project,
    entry: `./${file}`,
    experiments: { outputModule: isModule },
    output: { path, filename: 'bundle.js', library: { type: isModule ? 'module' : 'commonjs-static' } },
    optimization: { minimize: false },
    performance: false,
  });
  assert.equal(stats.toString('errors-warnings'), 'webpack compiled successfully');
  return readFileSync(join(path, 'bundle.js'), 'utf8');
}

describe('every suite', { concurrency: 2 }, () => {
  const all = everySuite();
  const whole = installedProject({
    ...suiteFiles(all),
    'worker.js': `
      import { run } from './entry.js';
      export default { test: async () => console.log(JSON.stringify(await run())) };`,
  });

  test('in workerd', async () => {
    assert.match(await runWorker(whole, 'worker.js'), /{"suites":308,"native":0,"web":true}/);
  });

  test('in Chromium, with WebCrypto for the curves and AES-GCM, and never for a hash', async () => {
    const curves = ['P-256', 'P-384', 'P-521', 'X25519'].map((curve) => `deriveBits ${curve}`);
    const result = await runInPage(esbuild(whole, 'entry.js'));
    assert.deepEqual(result.report, report(all, 0));
    // Older versions of Chromium lack these, and `@noble/*` then runs them.
    const older = result.webCrypto.filter((use) => !/ChaCha20|ML-?KEM/.test(use));
    assert.deepEqual(older, ['decrypt AES-GCM', ...curves, 'encrypt AES-GCM']);
  });
});

test("a browser bundle is as small where conditions of one's own turn off esbuild's `module` condition", () => {
  writeFiles(project, { 'one.js': "export { DHKEM_X25519 } from 'hpkit';" });
  const [usual, other] = [{}, { conditions: ['production'] }].map((options) =>
    esbuild(project, 'one.js', { minify: true, ...options }),
  );
  assert.doesNotMatch(usual, /ML-KEM/);
  assert.equal(other.length, usual.length);
});

describe('every algorithm in a page', { concurrency: 2 }, () => {
  test('with no crypto.subtle', async () => {
    const result = await runInPage(esbuild(project, 'entry.js'), { secure: false });
    assert.deepEqual(result, { report: report(cases, 0), webCrypto: undefined });
  });

  for (const [name, make] of [
    ['Vite', () => vite('browser')],
    ['webpack', () => webpack('web', 'entry.js')],
  ]) {
    test(`bundled by ${name}`, async () => assert.deepEqual((await runInPage(await make())).report, report(cases, 0)));
  }
});

describe('every algorithm in a bundle for Node, with no node_modules in reach', { concurrency: 2 }, () => {
  const forNode = (file, options) => () => esbuild(project, file, { platform: 'node', ...options });
  for (const [name, file, make] of [
    ['esbuild', 'bundle.mjs', forNode('server.js')],
    ['esbuild, as CommonJS', 'bundle.cjs', forNode('server.js', { format: 'cjs' })],
    ['esbuild, from CommonJS and minified', 'bundle.cjs', forNode('server.cjs', { format: 'cjs', minify: true })],
    // Conditions of one's own turn off esbuild's `module` condition, so it bundles the files that Node would load.
    ['esbuild, with conditions', 'bundle.mjs', forNode('server.js', { conditions: ['production'] })],
    ['esbuild, with conditions and as CommonJS', 'bundle.cjs', forNode('server.js', { conditions: [], format: 'cjs' })],
    ['Vite', 'bundle.mjs', () => vite('node')],
    ['webpack', 'bundle.cjs', () => webpack('node', 'entry.js')],
  ]) {
    test(name, async () => {
      const main = launcher(`./${file}`).replace(
        /import \{ run \} from (.+);/,
        'const bundle = await import($1), { run } = bundle.default ?? bundle;',
      );
      const folder = writeFiles(scratchFolder(), { [file]: await make(), 'main.mjs': main });
      const { stdout, stderr } = await runIn('node20', ['--no-experimental-require-module', 'main.mjs'], folder);
      assert.deepEqual([JSON.parse(stdout), stderr], [report(cases, 5), '']);
    });
  }
});
