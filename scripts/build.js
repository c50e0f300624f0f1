// Builds the package in three forms:
//   dist/FOLDER/  ES modules, file by file, for bundlers
//   dist/cjs/     CommonJS chunks with ES wrappers, for Node, Jest and Metro, and the published types
//   dist/bin/     the executable

import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildCommonJs } from './build/commonjs.js';
import { buildExecutable, EXECUTABLE } from './build/executable.js';
import { COMMONJS, readManifest, replaceFolder } from './build/files.js';
import { linkForTests } from './build/test-link.js';
import { buildTypes } from './build/types.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** tsc never deletes, and what it made from a source that is gone would still be imported and packed. */
function removeOrphans() {
  for (const path of existsSync('dist') ? readdirSync('dist', { recursive: true }) : []) {
    if (['bin', 'cjs', '.tsbuildinfo'].includes(path.split(sep)[0])) continue;
    const sources = ['.ts', '.tsx'].map((extension) => join('src', path.replace(/\.(d\.ts|js)$/, extension)));
    if (!sources.some(existsSync)) rmSync(join('dist', path), { recursive: true, force: true });
  }
}

function compile() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

removeOrphans();
compile();
const [commonJs, executable] = await Promise.all([buildCommonJs(), buildExecutable()]);
replaceFolder(COMMONJS, [...commonJs, ...buildTypes()]);
replaceFolder(EXECUTABLE, executable);
chmodSync(readManifest('.').bin.hpkit, 0o755);
for (const folder of ['test', 'bench']) linkForTests(folder);
