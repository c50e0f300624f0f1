import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deadLinks, linksOf, PAGES } from '../support/markdown.js';

test('every link leads to a file and a heading', () => {
  assert.ok(PAGES.flatMap((page) => linksOf(page)).length > 100);
  assert.deepEqual(deadLinks(PAGES), []);
});

test('every page can be reached from the README or, for maintainers, from CONTRIBUTING.md', () => {
  const reached = new Set(['README.md', 'CONTRIBUTING.md'].filter((page) => PAGES.includes(page)));
  for (const page of reached) {
    for (const { target } of linksOf(page)) if (PAGES.includes(target)) reached.add(target);
  }
  assert.deepEqual(
    PAGES.filter((page) => !reached.has(page)),
    [],
  );
});

// test/package checks the tarball itself. This says the same sooner.
test('a page that is installed with the package links only to what is installed too', () => {
  const isInstalled = (path) => /^(docs\/(?!maintainers)|examples|README|CHANGELOG|SECURITY|LICENSE)/.test(path);
  const outward = PAGES.filter(isInstalled).flatMap((page) =>
    linksOf(page)
      .filter(({ target }) => !isInstalled(target))
      .map(({ link }) => `${page}: ${link}`),
  );
  assert.deepEqual(outward, []);
});
