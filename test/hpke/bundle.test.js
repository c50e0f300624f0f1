import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { bundle } from '../support/bundle.js';

const ONE_SUITE = `
  import { AES_128_GCM, DHKEM_X25519, HKDF_SHA256, Suite } from 'hpkit';
  export const suite = new Suite(DHKEM_X25519, HKDF_SHA256, AES_128_GCM);`;

test('a browser bundle of one suite is at most 26 KiB, minified and gzipped', (t) => {
  const { length } = gzipSync(bundle(ONE_SUITE, { minify: true }), { level: 9 });
  t.diagnostic(`${length} bytes`);
  assert.ok(length <= 26 * 1024, `${length} bytes`);
});

test('an algorithm that a program does not import is not in its bundle', () => {
  const [one, all] = [
    bundle(ONE_SUITE, { minifyWhitespace: true }),
    bundle("export * from 'hpkit'", { minifyWhitespace: true }),
  ];
  for (const trace of [/ML-KEM/, /P-256/, /function weierstrass/, /X448/, /keccak/i, /chacha/i, /sha512/]) {
    assert.match(all, trace);
    assert.doesNotMatch(one, trace);
  }
  assert.doesNotMatch(all, /node:|\bBuffer\b/);
});
