// The package as users get it: from a tarball and from a git URL, installed outside the checkout. Git gives HEAD.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { SUBPATHS } from '../runtimes/loading.js';
import { root } from '../support/bundle.js';
import { install, pack } from '../support/installed.js';
import { blocksOf, deadLinks } from '../support/markdown.js';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

function run(cwd, program, ...args) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: 'utf8', timeout: 300_000 });
  assert.equal(status, 0, `${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

const tool = (name) => join(root, 'node_modules/.bin', name);

const { tarball, paths } = pack();

test('the tarball holds the build, the licences and the manual, and nothing else', () => {
  assert.deepEqual(
    paths.filter((path) => !/^(dist\/(?!cli\/|service\/|\.).*|docs\/.*\.(md|svg|png)|examples\/.*)$/.test(path)).sort(),
    ['CHANGELOG.md', 'LICENSE', 'README.md', 'SECURITY.md', 'package.json'],
  );
  for (const folder of ['bin', 'cjs']) assert.ok(paths.includes(`dist/${folder}/THIRD-PARTY-NOTICES.txt`));
  assert.deepEqual(
    Object.keys(manifest.scripts).filter((name) => /^(pre|post)?install$/.test(name)),
    [],
  );
});

test('publint and attw are clean', () => {
  const findings = stripVTControlCharacters(run(root, tool('publint'), 'run', tarball, '--strict')).match(
    /^\d+\. \S+/gm,
  );
  // Its one suggestion is to drop the `browser` field, which Metro needs where it does not read `exports`.
  assert.deepEqual(findings, ['1. pkg.browser']);
  run(root, tool('attw'), tarball, '--no-definitely-typed');
});

for (const [name, source] of [
  ['a tarball', tarball],
  ['a git URL', `git+${pathToFileURL(root)}`],
]) {
  describe(`installed from ${name}`, () => {
    let folder;
    const write = (file, content) => writeFileSync(join(folder, file), content);
    const hpkit = (...args) => run(folder, join(folder, 'node_modules/.bin/hpkit'), ...args);

    before(() => {
      folder = install(source);
    });

    test('it brings only noble and the DNS library', () => {
      const installed = readdirSync(join(folder, 'node_modules')).filter((entry) => !entry.startsWith('.'));
      assert.deepEqual(installed, ['@dnsquery', '@leichtgewicht', '@noble', 'hpkit', 'utf8-codec']);
    });

    test('every link of the installed manual works', () => {
      const pages = paths.filter((path) => path.endsWith('.md'));
      assert.ok(pages.length > 20);
      assert.deepEqual(deadLinks(pages, join(folder, 'node_modules/hpkit')), []);
    });

    test("the README's example runs", () => {
      write('example.mjs', blocksOf('README.md', 'js')[0].code);
      assert.equal(run(folder, process.execPath, 'example.mjs'), 'attack at dawn\n');
    });

    test('every subpath can be imported and required', () => {
      write(
        'both.cjs',
        `for (const name of ${JSON.stringify(SUBPATHS)}) import(name).then((module) => {
          const members = Object.entries(require(name));
          console.log(members.length > 0 && members.every(([key, value]) => module[key] === value));
        });`,
      );
      assert.equal(run(folder, process.execPath, 'both.cjs'), 'true\n'.repeat(SUBPATHS.length));
    });

    test('the executable seals, opens and runs the demo', () => {
      write('note.txt', 'a note');
      hpkit('keygen', '-o', 'key.jwk', '--public-out', 'public.jwk');
      hpkit('seal', '--to', 'public.jwk', '-o', 'note.sealed', 'note.txt');
      assert.equal(hpkit('open', '--key', 'key.jwk', 'note.sealed'), 'a note');
      assert.match(hpkit('odoh', 'demo', '--once'), /relay saw/i);
    });
  });
}
