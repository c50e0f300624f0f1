// Tests and benchmarks import 'hpkit' and also inner files of dist/, and both must be one copy of the library. So inside
// test/ and bench/, whose package.json ends the package's own scope, 'hpkit' is this link to the file-by-file build.

import { posix } from 'node:path';
import { readEntries, replaceFolder } from './files.js';

export function linkForTests(folder) {
  const link = `${folder}/node_modules/hpkit`;
  const entries = readEntries().map((entry) => ({ ...entry, file: `./${entry.name}.js` }));
  const exports = Object.fromEntries(entries.map(({ subpath, file }) => [subpath, file]));
  replaceFolder(link, [
    ...entries.map(({ file, module }) => ({
      path: posix.join(link, file),
      text: `export * from '${posix.relative(posix.dirname(posix.join(link, file)), module)}';\n`,
    })),
    { path: `${link}/package.json`, text: JSON.stringify({ type: 'module', sideEffects: false, exports }) },
  ]);
}
