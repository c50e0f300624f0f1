// The ES modules through which `import` reaches the CommonJS entry point at `stem`, which the bundler made as `chunk`.

import { basename } from 'node:path';

/** If an entry point only passes on the core's names, its wrapper takes them from there and saves loading a file. */
function sourceOf(stem, { code, exports }) {
  const isOnlyCore = exports.every((name) => code.includes(`exports.${name} = require_core.${name};`));
  return isOnlyCore ? code.match(/require_core = require\("(.+)"\)/)[1] : `./${basename(stem)}.cjs`;
}

export const nodeWrapper = (stem, chunk) => ({
  path: `${stem}.mjs`,
  text: `\
// An import of a CommonJS file would start Node's parser for such files, which takes longer than all of hpkit.
import { createRequire } from 'node:module';

function load() {
  const require = createRequire(import.meta.url);
  return require('${sourceOf(stem, chunk)}');
}

// A bundler that moves this code elsewhere follows the second call.
const isInPlace = import.meta.url?.includes('/${stem}.mjs');

export const {
  ${chunk.exports.join(',\n  ')},
} = isInPlace ? load() : require('${sourceOf(stem, chunk)}');
`,
});

/**
 * Jest with jsdom has the conditions of a bundler for browsers, but needs the CommonJS build: whole `@noble/*` modules
 * do not load without TextEncoder. The two differ in that only a bundler obeys the `browser` field of package.json.
 */
export const browserWrappers = (stem, chunk) => [
  {
    path: `${stem}.mjs`,
    text: `\
// In a bundle, the "browser" field of package.json replaces this import with the file-by-file build.
export * from './${basename(stem)}.jsdom.mjs';
`,
  },
  {
    path: `${stem}.jsdom.mjs`,
    text: `export {\n  ${chunk.exports.join(',\n  ')},\n} from './${basename(stem)}.cjs';\n`,
  },
];
