import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { root } from '../support/bundle.js';
import { consumerFolder } from '../support/consumer.js';
import { blocksOf, PAGES, readPage } from '../support/markdown.js';

const runNode = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd, timeout: 60_000 });

describe('every JavaScript block runs, and prints what its comments say', { concurrency: 2 }, () => {
  const project = consumerFolder();
  for (const page of PAGES) {
    for (const { code, line } of blocksOf(page, 'js')) {
      test(`${page}:${line}`, async () => {
        const folder = join(project, `${page.replace(/\W/g, '-')}-${line}`);
        mkdirSync(folder);
        writeFileSync(join(folder, 'block.js'), code);
        // Node 20.19 still calls WebCrypto's X25519 experimental.
        const { stdout, stderr } = await runNode(['--disable-warning=ExperimentalWarning', 'block.js'], folder);
        assert.equal(stderr, '');
        for (const [, promised] of code.matchAll(/console\.log\(.*; \/\/ (.+)/g))
          assert.ok(stdout.includes(promised), `${promised} is not in ${stdout}`);
      });
    }
  }
});

const anchorsOf = (page) =>
  [...readPage(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading, and the README lists every page', () => {
  for (const page of PAGES) {
    for (const [link, path, anchor] of readPage(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor)), `${page}: ${link}`);
    }
  }
  assert.deepEqual(
    PAGES.slice(1).filter((page) => !readPage('README.md').includes(`](${page})`)),
    [],
  );
});

describe('examples', () => {
  test('seal-file.js, which is `npm start`', async () => {
    assert.match(
      (await runNode(['examples/seal-file.js'], root)).stdout,
      /ChaCha20Poly1305, on node:crypto[\s\S]*"README.md"[\s\S]*identical/,
    );
    await assert.rejects(runNode(['examples/seal-file.js', 'missing.txt'], root), {
      code: 1,
      stderr: /^error: .*missing.txt'\n$/,
    });
  });

  test('request-reply.js', async () => {
    assert.match((await runNode(['examples/request-reply.js'], root)).stdout, /the client read: BALANCE OF ACCOUNT 42/);
  });
});
