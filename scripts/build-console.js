// Bundles the console's page, with its libraries, into the four files that the admin listener serves.

import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const preact = dirname(createRequire(import.meta.url).resolve('preact/package.json'));

/** Writes nothing. Gives esbuild's `outputFiles`, which belong in dist/bin/, and its `metafile`. */
export const buildConsole = () =>
  build({
    absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
    entryPoints: ['main.tsx', 'styles/index.css', 'index.html', 'icon.svg'].map((name) => ({
      in: `src/service/console/${name}`,
      out: 'console',
    })),
    outdir: 'dist/bin',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    format: 'esm',
    target: ['chrome111', 'firefox115', 'safari16.4'],
    // Preact's own build is minified, and what we ship must be readable.
    alias: {
      preact: join(preact, 'src/index.js'),
      'preact/hooks': join(preact, 'hooks/src/index.js'),
      'preact/jsx-runtime': join(preact, 'jsx-runtime/src/index.js'),
    },
    jsx: 'automatic',
    jsxImportSource: 'preact',
    banner: { js: '// The licences of the libraries in this file are in THIRD-PARTY-NOTICES.txt.' },
    legalComments: 'none',
    metafile: true,
    write: false,
  });
