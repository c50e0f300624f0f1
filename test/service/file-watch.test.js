import assert from 'node:assert/strict';
import { readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileWatch } from '../../dist/service/file-watch.js';
import { posixOnly } from '../keyring/helpers.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

test(
  'a change behind a link is reported until it is taken up, and a rewrite of the same bytes is not',
  posixOnly,
  async (t) => {
    const folder = scratchFolder();
    const link = join(folder, 'cert.pem');
    function renew(name, content) {
      writeFileSync(join(folder, name), content);
      symlinkSync(name, `${link}.new`);
      renameSync(`${link}.new`, link);
    }
    renew('1.pem', 'first');
    const seen = [];
    const reset = () => watch.reset(new Map([[link, readFileSync(link)]]));
    // The first attempt at 'third' fails, and is made again.
    const watch = new FileWatch(() => seen.push(readFileSync(link, 'utf8')) === 2 || reset(), 2);
    t.after(() => watch.close());
    reset();

    for (const [index, content] of ['first', 'second', 'second', 'third'].entries()) {
      renew(`${index + 2}.pem`, content);
      await sleep(30);
      if (content !== 'first') await until(() => seen.at(-1) === content);
    }
    await until(() => seen.length > 2);
    assert.deepEqual(seen, ['second', 'third', 'third']);
  },
);
