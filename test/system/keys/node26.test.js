import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { runtime } from '../../support/runtimes.js';

test("post-quantum keys go to and from Node 26's node:crypto and WebCrypto", () => {
  const checks = fileURLToPath(new URL('node26.check.js', import.meta.url));
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const { status, stdout } = spawnSync(runtime('node26'), ['--test-reporter=tap', checks], { env, encoding: 'utf8' });
  assert.equal(status, 0, stdout);
  assert.match(stdout, /^# pass 9$/m);
});
