import { execSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PEERS_FOLDER = fileURLToPath(new URL('../peers', import.meta.url));

/** Installs the peers if they are absent, and returns a line with the version of each package in their tree. */
export function installPeers() {
  const modules = join(PEERS_FOLDER, 'node_modules');
  // npm writes this file last. Without the peers' own tree, their imports would find the project's locked versions.
  if (!existsSync(join(modules, '.package-lock.json'))) {
    execSync('npm install --no-audit --no-fund', { cwd: PEERS_FOLDER, stdio: ['ignore', 2, 2] });
  }
  const versions = readdirSync(modules, { recursive: true })
    .filter((path) => /(^|node_modules[\\/])(@[^\\/]+[\\/])?[^@\\/]+[\\/]package\.json$/.test(path))
    .map((path) => JSON.parse(readFileSync(join(modules, path), 'utf8')))
    .map(({ name, version }) => `${name} ${version}`);
  return `Peers: ${[...new Set(versions)].sort().join(', ')}.`;
}
