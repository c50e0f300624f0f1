// The published types. There is one set, marked as CommonJS, which both `import` and `require` can reach: with two
// sets, a key from the one would not be accepted by a suite from the other.

import { readFileSync } from 'node:fs';
import { basename, dirname, join, posix, relative } from 'node:path';
import { COMMONJS, readEntries } from './files.js';

const TYPES = posix.join(COMMONJS, 'types');

/** Keeps the meaning, in forms that TypeScript before 5.7, and its default target, can read. */
const forOlderCompilers = (declarations) =>
  declarations
    .replaceAll('Uint8Array<ArrayBuffer>', 'ReturnType<typeof Uint8Array.of>')
    .replaceAll('Uint8Array<ArrayBufferLike>', 'Uint8Array')
    .replace(/^(?:export )?declare (?:abstract )?class (\w+)(.*\{\n +)#private;/gm, (whole, name) =>
      whole.replace('#private;', `private readonly '#${name}';`),
    );

/** The declaration files that the entry points reach, by the paths of their modules. */
function reachedDeclarations(entries) {
  const reached = new Map(entries.map(({ module }) => [join(module), '']));
  for (const module of reached.keys()) {
    const text = readFileSync(module.replace(/\.js$/, '.d.ts'), 'utf8');
    reached.set(module, text);
    for (const [, specifier] of text.matchAll(/(?:from |import\(|^import )['"](\.[^'"]+)['"]/gm)) {
      const imported = join(dirname(module), specifier);
      if (!reached.has(imported)) reached.set(imported, '');
    }
  }
  return reached;
}

export function buildTypes() {
  const entries = readEntries();
  const copies = [...reachedDeclarations(entries)].map(([module, text]) => ({
    path: join(TYPES, relative('dist', module)).replace(/\.js$/, '.d.ts'),
    text: forOlderCompilers(text),
  }));
  const entryFiles = entries.flatMap(({ name, module }) => {
    const stem = posix.join(COMMONJS, name);
    const target = posix.relative(posix.dirname(stem), posix.join(TYPES, posix.relative('dist', module)));
    return [
      { path: `${stem}.d.cts`, text: `/// <reference lib="es2020" />\nexport * from './${target}';\n` },
      { path: `${stem}.d.mts`, text: `export * from './${basename(stem)}.cjs';\n` },
    ];
  });
  return [...copies, ...entryFiles, { path: join(TYPES, 'package.json'), text: '{ "type": "commonjs" }\n' }];
}
