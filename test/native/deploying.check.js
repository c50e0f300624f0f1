// The add-on in what tracers and bundlers deploy. Each program runs in a new place, with no way back to its project.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { on } from 'node:events';
import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, parse, relative } from 'node:path';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { root } from '../support/bundle.js';
import { writeFiles } from '../support/installed.js';
import { blocksOf } from '../support/markdown.js';
import { freePort } from '../support/ports.js';
import { runIn, runtime, TOOLS } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { addonFolder, run } from './support.js';

const require = createRequire(runtime('next'));

function link(target, path) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(relative(dirname(path), target), path);
}

/** A project with hpkit and the add-on, laid out as npm or pnpm installs them. */
function projectOf(manager, files = {}) {
  const project = writeFiles(scratchFolder(), {
    'package.json': { type: 'module' },
    'main.js': "import { MLKEM768 } from 'hpkit'; console.log(MLKEM768.backend);",
    ...files,
  });
  const placeOf = (name) =>
    join(project, manager === 'pnpm' ? `node_modules/.pnpm/${name}@0` : '', 'node_modules', name);
  const [hpkit, addon] = [placeOf('hpkit'), placeOf('hpkit-native')];
  for (const name of ['package.json', 'dist']) cpSync(join(root, name), join(hpkit, name), { recursive: true });
  for (const name of ['package.json', 'hpkit-native.node']) cpSync(join(addonFolder, name), join(addon, name));
  link(join(root, 'node_modules/@noble'), join(hpkit, '../@noble'));
  if (manager === 'pnpm') {
    link(hpkit, join(project, 'node_modules/hpkit'));
    for (const folder of [join(project, 'node_modules'), dirname(hpkit)]) link(addon, join(folder, 'hpkit-native'));
  }
  return project;
}

function moved(folder) {
  const deployed = join(scratchFolder(), 'deployed');
  renameSync(folder, deployed);
  return deployed;
}

function backendOf(program) {
  const { stdout, stderr } = run([runtime('node20'), program]);
  assert.equal(stderr, '');
  return stdout.trim();
}

/** Gives the path of the program among copies of the files that it needs. */
async function traced(project, program) {
  const { nodeFileTrace } = require('next/dist/compiled/@vercel/nft');
  const { fileList } = await nodeFileTrace([join(project, program)], { base: project });
  const deployed = scratchFolder();
  for (const file of fileList)
    cpSync(join(project, file), join(deployed, file), { recursive: true, verbatimSymlinks: true });
  return join(deployed, program);
}

async function webpack(project, filename) {
  const module = filename.endsWith('.mjs');
  const stats = await promisify(require(runtime('webpack')))({
    mode: 'production',
    target: 'node20',
    context: project,
    entry: './main.js',
    experiments: { outputModule: module },
    output: { path: join(project, 'out'), filename, module },
  });
  assert.equal(stats.toString('errors-warnings'), 'webpack compiled successfully');
}

async function esbuild(project, file) {
  const format = file.endsWith('.mjs') ? 'esm' : 'cjs';
  const options = { bundle: true, minify: true, platform: 'node', format, outfile: join(project, 'out', file) };
  assert.deepEqual((await build({ entryPoints: [join(project, 'main.js')], ...options })).warnings, []);
}

async function vite(project, entryFileNames) {
  const { build } = await import(pathToFileURL(runtime('vite')));
  const rolldownOptions = { output: { entryFileNames }, onwarn: ({ message }) => assert.fail(message) };
  const options = { root: project, configFile: false, logLevel: 'error', ssr: { noExternal: true } };
  await build({ ...options, build: { ssr: 'main.js', outDir: 'out', rolldownOptions } });
}

for (const manager of ['npm', 'pnpm']) {
  test(`@vercel/nft keeps it where ${manager} put it, with no bundler and after webpack`, async () => {
    const project = projectOf(manager);
    await webpack(project, 'main.cjs');
    for (const program of ['main.js', 'out/main.cjs']) {
      assert.equal(backendOf(await traced(project, program)), 'hpkit-native', program);
    }
  });
}

// A build by Next is slow, so it gets only the harder layout.
test("Next's standalone server has it, after pnpm and Turbopack", async (t) => {
  const top = parse(TOOLS).root;
  const config = { output: 'standalone', outputFileTracingRoot: top, experimental: { cpus: 1 } };
  const project = projectOf('pnpm', {
    'next.config.js': `export default ${JSON.stringify(config)};`,
    'app/route.js': `
        import { MLKEM768 } from 'hpkit';
        export const GET = () => new Response(MLKEM768.backend);`,
  });
  for (const name of ['next', 'react', 'react-dom']) link(join(TOOLS, name), join(project, 'node_modules', name));
  const { stdout, stderr } = await runIn('node22', [runtime('next'), 'build'], project);
  assert.doesNotMatch(stdout + stderr, /hpkit-native|node_modules\/hpkit|warning/i);
  const program = join(moved(join(project, '.next/standalone')), relative(top, project), 'server.js');
  rmSync(project, { recursive: true });

  const port = await freePort();
  const env = { HOSTNAME: '127.0.0.1', PORT: `${port}`, NEXT_TELEMETRY_DISABLED: '1' };
  const server = spawn(runtime('node22'), [program], { env, timeout: 120_000 });
  t.after(() => server.kill());
  for await (const [line] of on(createInterface(server.stdout), 'line', { close: ['close'] })) {
    if (line.includes('Ready')) break;
  }
  assert.equal(await (await fetch(`http://127.0.0.1:${port}/`)).text(), 'hpkit-native');
});

const recipe = blocksOf('docs/library/native.md', 'sh').find(({ code }) => code.includes('cp -R')).code;

for (const [bundler, file] of [
  [webpack, 'main.cjs'],
  [webpack, 'main.mjs'],
  [esbuild, 'main.cjs'],
  [esbuild, 'main.mjs'],
  [vite, 'main.mjs'],
]) {
  test(`the manual's recipe deploys it with ${file} from ${bundler.name}`, async () => {
    const project = projectOf('pnpm');
    await bundler(project, file);
    assert.equal(run(['sh', '-ec', recipe], { cwd: project }).status, 0);
    const deployed = moved(join(project, 'out'));
    assert.equal(backendOf(join(deployed, file)), 'hpkit-native');
    // The project still has the add-on, and no code may be loaded from where the bundle was built.
    rmSync(join(deployed, 'node_modules'), { recursive: true });
    assert.equal(backendOf(join(deployed, file)), '@noble');
  });
}
