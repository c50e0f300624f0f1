// The checks that stand behind the back ends' own, which refuse these inputs before they get here.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runNow } from '../../dist/base/steps.js';
import { agree, P256_GROUP } from '../../dist/ecdh/group.js';

test('an all-zero result is refused even if a back end returns it', () => {
  const agreeTo = (result) => runNow(agree({ agree: () => ({ now: () => result }) }, { bytes: new Uint8Array(32) }));
  const nearlyZero = new Uint8Array(32).fill(1, 31);
  assert.equal(agreeTo(new Uint8Array(32)), undefined);
  assert.equal(agreeTo(nearlyZero), nearlyZero);
});

test('sampling passes over zero and the order, never reduces, and gives up', () => {
  const { order } = P256_GROUP;
  const largest = order.with(31, order[31] - 1);
  const candidates = [new Uint8Array(32), order, new Uint8Array(32).fill(0xff), largest];
  const sample = (tries) => P256_GROUP.sampleScalar((counter) => candidates[counter].slice(), tries);
  assert.deepEqual(sample(4), largest);
  assert.throws(() => sample(3), { code: 'INVALID_KEY' });
});
