import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { bundle, root } from '../support/bundle.js';
import { openPage } from '../support/chromium.js';
import { consumerFolder } from '../support/consumer.js';
import { runtime } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { everyAlgorithm, everySuite } from './cases.js';

const CONFORMANCE = join(root, 'test/runtimes/conformance.js');
const EXPORT_CONFORMANCE = `export * from ${JSON.stringify(CONFORMANCE)};`;

const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NO_COLOR: '1' };
const run = (program, args, cwd) => promisify(execFile)(program, args, { cwd, env, timeout: 300_000 });

/** Writes files into a folder, by default one that has no `node_modules` in reach. */
function folderWith(files, folder = scratchFolder()) {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const launcher = (module, cases) => `
  import { runInNewContext } from 'node:vm';
  import { runConformance } from ${JSON.stringify(module)};
  console.log(JSON.stringify(await runConformance(${JSON.stringify(cases)}, runInNewContext('Uint8Array.of(1, 2, 3)'))));`;

async function runInPage(cases, options) {
  const { page, close } = await openPage(EXPORT_CONFORMANCE, options);
  try {
    return await page.evaluate(async (cases) => {
      const used = new Set();
      for (const name of crypto.subtle ? ['deriveBits', 'encrypt', 'decrypt', 'sign', 'digest'] : []) {
        const original = crypto.subtle[name].bind(crypto.subtle);
        crypto.subtle[name] = async (algorithm, ...rest) => {
          const result = await original(algorithm, ...rest);
          used.add(`${name} ${algorithm.namedCurve ?? algorithm.name}`);
          return result;
        };
      }
      const foreignBytes = document.body
        .appendChild(document.createElement('iframe'))
        .contentWindow.Uint8Array.of(1, 2, 3);
      return { ...(await subject.runConformance(cases, foreignBytes)), webCrypto: crypto.subtle && [...used].sort() };
    }, cases);
  } finally {
    await close();
  }
}

async function viteBundle(target) {
  const { build } = await import(pathToFileURL(runtime('vite')));
  const output = await build({
    root,
    configFile: false,
    logLevel: 'error',
    ssr: { noExternal: true },
    build: {
      write: false,
      ...(target === 'node' ? { ssr: CONFORMANCE } : { lib: { entry: CONFORMANCE, formats: ['es'] } }),
    },
  });
  return [output].flat()[0].output[0].code;
}

describe('every suite, synchronously and asynchronously', { concurrency: 2 }, () => {
  // The last number is how many of the 11 KEMs run wholly on the runtime's `node:crypto`.
  for (const [name, args, nativeKems] of [
    ['node20', [], 5],
    ['node22', [], 5],
    ['node24', [], 11],
    ['node26', [], 11],
    ['bun', ['--no-install']],
    ['deno', ['run', '--no-remote', '--no-lock', '--allow-read', '--allow-env']],
  ]) {
    test(name, async (t) => {
      const files = {
        'main.js': launcher('./conformance.js', everySuite),
        'conformance.js': readFileSync(CONFORMANCE),
      };
      const { stdout, stderr } = await run(runtime(name), [...args, 'main.js'], folderWith(files, consumerFolder()));
      const { suites, native } = JSON.parse(stdout);
      t.diagnostic(`${native} KEMs on node:crypto`);
      assert.deepEqual([suites, stderr], [308, '']);
      assert.ok(nativeKems ? native === nativeKems : native >= 3);
    });
  }

  test('workerd', async () => {
    const worker = `
      import { runConformance } from ${JSON.stringify(CONFORMANCE)};
      export default { test: async () => console.log(JSON.stringify(await runConformance(${JSON.stringify(everySuite)}))) };`;
    const folder = folderWith({
      'worker.js': bundle(worker, { platform: 'neutral', conditions: ['workerd', 'worker', 'browser'] }),
      'config.capnp': `
        using Workerd = import "/workerd/workerd.capnp";
        const config :Workerd.Config = (services = [
          (name = "internet", network = (allow = [])),
          (name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")], compatibilityDate = "2025-01-01")),
        ]);`,
    });
    const { stdout, stderr } = await run(runtime('workerd'), ['test', 'config.capnp'], folder);
    assert.match(stdout + stderr, /"suites":308/);
  });

  test('Chromium, with WebCrypto for the curves and AES-GCM, and never for a hash', async () => {
    const curves = ['P-256', 'P-384', 'P-521', 'X25519'].map((curve) => `deriveBits ${curve}`);
    assert.deepEqual(await runInPage(everySuite), {
      suites: 308,
      native: 0,
      webCrypto: ['decrypt AES-GCM', ...curves, 'encrypt AES-GCM'],
    });
  });
});

describe('every algorithm', { concurrency: 2 }, () => {
  const suites = everyAlgorithm.suites.length;

  test('in a page with no crypto.subtle', async () => {
    assert.deepEqual(await runInPage(everyAlgorithm, { secure: false }), { suites, native: 0, webCrypto: undefined });
  });

  test('in a browser bundle by Vite', async () => {
    assert.equal((await runInPage(everyAlgorithm, { bundled: await viteBundle('browser') })).suites, suites);
  });

  for (const [name, file, make] of [
    ['esbuild', 'bundle.mjs', () => bundle(EXPORT_CONFORMANCE, { platform: 'node' })],
    ['esbuild, as CommonJS', 'bundle.cjs', () => bundle(EXPORT_CONFORMANCE, { platform: 'node', format: 'cjs' })],
    ['Vite', 'bundle.mjs', () => viteBundle('node')],
  ]) {
    test(`in a Node bundle by ${name}`, async () => {
      const folder = folderWith({ [file]: await make(), 'main.mjs': launcher(`./${file}`, everyAlgorithm) });
      assert.deepEqual(JSON.parse((await run(runtime('node20'), ['main.mjs'], folder)).stdout), { suites, native: 5 });
    });
  }

  for (const name of ['node20', 'node26']) {
    test(`through require() on ${name}`, async () => {
      const main = `require(${JSON.stringify(CONFORMANCE)}).runConformance(${JSON.stringify(everyAlgorithm)}).then(({ suites }) => console.log(suites))`;
      const { stdout, stderr } = await run(runtime(name), ['main.cjs'], folderWith({ 'main.cjs': main }));
      assert.deepEqual([Number(stdout), stderr], [suites, '']);
    });
  }
});
