// Browser bundles of one X25519, HKDF-SHA256, AES-128-GCM suite, minified by esbuild and gzipped.

import { gzipSync } from 'node:zlib';
import { bundle } from '../test/support/bundle.js';
import { tableHead, tableRow } from './support/measure.js';

const PROGRAMS = {
  hpkit: 'new m.Suite(m.DHKEM_X25519, m.HKDF_SHA256, m.AES_128_GCM)',
  hpke: 'new m.CipherSuite(m.KEM_DHKEM_X25519_HKDF_SHA256, m.KDF_HKDF_SHA256, m.AEAD_AES_128_GCM)',
  '@hpke/core':
    'new m.CipherSuite({ kem: new m.DhkemX25519HkdfSha256(), kdf: new m.HkdfSha256(), aead: new m.Aes128Gcm() })',
};

console.log(tableHead(['Package', 'Bytes']));
for (const [name, suite] of Object.entries(PROGRAMS)) {
  const code = bundle(`import * as m from '${name}'; export const suite = ${suite};`, { minify: true });
  console.log(tableRow([name, gzipSync(code, { level: 9 }).length]));
}
