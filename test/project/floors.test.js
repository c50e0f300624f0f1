import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/bundle.js';

/** The floors of docs/architecture.md, from the ground up. */
const FLOORS = [
  ['base'],
  ['primitives'],
  ['ecdh', 'edwards448'],
  ['hpke'],
  ['keys', 'stream', 'dns'],
  ['odoh', 'keyring'],
  ['server'],
  ['cli'],
];

const floorOf = (path) => FLOORS.findIndex((folders) => folders.includes(path.split(sep)[0]));

const imports = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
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
    .filter(({ file, specifier }) => !file.startsWith('cli') && !/^(\.|#|node:)/.test(specifier))
    .map(({ specifier }) => specifier.match(/^(@[^/]+\/)?[^/]+/)[0]);
  assert.deepEqual([...new Set(packages)].sort(), Object.keys({ ...dependencies, ...peerDependencies }).sort());
});
