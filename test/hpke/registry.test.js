import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as crypto from 'node:crypto';
import { test } from 'node:test';
import * as hpkit from 'hpkit';
import { portable } from '../support/backends.js';
import { root } from '../support/bundle.js';

// These tests are about a plain install. hpkit reads the setting at its first use.
process.env.HPKIT_NATIVE = '0';

test('the KEMs are those of the IANA registry', () => {
  assert.deepEqual(
    hpkit.kems.map((kem) => [
      kem.id,
      kem.name,
      kem.encLength,
      kem.publicKeyLength,
      kem.privateKeyLength,
      kem.supportsAuth,
    ]),
    [
      [0x10, 'DHKEM(P-256, HKDF-SHA256)', 65, 65, 32, true],
      [0x11, 'DHKEM(P-384, HKDF-SHA384)', 97, 97, 48, true],
      [0x12, 'DHKEM(P-521, HKDF-SHA512)', 133, 133, 66, true],
      [0x20, 'DHKEM(X25519, HKDF-SHA256)', 32, 32, 32, true],
      [0x21, 'DHKEM(X448, HKDF-SHA512)', 56, 56, 56, true],
      [0x40, 'ML-KEM-512', 768, 800, 64, false],
      [0x41, 'ML-KEM-768', 1088, 1184, 64, false],
      [0x42, 'ML-KEM-1024', 1568, 1568, 64, false],
      [0x647a, 'MLKEM768-X25519', 1120, 1216, 32, false],
      [0x50, 'MLKEM768-P256', 1153, 1249, 32, false],
      [0x51, 'MLKEM1024-P384', 1665, 1665, 32, false],
    ],
  );
});

test('every algorithm is found by id, by name and by the name of its constant', () => {
  for (const [list, find] of [
    [hpkit.kems, hpkit.findKem],
    [hpkit.kdfs, hpkit.findKdf],
    [hpkit.aeads, hpkit.findAead],
  ]) {
    for (const algorithm of list) {
      const { id, name } = algorithm;
      const [constant] = Object.entries(hpkit).find(([, value]) => value === algorithm);
      for (const query of [id, `${id}`, `0x${id.toString(16)}`, name, name.toLowerCase(), constant])
        assert.equal(find(query), algorithm);
      assert.ok(Object.isFrozen(algorithm));
    }
  }
  assert.equal(hpkit.findKem('xwing'), hpkit.MLKEM768_X25519);
  assert.equal(hpkit.findKem('p256'), hpkit.DHKEM_P256);
  assert.equal(hpkit.findAead('chacha20-poly1305'), hpkit.CHACHA20_POLY1305);
});

test('an unknown algorithm is UNSUPPORTED, with a list of the known ones', () => {
  for (const query of ['kyber', '', 'constructor', 0x30])
    assert.throws(() => hpkit.findKem(query), { code: 'UNSUPPORTED', message: /P-256, .*X25519/ });
  assert.throws(() => hpkit.suiteFromIds({ kem: 0x20, kdf: 9, aead: 1 }), {
    code: 'UNSUPPORTED',
    message: /KDF 0x0009/,
  });
});

test('the two ready-made suites', () => {
  const idsOf = ({ kem, kdf, aead }) => [kem.id, kdf.id, aead.id];
  assert.deepEqual([hpkit.postQuantumSuite, hpkit.classicSuite].map(idsOf), [
    [0x647a, 1, 3],
    [0x20, 1, 3],
  ]);
});

test('node:crypto runs all that it has, and noble the rest', () => {
  const onNoble = ({ kems, kdfs, aeads }) =>
    [...kems, ...kdfs, ...aeads].filter(({ backend }) => backend.includes('@noble')).map(({ name }) => name);
  const mlKems = crypto.encapsulate ? [] : hpkit.kems.map(({ name }) => name).filter((name) => name.startsWith('ML'));
  assert.deepEqual(onNoble(hpkit), [...mlKems, 'TurboSHAKE128', 'TurboSHAKE256']);
  assert.equal(onNoble(portable).length, 11 + 7 + 3);
});

test('a program loads no noble module until it needs one', () => {
  const program = `
    const hpkit = require('hpkit');
    const { basename, dirname } = require('node:path');
    const isAlgorithm = (path) => basename(dirname(path)) === 'noble' && basename(path) !== 'index.cjs';
    const loaded = () => Object.keys(require.cache).filter(isAlgorithm).map((path) => basename(path));
    const { publicKey } = hpkit.DHKEM_X25519.generateKey();
    hpkit.classicSuite.seal(publicKey, '');
    const before = loaded();
    new hpkit.Suite(hpkit.DHKEM_X25519, hpkit.TURBOSHAKE128, hpkit.AES_128_GCM).seal(publicKey, '');
    console.log(JSON.stringify([before, loaded()]));`;
  const [before, after] = JSON.parse(
    execFileSync(process.execPath, ['--input-type=commonjs', '-e', program], { cwd: root }),
  );
  assert.deepEqual(before, []);
  assert.ok(after.includes('hashes-sha3-addons.cjs'), after.join());
  assert.doesNotMatch(after.join(), /curve|cipher|ml-kem/);
});
