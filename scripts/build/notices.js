import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readManifest } from './files.js';

function noticeOf(folder) {
  const { name, version, license } = readManifest(folder);
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice|copyright)/i.test(file) && statSync(join(folder, file)).isFile())
    .map((file) => readFileSync(join(folder, file), 'utf8').trim());
  if (texts.length === 0 && !license) throw new Error(`${name} states no licence, so it cannot be bundled`);
  return [`${name} ${version} (${license ?? 'see below'})`, ...texts].join('\n\n');
}

/** The file, for a bundle's folder, with the licence of every package that one of the bundled `modules` belongs to. */
export function noticesFile(folder, title, modules) {
  const packages = modules.flatMap(
    (path) => path.replaceAll('\\', '/').match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
  );
  const sections = [...new Set([...new Set(packages)].map(noticeOf))].sort();
  return {
    path: join(folder, 'THIRD-PARTY-NOTICES.txt'),
    text: `${[`${title} contains these packages.`, ...sections].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`,
  };
}
