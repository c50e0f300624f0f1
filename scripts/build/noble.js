// `@noble/*` has no CommonJS build, so the parts that hpkit uses are bundled, a chunk for each module.

import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { bundleChunks } from './chunks.js';
import { COMMONJS, readManifest } from './files.js';
import { noticesFile } from './notices.js';

const FOLDER = join(COMMONJS, 'noble');

const nameOf = (specifier) => specifier.replace(/^@noble\/|\.js$/g, '').replaceAll('/', '-');

/** Points a file's `require` of each of noble's modules at the chunk that stands for it. */
export function withBundledNoble({ path, text }) {
  const folder = relative(dirname(path), FOLDER).replaceAll(sep, '/') || '.';
  const pathOf = (specifier) => `${folder.replace(/^(?!\.)/, './')}/${nameOf(specifier)}.cjs`;
  return {
    path,
    text: text.replace(/require\("(@noble\/.+?)"\)/g, (_, specifier) => `require("${pathOf(specifier)}")`),
  };
}

/** Each name that a compiled file takes from `@noble/*`, with the module that it comes from. */
const importsOf = (code) =>
  [...code.matchAll(/^import \{ (.+) \} from '(@noble\/.+)';$/gm)].flatMap(([, names, specifier]) =>
    names.split(', ').map((name) => ({ name: name.split(' ')[0], specifier })),
  );

/**
 * The `#noble` import for Node, made from noble-static.ts. It loads each algorithm at its first use, since all of them
 * together take about 100 ms. `keyword` says how to export a name.
 */
export function lazyLoaders(keyword) {
  const code = readFileSync(readManifest('.').imports['#noble'].default, 'utf8');
  const imports = importsOf(code);
  const lines = [...code.matchAll(/^export const (\w+) = (?:\(\) => )?(.+);$/gm)].map(([line, loader, value]) => {
    const { name, specifier } = imports.find(({ name }) => name === value) ?? {};
    if (!name) throw new Error(`a loader must return a name that is imported: ${line}`);
    return `${keyword}${loader} = () => require("${specifier}").${name};\n`;
  });
  return lines.join('');
}

export async function buildNoble() {
  const imports = readdirSync('dist', { recursive: true })
    .filter((file) => file.endsWith('.js') && !/^(bin|cjs|cli|service)\b/.test(file))
    .flatMap((file) => importsOf(readFileSync(join('dist', file), 'utf8')));
  function entryFor(specifier) {
    const names = new Set(imports.filter((one) => one.specifier === specifier).map(({ name }) => name));
    return `export { ${[...names]} } from '${specifier}';`;
  }
  // An id that starts with a zero byte is, by the bundler's convention, no file.
  const entries = new Map(imports.map(({ specifier }) => [`\0${specifier}`, entryFor(specifier)]));
  const chunks = await bundleChunks(
    FOLDER,
    {
      input: Object.fromEntries([...entries.keys()].map((id) => [nameOf(id.slice(1)), id])),
      plugins: [{ name: 'entries', resolveId: (id) => (entries.has(id) ? id : null), load: (id) => entries.get(id) }],
    },
    { chunkFileNames: 'shared-[name].cjs' },
  );
  const modules = chunks.flatMap(({ chunk }) => chunk.moduleIds);
  return [
    ...chunks,
    withBundledNoble({ path: join(FOLDER, 'index.cjs'), text: lazyLoaders('exports.') }),
    noticesFile(COMMONJS, "hpkit's CommonJS build", modules),
  ];
}
