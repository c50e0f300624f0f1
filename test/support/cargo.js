import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './bundle.js';

/** All the Rust peers share one target folder, and so the crates that they have in common. */
export const TARGET_FOLDER = join(root, 'build/rust');

/** Builds the crate in `folder` of the project, and gives the path of its `program`. */
export async function buildCrate(folder, program, { optimized = false } = {}) {
  const args = ['build', '--locked', '--target-dir', TARGET_FOLDER, ...(optimized ? ['--release'] : [])];
  await promisify(execFile)('cargo', args, { cwd: join(root, folder) });
  return join(TARGET_FOLDER, optimized ? 'release' : 'debug', program);
}
