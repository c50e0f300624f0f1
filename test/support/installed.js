import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from './bundle.js';
import { scratchFolder } from './scratch.js';

const npm = (cwd, ...args) => execFileSync('npm', args, { cwd, stdio: 'pipe', timeout: 300_000 });

/** Packs the present build, and gives the tarball's path and the paths inside it. */
export function pack() {
  const folder = scratchFolder();
  const [{ filename, files }] = JSON.parse(
    npm(root, 'pack', '--json', '--ignore-scripts', '--pack-destination', folder),
  );
  return { tarball: join(folder, filename), paths: files.map(({ path }) => path) };
}

/** Writes files, given by path, into a folder. A `URL` stands for a copy of that file or folder. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content instanceof URL) cpSync(content, path, { recursive: true });
    else writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
  }
  return folder;
}

/** A new folder outside the checkout, in which npm has installed hpkit from `source`. */
export function install(source) {
  const folder = writeFiles(scratchFolder(), { 'package.json': {} });
  npm(folder, 'install', '--prefer-offline', '--no-audit', source);
  return folder;
}

let workspace;

/** A new project with these files, which depends on the installed tarball. The projects share one installation. */
export function installedProject(files, type = 'module') {
  workspace ??= install(pack().tarball);
  const manifest = { name: 'project', type, dependencies: { hpkit: '*' } };
  return writeFiles(mkdtempSync(join(workspace, 'project-')), { 'package.json': manifest, ...files });
}
