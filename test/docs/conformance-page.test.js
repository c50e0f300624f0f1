import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PAGES, readPage } from '../support/markdown.js';

const LINK = /\[([^\]]+)\]\(\.\.\/\.\.\/(test\/[^)]+)\)/g;

test("the conformance page's links quote the names of tests that exist", () => {
  const links = PAGES.flatMap((page) => [...readPage(page).matchAll(LINK)]);
  const isNamed = ([, words, file]) =>
    readPage(file)
      .split('\n')
      .some((line) => /^\s*test\(/.test(line) && line.includes(words));
  assert.ok(links.length > 0);
  assert.deepEqual(
    links.filter((link) => !isNamed(link)).map(([text]) => text),
    [],
  );
});
