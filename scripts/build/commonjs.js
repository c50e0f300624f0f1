// The library as a few CommonJS chunks, once with each back end, and a thin ES wrapper for each entry point. So `import`
// and `require` give one copy of the library, and neither needs Node's `require` of an ES module.

import { join, posix, relative, resolve, sep } from 'node:path';
import { bundleChunks } from './chunks.js';
import { COMMONJS, readEntries, readManifest } from './files.js';
import { buildNoble, lazyLoaders, withBundledNoble } from './noble.js';
import { browserWrappers, nodeWrapper } from './wrappers.js';

/** HPKE and all that it imports are one chunk, since each file costs time. The bundler splits the rest by use. */
const CORE = { name: 'core', test: /dist[\\/]hpke[\\/](?!(index|testing)\.js$)/ };

/** Any other chunk is named after the last module in it, which imports the others. */
function chunkFileOf({ name, moduleIds }) {
  if (name === CORE.name || !moduleIds.at(-1)?.startsWith(resolve('dist'))) return 'chunks/[name].cjs';
  return `chunks/${relative('dist', moduleIds.at(-1)).replaceAll(sep, '-').replace(/js$/, 'cjs')}`;
}

const linkTo = (backEnd) => ({
  name: 'hpkit',
  resolveId(id) {
    if (id === '#primitives') return resolve(backEnd);
    return id === '#noble' ? '\0noble' : null;
  },
  load: (id) => (id === '\0noble' ? lazyLoaders('export const ') : null),
  transform: (code) =>
    code
      // Bundlers accept that an optional peer is missing only if the `require` stands directly in its `try`.
      .replace("await import('pg')", "{ default: require('pg') }")
      // @vercel/nft would warn those who lack the add-on, and in this build it finds the files by their paths.
      .replace(/require\.resolve\(.*'hpkit-native'\);/, ''),
});

async function buildLibrary(folder, backEnd, wrappersOf) {
  const { dependencies, peerDependencies } = readManifest('.');
  const packages = Object.keys({ ...dependencies, ...peerDependencies });
  const entries = readEntries();
  const files = await bundleChunks(
    folder,
    {
      input: Object.fromEntries(entries.map(({ name, module }) => [name, module])),
      external: (id) => packages.some((name) => `${id}/`.startsWith(`${name}/`)),
      plugins: [linkTo(backEnd)],
    },
    { chunkFileNames: chunkFileOf, codeSplitting: { groups: [CORE] } },
  );
  const wrappers = entries.flatMap(({ name }) => {
    const { chunk } = files.find(({ path }) => path === join(folder, `${name}.cjs`));
    return wrappersOf(posix.join(folder, name), chunk);
  });
  return [...files.map(withBundledNoble), ...wrappers];
}

export async function buildCommonJs() {
  const backEnds = readManifest('.').imports['#primitives'];
  const parts = await Promise.all([
    buildNoble(),
    buildLibrary(COMMONJS, backEnds.node, nodeWrapper),
    buildLibrary(`${COMMONJS}/portable`, backEnds.default, browserWrappers),
  ]);
  return parts.flat();
}
