// The manual's recipes that need other programs, run as their pages give them.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { on } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, test } from 'node:test';
import { postQuantumSuite as suite } from 'hpkit';
import { readPublicKey } from 'hpkit/keys';
import { openPage } from '../support/chromium.js';
import { installedProject, writeFiles } from '../support/installed.js';
import { filesOf, readPage } from '../support/markdown.js';
import { runIn, runtime, TOOLS } from '../support/runtimes.js';
import { scratchFolder } from '../support/scratch.js';
import { esbuild } from './loading.js';

const pageOf = (name) => `docs/library/recipes/${name}.md`;

/** A project with a recipe's files, and with the keys that the page's own command makes. */
async function recipeWithKeys(name) {
  const project = installedProject(filesOf(pageOf(name)));
  const args = readPage(pageOf(name))
    .match(/npx hpkit (keygen [^`\n]+)/)[1]
    .split(' ');
  await runIn('node20', [join(project, '../node_modules/.bin/hpkit'), ...args], project);
  return project;
}

test('an app in Chromium seals a form, and the server opens it', async (t) => {
  const project = await recipeWithKeys('app');
  const server = spawn(runtime('node20'), ['server.mjs'], { cwd: project, env: { PORT: '0' } });
  t.after(() => server.kill());
  const lines = on(createInterface(server.stdout), 'line', { close: ['close'] });
  const nextLine = async () => (await lines.next()).value[0];
  const url = `http://127.0.0.1:${(await nextLine()).split(' ')[1]}`;

  // The page has a port of its own, where a real one would share the server's origin.
  const { page, close } = await openPage(undefined, {
    bundled: esbuild(project, 'app.js'),
    args: ['--disable-web-security'],
  });
  t.after(close);
  await page.evaluate((url) => subject.submit(url, { name: 'Zoë' }), url);
  assert.equal(await nextLine(), 'signed up: "Zoë"');
  assert.equal((await fetch(url, { method: 'POST', body: '{"name":"not sealed"}' })).status, 400);
});

test("the Lambda function answers with Lambda's flag, beside node_modules and as a bundle", async () => {
  const project = await recipeWithKeys('lambda');
  const sealed = suite.seal(readPublicKey(readFileSync(join(project, 'public.jwk'))), 'abc', { info: 'orders v1' });
  const events = [sealed.toBytes(), sealed.enc].map((bytes) => ({
    body: Buffer.from(bytes).toString('base64'),
    isBase64Encoded: true,
  }));
  const invoke = {
    'invoke.mjs': `
      import { handler } from './index.mjs';
      console.log(JSON.stringify(await Promise.all(${JSON.stringify([...events, { body: 'text' }])}.map(handler))));`,
  };
  const bundled = writeFiles(scratchFolder(), { 'index.mjs': esbuild(project, 'index.mjs', { platform: 'node' }) });
  const env = { PRIVATE_KEY: readFileSync(join(project, 'key.jwk'), 'utf8') };
  for (const folder of [project, bundled]) {
    const { stdout } = await runIn(
      'node22',
      ['--no-experimental-require-module', 'invoke.mjs'],
      writeFiles(folder, invoke),
      env,
    );
    assert.deepEqual(JSON.parse(stdout), [
      { statusCode: 200, body: 'received 3 bytes' },
      { statusCode: 400, body: 'the message could not be opened' },
      { statusCode: 415, body: 'send application/octet-stream' },
    ]);
  }
});

describe("the test runners' examples pass", { concurrency: 2 }, () => {
  const files = filesOf(pageOf('test-runners'));
  for (const [runner, file, ...args] of [
    ['jest', 'jest.test.js'],
    ['jest', 'jest.test.js', '--env=jsdom'],
    ['vitest', 'vitest.test.mjs', 'run'],
    ['vitest', 'vitest.test.mjs', 'run', '--environment=jsdom'],
    ['vitest', 'vitest.test.mjs', 'run', '--environment=happy-dom'],
  ]) {
    test([runner, ...args].join(' '), async () => {
      const project = installedProject({ [file]: files[file] }, 'commonjs');
      mkdirSync(join(project, 'node_modules'));
      symlinkSync(join(TOOLS, 'vitest'), join(project, 'node_modules/vitest'));
      const { stdout, stderr } = await runIn('node20', [runtime(runner), ...args], project);
      assert.match(stdout + stderr, /Tests:? +1 passed/);
    });
  }
});
