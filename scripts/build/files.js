import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

export const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

export const COMMONJS = 'dist/cjs';

/** The package's entry points, from `exports`: for each, its ES module and its name in the CommonJS folder. */
export const readEntries = () =>
  Object.entries(readManifest('.').exports)
    .filter(([, target]) => target.module)
    .map(([subpath, { module }]) => ({ subpath, module, name: subpath.slice(2) || 'index' }));

/**
 * Makes a folder hold exactly these files, each `{ path, text }`. It leaves alone those that have not changed, so that
 * a running program still finds its parts.
 */
export function replaceFolder(folder, files) {
  for (const { path, text } of files) {
    mkdirSync(dirname(path), { recursive: true });
    if (!existsSync(path) || readFileSync(path, 'utf8') !== text) writeFileSync(path, text);
  }
  const wanted = new Set(files.map(({ path }) => resolve(path)));
  for (const name of readdirSync(folder, { recursive: true })) {
    const path = resolve(folder, name);
    if (!wanted.has(path) && statSync(path).isFile()) rmSync(path);
  }
}
