// The command's guides, followed as a reader would follow them: in an empty folder, from top to bottom.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { executable } from '../../support/cli.js';
import { blocksOf } from '../../support/markdown.js';
import { scratchFolder } from '../../support/scratch.js';

const PRELUDE = 'exec 2>&1; hpkit() { "$NODE" "$HPKIT" "$@"; }';

for (const page of ['README', 'keys', 'peers'].map((name) => `docs/command/${name}.md`)) {
  test(`the commands of ${page} print what their comments say, and no warning`, () => {
    const options = {
      cwd: scratchFolder(),
      env: { PATH: process.env.PATH, NODE: process.execPath, HPKIT: executable },
    };
    const blocks = blocksOf(page, 'sh');
    assert.ok(blocks.length > 0);
    for (const { code } of blocks) {
      const output = String(execFileSync('bash', ['--norc', '-euo', 'pipefail', '-c', `${PRELUDE}\n${code}`], options));
      assert.doesNotMatch(output, /^hpkit:/m);
      for (const [, promised] of code.matchAll(/ # (.+)/g))
        assert.ok(output.includes(promised), `${promised} is not in ${output}`);
    }
  });
}
