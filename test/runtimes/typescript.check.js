// The installed package's types, with each kind of TypeScript project. Nothing is skipped with skipLibCheck.

import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { root } from '../support/bundle.js';
import { installedProject } from '../support/installed.js';
import { runIn, runtime } from '../support/runtimes.js';
import { SUBPATHS } from './loading.js';

const PROGRAM = `
  import { postQuantumSuite as suite } from 'hpkit';
  import { readPrivateKey, toJwk } from 'hpkit/keys';
  ${SUBPATHS.map((subpath, index) => `import * as entry${index} from '${subpath}';`).join('\n')}

  const key = suite.kem.generateKey();
  const plaintext = suite.open(readPrivateKey(toJwk(key)), suite.seal(key.publicKey, 'compiled'));
  const entries = [${SUBPATHS.map((_, index) => `entry${index}`)}].filter((entry) => Object.keys(entry).length > 0);
  console.log(new TextDecoder().decode(plaintext), entries.length);`;

const NODE_WITHOUT_DOM = '--module nodenext --lib es2022 --types node';

const tsc = (compiler, args, project) => runIn('node20', [runtime(compiler), '--strict', ...args], project);

describe('every subpath compiles and runs, and misuse does not compile', { concurrency: 2 }, () => {
  for (const [type, flags, compiler = 'tsc'] of [
    ['commonjs', '--module commonjs'],
    ['commonjs', '--module node16'],
    ['commonjs', '--module commonjs --target es2020', 'tsc5.0'],
    ['module', '--module nodenext'],
    ['module', NODE_WITHOUT_DOM],
    ['module', '--module esnext --moduleResolution bundler --target es2022'],
  ]) {
    test(`${compiler} ${flags}, in a project of type ${type}`, async () => {
      const project = installedProject(
        { 'main.ts': PROGRAM, 'misuse.ts': new URL('misuse.ts', import.meta.url) },
        type,
      );
      if (flags === NODE_WITHOUT_DOM) {
        mkdirSync(join(project, 'node_modules/@types'), { recursive: true });
        symlinkSync(join(root, 'node_modules/@types/node'), join(project, 'node_modules/@types/node'));
      }
      await tsc(compiler, [...flags.split(' '), 'main.ts', 'misuse.ts'], project);
      const output = await runIn('node20', ['--no-experimental-require-module', 'main.js'], project);
      assert.deepEqual(output, { stdout: `compiled ${SUBPATHS.length}\n`, stderr: '' });
    });
  }

  test("a key from a CommonJS file has the type that an ES module's suite takes", async () => {
    const project = installedProject({
      'key.cts': "import { classicSuite } from 'hpkit'; export const key = classicSuite.kem.generateKey();",
      'main.mts': `
        import { classicSuite } from 'hpkit';
        import { key } from './key.cjs';
        console.log(classicSuite.open(key, classicSuite.seal(key.publicKey, 'abc')).length);`,
    });
    await tsc('tsc', ['--module', 'node16', 'main.mts'], project);
    assert.equal((await runIn('node20', ['main.mjs'], project)).stdout, '3\n');
  });
});
