import { join } from 'node:path';
import { rolldown } from 'rolldown';

/**
 * React Native's Babel preset refuses a class's static block, so each becomes a static field. A lower target would do
 * that too, but would turn every private field into a slow WeakMap.
 */
function withoutStaticBlocks(code) {
  let count = 0;
  return code.replace(
    /^(\t+)static \{\n([\s\S]*?)^\1\}/gm,
    (_, indent, body) => `${indent}static #block${++count} = (() => {\n${body}${indent}})();`,
  );
}

/**
 * `getBuiltinModule` comes first since it survives being bundled again into an ES module, where `require` does not.
 * Node 21 and 22.0 to 22.2 lack it.
 */
export const withPortableBuiltins = (code) =>
  code.replace(
    /(?<![.\w])(?:process\.getBuiltinModule|require)\((["']node:[\w/]+["'])\)/g,
    '(process.getBuiltinModule?.($1) ?? require($1))',
  );

/** Bundles into readable CommonJS chunks for `folder`. Each result is `{ path, text }` and the bundler's `chunk`. */
export async function bundleChunks(folder, inputOptions, outputOptions) {
  const build = await rolldown({
    platform: 'node',
    resolve: { symlinks: false },
    // An entry point exports its own names, and none that other chunks need.
    preserveEntrySignatures: 'strict',
    optimization: { inlineConst: false },
    checks: { pluginTimings: false },
    onLog: (level, log, handle) => handle(level === 'warn' ? 'error' : level, log),
    ...inputOptions,
  });
  const { output } = await build.generate({
    dir: folder,
    format: 'cjs',
    strict: true,
    entryFileNames: '[name].cjs',
    minify: false,
    minifyInternalExports: false,
    externalLiveBindings: false,
    // Jest cannot run `import()` without a flag.
    dynamicImportInCjs: false,
    // Doc comments are in the type declarations, and would only slow the start here.
    comments: { legal: true, annotation: true, jsdoc: false },
    ...outputOptions,
  });
  await build.close();
  return output.map((chunk) => ({
    path: join(folder, chunk.fileName),
    text: withoutStaticBlocks(withPortableBuiltins(chunk.code)),
    chunk,
  }));
}
