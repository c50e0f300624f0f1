import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/bundle.js';
import { PAGES, readPage } from '../support/markdown.js';

test('the reference lists every log event and metric', () => {
  const source = readdirSync(join(root, 'src/service'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => readPage(join('src/service', file)))
    .join('\n');
  const events = source.match(/(?<=')\w+\.\w+(?=': '(debug|info|warn|error)')/g);
  const metrics = source.match(/(?<=')(hpkit|process)_\w+(?=',\s+['"])/g);
  assert.ok(events.includes('upstream.down') && metrics.includes('hpkit_stub_queries_total'));
  const reference = PAGES.filter((page) => page.startsWith('docs/reference/'))
    .map(readPage)
    .join('\n');
  assert.deepEqual(
    [...events, ...metrics].filter((name) => !reference.includes(`\`${name}\``)),
    [],
  );
});
