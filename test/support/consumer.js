import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './bundle.js';
import { scratchFolder } from './scratch.js';

/** A new project that has the built package in its `node_modules`, made without npm or a registry. */
export function consumerFolder() {
  const folder = scratchFolder();
  const installed = join(folder, 'node_modules/hpkit');
  for (const name of ['package.json', 'dist']) cpSync(join(root, name), join(installed, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(installed, 'node_modules'), 'junction');
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module', dependencies: { hpkit: version } }));
  return folder;
}
