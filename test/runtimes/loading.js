import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from '../support/bundle.js';
import { runIn } from '../support/runtimes.js';

const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

export const SUBPATHS = Object.keys(exports)
  .filter((subpath) => !subpath.endsWith('.json'))
  .map((subpath) => `hpkit${subpath.slice(1)}`);

/** Those that need nothing of Node. */
export const PORTABLE_SUBPATHS = SUBPATHS.filter((subpath) => !/\/(node|keyring)$/.test(subpath));

export const DENO = ['run', '--no-remote', '--no-lock', '--allow-read', '--allow-env'];

/** Bundles a file of a project, for a browser unless told otherwise. A warning is an error. */
export function esbuild(project, file, options) {
  const { outputFiles, warnings } = buildSync({
    entryPoints: [join(project, file)],
    bundle: true,
    format: 'esm',
    write: false,
    ...options,
  });
  if (warnings.length > 0) throw new Error(warnings[0].text);
  return outputFiles[0].text;
}

/** A project's own ES modules as one CommonJS file, which requires hpkit. */
export const asCommonJs = (project, file) =>
  esbuild(project, file, { format: 'cjs', platform: 'node', packages: 'external' });

/** Runs the `test` handler of a Worker, which has no network, and resolves to what it printed. */
export async function runWorker(project, file, flags = []) {
  const conditions = ['workerd', 'worker', 'browser'];
  writeFileSync(join(project, 'bundled-worker.js'), esbuild(project, file, { conditions }));
  writeFileSync(
    join(project, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (services = [
      (name = "internet", network = (allow = [])),
      (name = "main", worker = (
        modules = [(name = "worker", esModule = embed "bundled-worker.js")],
        compatibilityDate = "2025-01-01",
        compatibilityFlags = ${JSON.stringify(flags)},
      )),
    ]);`,
  );
  const { stdout, stderr } = await runIn('workerd', ['test', 'config.capnp'], project);
  return stdout + stderr;
}
