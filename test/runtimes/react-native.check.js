// The installed package, bundled by Metro and run by Hermes, with React Native's own URL, fetch and AbortController.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { kems, suiteFromIds } from 'hpkit';
import { installedProject, writeFiles } from '../support/installed.js';
import { runIn, runtime, TOOLS } from '../support/runtimes.js';
import { everyAlgorithm, report, suiteFiles } from './cases.js';
import { PORTABLE_SUBPATHS } from './loading.js';
import { MESSAGE, toHex } from './suite/expect.js';

const cases = everyAlgorithm();

const sealedFor = (kem) =>
  toHex(suiteFromIds({ kem: kem.id, kdf: 1, aead: 3 }).seal(kem.deriveKey(MESSAGE).publicKey, MESSAGE).toBytes());

const project = installedProject(
  {
    ...suiteFiles(cases),
    '.': new URL('react-native', import.meta.url),
    'sealed.js': `export default ${JSON.stringify(Object.fromEntries(kems.map((kem) => [kem.id, sealedFor(kem)])))};`,
    'index.js': [...PORTABLE_SUBPATHS, './app.js'].map((name) => `import '${name}';`).join('\n'),
  },
  'commonjs',
);

/** Metro's warnings, such as that it has fallen back from `exports`, go to standard error. */
async function metro(usesExports) {
  const args = [
    runtime('metro'),
    'build',
    'index.js',
    '--out',
    'bundle.js',
    '--platform',
    'android',
    '--minify',
    'false',
  ];
  const { stderr } = await runIn('node22', args, project, { TOOLS, EXPORTS: String(usesExports) });
  assert.equal(stderr, '');
  return readFileSync(join(project, 'bundle.js'), 'utf8');
}

test('Metro makes one bundle with and without `exports`, and Hermes runs it', async () => {
  const bundle = await metro(true);
  assert.ok(bundle === (await metro(false)));
  // The compiler of today's React Native must take the bundle, though the engine that npm has is older.
  await runIn('hermesc', ['-w', '-emit-binary', '-out', 'bundle.hbc', 'bundle.js'], project);
  writeFiles(project, { 'run.js': readFileSync(join(project, 'prelude.js'), 'utf8') + bundle });
  const { stdout } = await runIn('hermes', ['-w', 'run.js'], project);
  const expected = ['without getRandomValues', JSON.stringify({ ...report(cases, 0), web: false }), 'clients'];
  assert.deepEqual(stdout.trim().split('\n'), expected);
});
