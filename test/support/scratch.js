import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders = [];

process.once('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A new empty folder, removed when the process exits. */
export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'hpkit-')));
  return folders.at(-1);
}
