import assert from 'node:assert/strict';
import { test } from 'node:test';
import { release } from '../../dist/primitives/node/memory.js';

test('release frees a long buffer at once, and never one that other views may share', () => {
  const whole = new Uint8Array(65_536).fill(1);
  release(whole.subarray(1));
  assert.equal(whole[65_535], 1);

  const before = process.memoryUsage.rss();
  for (let i = 0; i < 4096; i++) release(new Uint8Array(65_536).fill(1));
  assert.ok(process.memoryUsage.rss() - before < 24 * 2 ** 20);
  release(whole);
  assert.equal(whole.buffer.byteLength, 0);
});
