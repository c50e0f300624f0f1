// Both tarballs as a user installs them, outside the checkout. `npm run pack:native` must have run.

import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/bundle.js';
import { scratchFolder } from '../support/scratch.js';
import { loadBinding, run } from './support.js';

const project = scratchFolder();
const installed = join(project, 'node_modules/hpkit-native');

function succeed(command, options) {
  const { status, stdout, stderr } = run(command, { cwd: project, ...options });
  assert.equal(status, 0, `${command.join(' ')}\n${stderr}`);
  return stdout;
}

const install = (tarball) => succeed(['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', tarball]);
const hpkit = (line, options) => succeed([join(project, 'node_modules/.bin/hpkit'), ...line.split(' ')], options);

test('hpkit installs without the add-on, and uses it once its tarball is installed too', () => {
  const { VERSION } = loadBinding();
  writeFileSync(join(project, 'package.json'), '{}');
  succeed(['npm', 'pack', '--ignore-scripts', '--pack-destination', project], { cwd: root });
  install(`./hpkit-${VERSION}.tgz`);
  assert.equal(existsSync(installed), false);
  assert.doesNotMatch(hpkit('algorithms'), /hpkit-native/);
  hpkit('keygen -o key --public-out public');
  hpkit('seal --stream --to public -o sealed', { input: 'sealed without it' });

  install(join(root, `hpkit-native-${VERSION}.tgz`));
  assert.match(hpkit('algorithms'), /ML-KEM-768 .*hpkit-native/);
  assert.equal(hpkit('open --stream --key key sealed', { env: { HPKIT_NATIVE: '1' } }), 'sealed without it');
  assert.equal(succeed([process.execPath, '-p', "require('hpkit').MLKEM768.backend"]), 'hpkit-native\n');

  assert.deepEqual(readdirSync(installed).sort(), [
    'LICENSE',
    'README.md',
    'THIRD-PARTY-NOTICES.txt',
    'hpkit-native.node',
    'package.json',
  ]);
  assert.equal(JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8')).scripts, undefined);
  const notices = readFileSync(join(installed, 'THIRD-PARTY-NOTICES.txt'), 'utf8');
  for (const crate of ['aws-lc-sys', 'libcrux-ml-kem', 'napi']) assert.match(notices, new RegExp(`^${crate} \\d`, 'm'));
});
