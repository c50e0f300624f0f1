// The manual's code, run against the package as it is shipped.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { root } from '../support/bundle.js';
import { consumerFolder } from '../support/consumer.js';
import { writeFiles } from '../support/installed.js';
import { allBlocksOf, blocksOf, filesOf, PAGES } from '../support/markdown.js';
import { brokenPromises } from './promises.js';

const runNode = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd, timeout: 120_000 });

/** The files of these recipes need other programs, so test/runtimes/recipes.check.js runs them. */
const RUN_ELSEWHERE = ['app', 'lambda', 'test-runners'].flatMap((name) =>
  Object.values(filesOf(`docs/library/recipes/${name}.md`)),
);

/** The other packages that a reader of the manual is told to install. */
const project = consumerFolder();
mkdirSync(join(project, 'node_modules/@types'));
for (const name of ['cborg', '@types/node']) {
  symlinkSync(join(root, 'node_modules', name), join(project, 'node_modules', name), 'junction');
}

const nameOf = (page) => page.replace(/\W/g, '-');

describe('every JavaScript block runs, and prints what its comments say', { concurrency: 2 }, () => {
  // Node 20.19 still calls WebCrypto's X25519 experimental.
  const flags = ['--disable-warning=ExperimentalWarning', '--import', new URL('record-logs.js', import.meta.url).href];
  for (const page of PAGES) {
    const blocks = blocksOf(page, 'js').filter(({ code }) => !RUN_ELSEWHERE.includes(code));
    if (blocks.length === 0) continue;
    // A page's blocks run in order in one folder, so that a block can read the files of an earlier one.
    describe(page, { concurrency: 1 }, () => {
      for (const { code, line } of blocks) {
        test(`${page}:${line}`, async () => {
          const folder = writeFiles(join(project, nameOf(page)), { 'block.js': code });
          const { stdout, stderr } = await runNode([...flags, 'block.js'], folder);
          assert.equal(stderr, '');
          const logs = (stdout.match(/.+/g) ?? []).map((json) => JSON.parse(json));
          assert.deepEqual(brokenPromises(code, logs), []);
        });
      }
    });
  }
});

test('a promise is kept only by the whole text of its own call', () => {
  const check = (code, ...texts) =>
    brokenPromises(
      code,
      texts.map((text, index) => ({ line: index + 1, text })),
    ).length;
  assert.equal(check('console.log(a); // 1\nconsole.log(b); // key…', '1', 'key 7'), 0);
  assert.equal(check('console.log(a);\n// a\n// b', 'a\nb'), 0);
  assert.equal(check('console.log(a); // true\nconsole.log(b); // false', 'false', 'true'), 2);
  assert.equal(check('console.log(a); // 1', '12'), 1);
  assert.equal(check('console.log(a); // 1'), 1);
  assert.equal(check('console.log(a);', 'true'), 1);
});

test('every TypeScript block type-checks by itself', async () => {
  const blocks = PAGES.flatMap((page) =>
    blocksOf(page, 'ts').map(({ code, line }) => [`${nameOf(page)}-${line}.mts`, code]),
  );
  const compilerOptions = { module: 'nodenext', strict: true, noEmit: true, skipLibCheck: true, types: ['node'] };
  const folder = writeFiles(join(project, 'types'), {
    ...Object.fromEntries(blocks),
    'tsconfig.json': { compilerOptions },
  });
  const { stdout, code = 0 } = await runNode([join(root, 'node_modules/typescript/bin/tsc')], folder).catch(
    (error) => error,
  );
  assert.deepEqual([stdout, code], ['', 0]);
});

test('no block escapes these checks by another name for its language', () => {
  const isAlias = ({ language }) => /^([cm]js|[jt]sx|javascript|typescript)$/i.test(language);
  assert.deepEqual(
    PAGES.filter((page) => allBlocksOf(page).some(isAlias)),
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
