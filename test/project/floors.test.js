import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/bundle.js';

/** The floors of docs/maintainers/architecture.md, from the ground up. */
const FLOORS = [
  ['base'],
  ['primitives'],
  ['ecdh', 'edwards448'],
  ['hpke'],
  ['keys', 'stream'],
  ['http', 'dns'],
  ['odoh', 'ohttp', 'keyring'],
  ['net'],
  ['dns-roles', 'ohttp-node'],
  ['service'],
  ['cli'],
];

const floorOf = (path) => FLOORS.findIndex((folders) => folders.includes(path.split(sep)[0]));

const imports = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) =>
    [
      ...readFileSync(join(root, 'src', file), 'utf8').matchAll(
        /(?:^(?:import|export|\}) [^;\n]*from |import\(|^import )'([^']+)'/gm,
      ),
    ].map(([, specifier]) => ({ file, specifier })),
  );

const ownImports = imports
  .filter(({ specifier }) => specifier.startsWith('.'))
  .map(({ file, specifier }) => ({ file, target: join(dirname(file), specifier) }));

test('imports point down', () => {
  assert.ok(ownImports.length > 100);
  assert.deepEqual(
    ownImports.filter(({ file, target }) => floorOf(file) < 0 || floorOf(target) > floorOf(file)),
    [],
  );
});

test('the keyring knows nothing of DNS', () => {
  assert.deepEqual(
    ownImports.filter(({ file, target }) => file.startsWith('keyring') && /^(dns|odoh)/.test(target)),
    [],
  );
});

test('the library imports no package but those that its users install', () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const packages = imports
    .filter(({ file, specifier }) => !/^(cli|service)/.test(file) && !/^(\.|#|node:)/.test(specifier))
    .map(({ specifier }) => specifier.match(/^(@[^/]+\/)?[^/]+/)[0]);
  // The add-on is found by its path, so that no bundler looks for it.
  const expected = Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'hpkit-native');
  assert.deepEqual([...new Set(packages)].sort(), expected.sort());
});

test('no files import each other in a circle, by types either', () => {
  const targetsOf = new Map();
  for (const { file, target } of ownImports) {
    const name = file.replace(/\.tsx?$/, '.js');
    targetsOf.set(name, [...(targetsOf.get(name) ?? []), target]);
  }
  const circles = [];
  const visited = new Set();
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const target of targetsOf.get(file) ?? []) visit(target, [...path, file]);
  }
  for (const file of targetsOf.keys()) visit(file, []);
  assert.deepEqual(circles, []);
});

test('HTTP and the sockets know no oblivious protocol, and the two protocols do not know each other', () => {
  const folderOf = (path) => path.split(sep)[0];
  const isForeign = ({ file, target }) =>
    ['http', 'net', 'odoh', 'ohttp'].includes(folderOf(file)) &&
    ['odoh', 'ohttp', 'keyring'].includes(folderOf(target)) &&
    folderOf(file) !== folderOf(target);
  assert.deepEqual(ownImports.filter(isForeign), []);
});
