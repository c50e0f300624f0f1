import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { runtime } from '../support/runtimes.js';

export const addonFolder = fileURLToPath(new URL('../../native', import.meta.url));

/** The add-on's own exports, with none of hpkit's checks before them. */
export const loadBinding = () => createRequire(import.meta.url)(`${addonFolder}/hpkit-native.node`);

/** The command that runs a script in each runtime, with every permission. */
export const launchers = () => ({
  'this Node': [process.execPath],
  'Node 26': [runtime('node26')],
  Bun: [runtime('bun'), '--no-install'],
  Deno: [runtime('deno'), 'run', '--allow-all', '--no-lock'],
});

/** HPKIT_NATIVE is unset unless `env` has it. */
export function run([program, ...args], { env, ...options } = {}) {
  const base = { HPKIT_NATIVE: undefined, NODE_EXTRA_CA_CERTS: undefined, NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1' };
  return spawnSync(program, args, {
    encoding: 'utf8',
    timeout: 300_000,
    env: { ...process.env, ...base, DO_NOT_TRACK: '1', ...env },
    ...options,
  });
}
