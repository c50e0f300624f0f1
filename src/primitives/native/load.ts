// Whether to use the optional add-on, and loading it. There is no import here that a bundler could follow or warn of.

import { missingBackend, unlessRefused } from '../../base/errors.js';
import { once } from '../../base/once.js';
import { crypto } from '../node/crypto.js';
import { type Binding, backend as NAME } from './binding.js';
import { findFolder, isPermitted, requireFrom } from './find.js';

/** The frames may change with any release, so only the add-on of hpkit's own version will do. */
const VERSION = '0.2.0';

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
  if (missing) throw missingBackend(`HPKIT_NATIVE is 1, but ${missing}`);
  return addon;
}
