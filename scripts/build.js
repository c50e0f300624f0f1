// Compiles the library, file by file, into dist/, and bundles the executable into dist/bin/.

import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** tsc never deletes, and what it made from a source that is gone would still be imported and packed. */
function removeOrphans() {
  for (const path of existsSync('dist') ? readdirSync('dist', { recursive: true }) : []) {
    if (['bin', '.tsbuildinfo'].includes(path.split(sep)[0])) continue;
    const source = join('src', path.replace(/\.(d\.ts|js)$/, '.ts'));
    if (!existsSync(source)) rmSync(join('dist', path), { recursive: true, force: true });
  }
}

function compile() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

function bundle() {
  const { dependencies, peerDependencies } = readManifest('.');
  return build({
    absWorkingDir: process.cwd(),
    entryPoints: { hpkit: 'dist/cli/main.js' },
    outdir: 'dist/bin',
    bundle: true,
    // Each `import()` becomes a file of its own, so a command loads no other command's code.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    // Without esbuild's own `module` condition, `#noble` is the lazy one, as it is for Node.
    conditions: [],
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    // The bundled CommonJS packages call `require` for Node's own modules.
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
    legalComments: 'none',
    metafile: true,
    write: false,
  });
}

function noticeOf(folder) {
  const { name, version, license } = readManifest(folder);
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice|copyright)/i.test(file) && statSync(join(folder, file)).isFile())
    .map((file) => readFileSync(join(folder, file), 'utf8').trim());
  if (texts.length === 0 && !license) throw new Error(`${name} states no licence, so it cannot be bundled`);
  return [`${name} ${version} (${license ?? 'see below'})`, ...texts].join('\n\n');
}

/** The licence of every package that has code in the bundle. */
function notices({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []);
  const sections = [...new Set([...new Set(folders)].map(noticeOf))].sort();
  return `${['The hpkit executable contains these packages.', ...sections].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

/** Leaves alone the files that have not changed, so that a running executable still finds its parts. */
function replaceFolder(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const { path, text } of files) {
    if (!existsSync(path) || readFileSync(path, 'utf8') !== text) writeFileSync(path, text);
  }
  for (const name of readdirSync(folder)) {
    if (!files.some(({ path }) => path === resolve(folder, name))) rmSync(join(folder, name), { recursive: true });
  }
}

removeOrphans();
compile();
const { outputFiles, metafile } = await bundle();
replaceFolder('dist/bin', [
  ...outputFiles,
  { path: resolve('dist/bin/THIRD-PARTY-NOTICES.txt'), text: notices(metafile) },
]);
chmodSync('dist/bin/hpkit.js', 0o755);
