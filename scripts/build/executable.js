// The executable, with the packages that only it needs and the page of its console.

import { build } from 'esbuild';
import { buildConsole } from '../build-console.js';
import { withPortableBuiltins } from './chunks.js';
import { readManifest } from './files.js';
import { noticesFile } from './notices.js';

export const EXECUTABLE = 'dist/bin';

/** The executable loads `@noble/*` as the library does: each algorithm at its first use, from the CommonJS build. */
const lazyNoble = {
  name: 'noble',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^#noble$/ }, () => ({ path: '../cjs/noble/index.cjs', external: true, sideEffects: false })),
};

function bundleCommands() {
  const { dependencies, peerDependencies } = readManifest('.');
  return build({
    absWorkingDir: process.cwd(),
    entryPoints: { hpkit: 'dist/cli/main.js' },
    outdir: EXECUTABLE,
    bundle: true,
    // Each `import()` becomes a file of its own, so a command loads no other command's code.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    // With esbuild's own `module` condition, packages would not resolve as they do in Node.
    conditions: [],
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    plugins: [lazyNoble],
    // The bundled CommonJS packages call `require` for Node's own modules.
    banner: {
      js: "import { createRequire as requireFor } from 'node:module';\nconst require = requireFor(import.meta.url);",
    },
    legalComments: 'none',
    metafile: true,
    write: false,
  });
}

export async function buildExecutable() {
  const [commands, page] = await Promise.all([bundleCommands(), buildConsole()]);
  const modules = [commands, page]
    .flatMap(({ metafile }) => Object.values(metafile.outputs))
    .flatMap(({ inputs }) => Object.keys(inputs));
  return [
    ...commands.outputFiles.map(({ path, text }) => ({ path, text: withPortableBuiltins(text) })),
    ...page.outputFiles,
    noticesFile(EXECUTABLE, 'The hpkit executable', modules),
  ];
}
