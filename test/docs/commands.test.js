// The manual's shell examples and configurations, tried as a reader would try them.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { readConfig, warningsFor } from '../../dist/service/config/index.js';
import { executable } from '../support/cli.js';
import { blocksOf, PAGES, readPage } from '../support/markdown.js';
import { scratchFolder } from '../support/scratch.js';
import { certificates, TLS_TABLE, writeConfig } from '../support/service.js';

const MESSAGE = 'attack at dawn\n';

/** Stand-ins for an installed package, so that no example can reach a registry. */
const PRELUDE = 'hpkit() { "$NODE" "$HPKIT" "$@"; }; npx() { "$@"; }; npm() { false; }';

describe('the shell examples of the command run', { skip: process.platform === 'win32' && 'they need bash' }, () => {
  for (const page of ['README.md', 'docs/reference/cli.md']) {
    test(page, async () => {
      const cwd = scratchFolder();
      mkdirSync(join(cwd, 'photos'));
      writeFileSync(join(cwd, 'notes.txt'), MESSAGE);
      const blocks = blocksOf(page, 'sh').filter(({ code }) => /^(npx )?hpkit /m.test(code));
      const script = [PRELUDE, ...blocks.map(({ code }) => code)].join('\n');
      const env = { PATH: process.env.PATH, NODE: process.execPath, HPKIT: executable };
      const { stdout, stderr } = await promisify(execFile)('bash', ['--norc', '-euo', 'pipefail', '-c', script], {
        cwd,
        env,
      });
      assert.equal(stderr, '');
      assert.ok(stdout.includes(MESSAGE), stdout);
    });
  }
});

/** A block that shows no role is a part of a target's file. */
function wholeFile(toml) {
  if (/^ *\[(target|relay|gateway|stub|discovery)\]/m.test(toml)) return toml;
  return `${toml}\n${toml.includes('[keys]') ? '' : '[keys]'}\n${TLS_TABLE}[target]\nupstreams = ["127.0.0.1"]`;
}

describe('every configuration passes the checks, with no warning', () => {
  const files = { 'fullchain.pem': certificates.cert, 'privkey.pem': certificates.key };
  const blocks = PAGES.flatMap((page) => blocksOf(page, 'toml').map(({ code, line }) => [`${page}:${line}`, code]));
  for (const [name, toml] of [...blocks, ['examples/odoh.toml', readPage('examples/odoh.toml')]]) {
    test(name, () => assert.deepEqual(warningsFor(readConfig(writeConfig(wholeFile(toml), files))), []));
  }
});
