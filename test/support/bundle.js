import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { scratchFolder } from './scratch.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Bundles a module's source, whose imports resolve from the project's root. For a browser, unless told otherwise. */
export const bundle = (source, options = {}) =>
  buildSync({ stdin: { contents: source, resolveDir: root }, bundle: true, format: 'esm', write: false, ...options })
    .outputFiles[0].text;

/** Imports a module as a browser would get it: a second copy of hpkit, on `@noble/*` and WebCrypto. */
export function importPortable(source) {
  const file = join(scratchFolder(), 'portable.mjs');
  writeFileSync(file, bundle(source));
  return import(pathToFileURL(file));
}
