import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { describeApi, SNAPSHOT, undocumented } from '../../scripts/public-api.js';

test('the public API is as its snapshot has it; after a deliberate change, run `npm run api`', () => {
  assert.equal(describeApi(), readFileSync(SNAPSHOT, 'utf8'));
});

test('every export and each of its members has a doc comment', () => {
  assert.deepEqual(undocumented(), []);
});
