import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** The other runtimes and tools are large, so they have an installation of their own. */
export const TOOLS = fileURLToPath(new URL('../runtimes/installed/node_modules', import.meta.url));

const PATHS = {
  node20: 'node20/bin/node',
  node21: 'node21/bin/node',
  node22: 'node22/bin/node',
  'node24.7': 'node24.7/bin/node',
  node24: 'node24/bin/node',
  node26: 'node26/bin/node',
  bun: '@oven/bun-linux-x64/bin/bun',
  deno: '@deno/linux-x64-glibc/deno',
  workerd: '@cloudflare/workerd-linux-64/bin/workerd',
  hermes: 'hermes-engine-cli/linux64-bin/hermes',
  hermesc: 'hermes-compiler/hermesc/linux64-bin/hermesc',
  jest: 'jest/bin/jest.js',
  metro: 'metro/src/cli.js',
  next: 'next/dist/bin/next',
  tsc: 'typescript/bin/tsc',
  'tsc5.0': 'typescript5.0/bin/tsc',
  vite: 'vite/dist/node/index.js',
  vitest: 'vitest/vitest.mjs',
  webpack: 'webpack/lib/index.js',
};

/** The path of another runtime or tool. */
export function runtime(name) {
  const path = join(TOOLS, PATHS[name]);
  if (!existsSync(path)) throw new Error(`${name} is not installed: run npm ci --prefix test/runtimes/installed`);
  return path;
}

/** No tool may report to its maker or look for updates. */
const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NEXT_TELEMETRY_DISABLED: '1', NO_COLOR: '1' };

/** Runs a runtime to its end, and resolves to `{ stdout, stderr }`. If it fails, the error has both. */
export async function runIn(name, args, cwd, env = {}) {
  const inherited = { PATH: process.env.PATH, HOME: cwd, TMPDIR: cwd };
  try {
    const options = { cwd, env: { ...inherited, ...QUIET, ...env }, timeout: 600_000 };
    return await promisify(execFile)(runtime(name), args, options);
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout ?? ''}`);
  }
}
