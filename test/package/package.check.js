// The package as users get it: from a tarball and from a git URL, installed outside the checkout. Git gives HEAD.

import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { root } from '../support/bundle.js';
import { blocksOf } from '../support/markdown.js';
import { scratchFolder } from '../support/scratch.js';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const SUBPATHS = Object.keys(manifest.exports)
  .filter((key) => !key.endsWith('.json'))
  .map((key) => `hpkit${key.slice(1)}`);

function run(cwd, program, ...args) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: 'utf8', timeout: 300_000 });
  assert.equal(status, 0, `${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

const tool = (name) => join(root, 'node_modules/.bin', name);

const packed = scratchFolder();
const [{ filename, files }] = JSON.parse(
  execFileSync('npm', ['pack', '--json', '--pack-destination', packed], { cwd: root, stdio: 'pipe' }),
);
const tarball = join(packed, filename);

test('the tarball holds the build, the licences and the manual, and nothing else', () => {
  const paths = files.map(({ path }) => path);
  assert.deepEqual(
    paths.filter((path) => !/^(dist\/(?!cli\/).*\.(js|d\.ts|txt)|docs\/.*\.md|examples\/.*)$/.test(path)).sort(),
    ['LICENSE', 'README.md', 'package.json'],
  );
  assert.ok(paths.includes('dist/bin/THIRD-PARTY-NOTICES.txt'));
  assert.deepEqual(
    Object.keys(manifest.scripts).filter((name) => /^(pre|post)?install$/.test(name)),
    [],
  );
});

test('publint and attw are clean', () => {
  assert.match(run(root, tool('publint'), 'run', tarball, '--strict'), /All good/);
  run(root, tool('attw'), tarball, '--profile', 'esm-only', '--no-definitely-typed');
});

for (const [name, source] of [
  ['a tarball', tarball],
  ['a git URL', `git+${pathToFileURL(root)}`],
]) {
  describe(`installed from ${name}`, () => {
    const folder = scratchFolder();
    const write = (file, content) => writeFileSync(join(folder, file), content);
    const hpkit = (...args) => run(folder, join(folder, 'node_modules/.bin/hpkit'), ...args);

    before(() => {
      write('package.json', '{ "type": "module" }');
      run(folder, 'npm', 'install', '--prefer-offline', source);
    });

    test('it brings only noble and the DNS library', () => {
      const installed = readdirSync(join(folder, 'node_modules')).filter((entry) => !entry.startsWith('.'));
      assert.deepEqual(installed, ['@dnsquery', '@leichtgewicht', '@noble', 'hpkit', 'utf8-codec']);
    });

    test("the README's example runs", () => {
      write('example.js', blocksOf('README.md', 'js')[0].code);
      assert.equal(run(folder, process.execPath, 'example.js'), 'attack at dawn\n');
    });

    test('every subpath can be imported and required', () => {
      write(
        'both.cjs',
        `for (const name of ${JSON.stringify(SUBPATHS)}) { const module = require(name); import(name).then((same) => console.log(same === module && Object.keys(module).length > 0)) }`,
      );
      assert.equal(run(folder, process.execPath, 'both.cjs'), 'true\n'.repeat(SUBPATHS.length));
    });

    for (const [module, moduleResolution] of [
      ['node16', 'node16'],
      ['esnext', 'bundler'],
    ]) {
      test(`every subpath type-checks with ${moduleResolution} resolution, and misuse does not`, () => {
        const imports = SUBPATHS.map((subpath, index) => `export * as entry${index} from '${subpath}';`);
        write('types.ts', [...imports, readFileSync(join(root, 'test/package/misuse.ts'), 'utf8')].join('\n'));
        const compilerOptions = { module, moduleResolution, target: 'es2022', strict: true, noEmit: true, types: [] };
        write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['types.ts'] }));
        run(folder, tool('tsc'));
      });
    }

    test('the executable seals, opens and runs the demo', () => {
      write('note.txt', 'a note');
      hpkit('keygen', '-o', 'key.jwk', '--public-out', 'public.jwk');
      hpkit('seal', '--to', 'public.jwk', '-o', 'note.sealed', 'note.txt');
      assert.equal(hpkit('open', '--key', 'key.jwk', 'note.sealed'), 'a note');
      assert.match(hpkit('odoh', 'demo', '--once'), /relay saw/i);
    });
  });
}
