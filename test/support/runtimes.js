import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const PATHS = {
  node20: 'node20/bin/node',
  node22: 'node22/bin/node',
  node24: 'node24/bin/node',
  node26: 'node26/bin/node',
  bun: '@oven/bun-linux-x64/bin/bun',
  deno: '@deno/linux-x64-glibc/deno',
  workerd: '@cloudflare/workerd-linux-64/bin/workerd',
  vite: 'vite/dist/node/index.js',
};

/** The path of another runtime. They are large, so they have an install of their own. */
export function runtime(name) {
  const path = fileURLToPath(new URL(`../runtimes/installed/node_modules/${PATHS[name]}`, import.meta.url));
  if (!existsSync(path)) throw new Error(`${name} is not installed: run npm ci --prefix test/runtimes/installed`);
  return path;
}
