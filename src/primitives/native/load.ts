// Finding and loading the optional add-on. There is no import here that a bundler could follow or warn of.

import { MissingBackend, unlessRefused } from '../../base/errors.js';
import { once } from '../../base/once.js';
import { crypto } from '../node/crypto.js';
import { type Binding, backend as NAME } from './binding.js';

/** The frames may change with any release, so only the add-on of hpkit's own version will do. */
const VERSION = '0.2.0';

interface DenoPermissions {
  querySync(descriptor: object): { state: string };
}

/** Deno asks the user for a permission that is missing, unless it is queried first. Node throws, and never asks. */
function isPermitted(descriptor: { name: 'env' | 'read' | 'ffi'; variable?: string; path?: string }): boolean {
  const permissions = (globalThis as { Deno?: { permissions: DenoPermissions } }).Deno?.permissions;
  return !permissions || permissions.querySync(descriptor).state === 'granted';
}

const exists = (path: string): boolean =>
  isPermitted({ name: 'read', path }) && !!unlessRefused(() => process.getBuiltinModule('node:fs').existsSync(path));

const requireFrom = (file: string): NodeJS.Require => process.getBuiltinModule('node:module').createRequire(file);

/**
 * Looks in each `node_modules` above hpkit's own file, and in a checkout's `native`. Not by `require`, which also
 * searches NODE_PATH and the home folder, and under Bun fetches a missing package: the name is not ours on the registry.
 */
function findFolder(): string | undefined {
  const { basename, dirname, join } = process.getBuiltinModule('node:path');
  // A bundle may not know its own place.
  const ownFile = unlessRefused(() => process.getBuiltinModule('node:url').fileURLToPath(import.meta.url));
  if (!ownFile) return undefined;
  // Yarn's Plug'n'Play has no `node_modules`, and resolves only what a package has declared.
  if (process.versions.pnp) return unlessRefused(() => dirname(requireFrom(ownFile).resolve(`${NAME}/package.json`)));

  for (let child = ownFile; dirname(child) !== child; child = dirname(child)) {
    const built = join(dirname(child), 'native');
    if (basename(child) === 'dist' && exists(join(built, `${NAME}.node`))) return built;
    const installed = join(dirname(child), 'node_modules', NAME);
    if (exists(installed)) return installed;
  }
  return undefined;
}

function checkVersion(version: unknown): void {
  if (version !== VERSION) throw new Error(`it has version ${version}, and this hpkit needs ${VERSION}`);
}

function loadFrom(folder: string): Binding {
  if (!isPermitted({ name: 'ffi', path: folder })) throw new Error('Deno needs --allow-ffi to load it');
  const manifest = process.getBuiltinModule('node:path').join(folder, 'package.json');
  const load = requireFrom(manifest);
  // The manifest comes first, so that no code of another version runs.
  checkVersion(load(manifest).version);
  const addon: Binding = load('./');
  checkVersion(addon.VERSION);
  return addon;
}

const warn = (message: string): void => process.emitWarning(message, { code: 'HPKIT_NATIVE' });

function readSetting(): string {
  const setting = (isPermitted({ name: 'env', variable: 'HPKIT_NATIVE' }) && process.env.HPKIT_NATIVE?.trim()) || '';
  if (!['', '0', '1'].includes(setting)) warn('HPKIT_NATIVE is ignored, because it is neither 0 nor 1');
  return setting;
}

/** `missing` says why there is no add-on although one is required. */
const outcome = /* @__PURE__ */ once((): { addon?: Binding; missing?: string } => {
  const setting = readSetting();
  const without = (reason: string) => (setting === '1' ? { missing: reason } : {});
  if (setting === '0') return {};
  if (unlessRefused(() => crypto.getFips())) return without(`${NAME} is not used while Node is in FIPS mode`);
  const folder = findFolder();
  if (!folder) return without(`${NAME} is not installed beside hpkit, or may not be read there`);
  try {
    return { addon: loadFrom(folder) };
  } catch (error) {
    const reason = `${NAME} in ${folder} cannot be used: ${(error as Error).message.split('\n')[0]}`;
    if (setting !== '1') warn(`${reason}. hpkit works without it. Build it again, or set HPKIT_NATIVE=0`);
    return without(reason);
  }
});

/** The add-on, if it is installed and may be used. With `HPKIT_NATIVE=1`, its absence is `UNSUPPORTED`. */
export function loadAddon(): Binding | undefined {
  const { addon, missing } = outcome();
  if (missing) throw new MissingBackend('UNSUPPORTED', `HPKIT_NATIVE is 1, but ${missing}`);
  return addon;
}
