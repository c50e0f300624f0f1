// Where the optional add-on is: for hpkit when it runs, and for the tools that choose which files to deploy.

import { unlessRefused } from '../../base/errors.js';
import { backend as NAME } from './binding.js';

declare const __webpack_require__: unknown;

interface DenoPermissions {
  querySync(descriptor: object): { state: string };
}

/** Deno asks the user for a permission that is missing, unless it is queried first. Node throws, and never asks. */
export function isPermitted(descriptor: { name: 'env' | 'read' | 'ffi'; variable?: string; path?: string }): boolean {
  const permissions = (globalThis as { Deno?: { permissions: DenoPermissions } }).Deno?.permissions;
  return !permissions || permissions.querySync(descriptor).state === 'granted';
}

const exists = (path: string): boolean =>
  isPermitted({ name: 'read', path }) && !!unlessRefused(() => process.getBuiltinModule('node:fs').existsSync(path));

export const requireFrom = (file: string): NodeJS.Require =>
  process.getBuiltinModule('node:module').createRequire(file);

/** Tracers read this and keep the files, if they are there. No bundler follows these calls, or warns of them. */
function nameFilesForTracers(): void {
  try {
    // For @vercel/nft on a bundle, as Next runs it after webpack. The CommonJS build leaves this call out.
    require.resolve(/* webpackIgnore: true */ 'hpkit-native');
    // For Turbopack, and for nft with no bundle. This file and its CommonJS chunk are both three folders deep.
    require('node:fs').existsSync(`${__dirname}/../../../../hpkit-native/package.json`);
    require('node:fs').existsSync(`${__dirname}/../../../../hpkit-native/hpkit-native.node`);
  } catch {}
}

/** The file that this code runs from. In a bundle, only the stack knows it whatever the bundler and the format. */
function runningFile(): string | undefined {
  const { prepareStackTrace } = Error;
  try {
    Error.prepareStackTrace = (_, [caller]) => caller?.getFileName();
    return new Error().stack;
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}

/** Code that has no file, as under `node -e`, has a name that is not a path. It must not lead to the working folder. */
function pathOf(file: string | undefined): string | undefined {
  if (file?.startsWith('file:')) return process.getBuiltinModule('node:url').fileURLToPath(file);
  return file && process.getBuiltinModule('node:path').isAbsolute(file) ? file : undefined;
}

/**
 * Looks in each `node_modules` above a file, and in a checkout's `native`. Not by `require`, which also searches
 * NODE_PATH and the home folder, and under Bun fetches a missing package: the name is not ours on the registry.
 */
function findAbove(file: string): string | undefined {
  const { basename, dirname, join } = process.getBuiltinModule('node:path');
  // Yarn's Plug'n'Play has no `node_modules`, and resolves only what a package has declared.
  if (process.versions.pnp) return unlessRefused(() => dirname(requireFrom(file).resolve(`${NAME}/package.json`)));

  for (let child = file; dirname(child) !== child; child = dirname(child)) {
    const built = join(dirname(child), 'native');
    if (basename(child) === 'dist' && exists(join(built, `${NAME}.node`))) return built;
    const installed = join(dirname(child), 'node_modules', NAME);
    if (exists(installed)) return installed;
  }
  return undefined;
}

/** Turbopack copies the add-on's files within pnpm's store, and leaves out the link that leads to them. */
function findInStore(file: string): string | undefined {
  const store = /^.*[\\/]\.pnpm[\\/]/.exec(file)?.[0];
  if (!store || !exists(store)) return undefined;
  const names = unlessRefused(() => process.getBuiltinModule('node:fs').readdirSync(store)) ?? [];
  return names
    .map((name) => process.getBuiltinModule('node:path').join(store, name, 'node_modules', NAME))
    .find(exists);
}

export function findFolder(): string | undefined {
  // This is never true, but no minifier can know that, and so the names stay in a bundle.
  if (process.pid < 0) nameFilesForTracers();
  const running = unlessRefused(() => pathOf(runningFile()));
  const found = running && findAbove(running);
  // webpack's `import.meta.url` is a path on the machine that built the bundle, which anyone may own on this one.
  if (found || (running && typeof __webpack_require__ === 'function')) return found;
  // Turbopack's is the place that hpkit would have among the deployed files.
  const source = unlessRefused(() => pathOf(import.meta.url));
  return source && source !== running ? (findAbove(source) ?? findInStore(source)) : undefined;
}
