// cborg is the independent encoder and decoder.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { decode, encode } from 'cborg';
import { DHKEM_P256, DHKEM_P384, DHKEM_P521, DHKEM_X448, DHKEM_X25519, MLKEM768 } from 'hpkit';
import { P256 } from 'hpkit/ecdh';
import { readPrivateKey, readPublicKey, toCoseKey, toJwk } from 'hpkit/keys';
import { concat, fromHex, toHex, utf8 } from '../support/bytes.js';
import { assertSameKey, keyOf, refusal } from '../support/keys.js';

const CURVES = [DHKEM_P256, DHKEM_P384, DHKEM_P521, DHKEM_X25519, DHKEM_X448];

/** The key's COSE_Key, made from its JWK. A change to `undefined` removes the label. */
function coseOf(key, changes = {}) {
  const jwk = toJwk(key);
  const [x, y, d] = [jwk.x, jwk.y, jwk.d].map((text) => text && new Uint8Array(Buffer.from(text, 'base64url')));
  const values = {
    1: jwk.kty === 'EC' ? 2 : 1,
    '-1': CURVES.indexOf(key.kem) + 1,
    '-2': x,
    '-3': y,
    '-4': d,
    ...changes,
  };
  return new Map(
    Object.entries(values).flatMap(([label, value]) => (value === undefined ? [] : [[Number(label), value]])),
  );
}

for (const kem of CURVES) {
  test(`${kem.name} keys are written and read as a COSE_Key, in every encoding`, () => {
    const key = keyOf(kem);
    for (const [half, read] of [
      [key, readPrivateKey],
      [key.publicKey, readPublicKey],
    ]) {
      const bytes = toCoseKey(half);
      assert.deepEqual(toHex(bytes), toHex(encode(coseOf(half))));
      const map = decode(bytes, { useMaps: true });
      const texts = ['hex', 'base64', 'base64url'].map((encoding) => Buffer.from(bytes).toString(encoding));
      for (const input of [bytes, concat(bytes, utf8('\n')), ...texts, map, Object.fromEntries(map)]) {
        assertSameKey(read(input), half);
      }
    }
    assertSameKey(readPrivateKey(encode(coseOf(key, { '-2': undefined, '-3': undefined }))), key);
  });
}

test('y may be its sign bit alone', () => {
  const signs = new Set();
  for (const kem of CURVES.slice(0, 3)) {
    for (const { publicKey } of [0, 1, 2].map((label) => keyOf(kem, label))) {
      const isOdd = publicKey.toBytes().at(-1) % 2 === 1;
      assertSameKey(readPublicKey(encode(coseOf(publicKey, { '-3': isOdd }))), publicKey);
      signs.add(isOdd);
    }
  }
  assert.equal(signs.size, 2);
});

const key = keyOf(DHKEM_P256);
const { publicKey } = key;

test('a COSE_Key is read as WebAuthn, mdoc and other encoders write it', () => {
  const bytes = toCoseKey(publicKey);
  for (const input of [
    encode(coseOf(publicKey, { 2: utf8('{"kty"'), 3: -7, 4: [7, 8], '-70000': { note: 'é', at: 1.5, none: null } })),
    concat(fromHex('d818'), encode(bytes)),
    encode([coseOf(publicKey)]),
    concat(fromHex('bf'), bytes.subarray(1), fromHex('ff')),
    concat(fromHex('b90004'), bytes.subarray(1)),
    runInNewContext('new Map(entries)', { entries: [...coseOf(publicKey)] }),
  ]) {
    assertSameKey(readPublicKey(input), publicKey);
  }
  assert.deepEqual(toCoseKey(readPublicKey(bytes, { curve: P256 })), bytes);
});

test('a COSE_KeySet gives its one key that HPKE can use', () => {
  const foreign = [
    coseOf(publicKey, { 1: 1, '-1': 6, '-3': undefined }),
    coseOf(publicKey, { '-1': 8 }),
    coseOf(publicKey, { 1: 3, '-1': new Uint8Array(256), '-3': undefined }),
    coseOf(publicKey, { 1: 4, '-1': new Uint8Array(16), '-2': undefined, '-3': undefined }),
    coseOf(publicKey, { 1: 99, '-1': undefined }),
  ];
  assertSameKey(readPublicKey(encode([...foreign, coseOf(publicKey)])), publicKey);
  assertSameKey(readPrivateKey(encode([coseOf(key), ...foreign])), key);
  assert.throws(() => readPublicKey(encode(foreign)), refusal('UNSUPPORTED', /^Ed25519/));
  const damaged = coseOf(publicKey, { '-3': undefined });
  assert.throws(() => readPublicKey(encode([damaged, coseOf(publicKey)])), refusal('INVALID_KEY', /must be bytes/));
});

test('a COSE_Key that is damaged or of another kind is named', () => {
  const bytes = toCoseKey(publicKey);
  const other = keyOf(DHKEM_P256, 1);
  for (const [input, code, message] of [
    [encode(coseOf(publicKey, { 1: 3 })), 'UNSUPPORTED', /^RSA/],
    [encode(coseOf(publicKey, { 1: 1, '-1': 6 })), 'UNSUPPORTED', /^Ed25519/],
    [encode(coseOf(publicKey, { '-1': 99 })), 'UNSUPPORTED', /COSE curve/],
    [encode(coseOf(publicKey, { 1: 1 })), 'INVALID_KEY', /must have kty 2/],
    [coseOf(publicKey, { '-1': 'P-256' }), 'INVALID_KEY', /crv \(label -1\) must be an integer/],
    [coseOf(publicKey, { '-3': undefined }), 'INVALID_KEY', /y \(label -3\) must be bytes/],
    [coseOf(publicKey, { '-3': other.toBytes() }), 'INVALID_KEY', /not on the curve/],
    [coseOf(key, { '-4': other.toBytes() }), 'INVALID_KEY', /do not match/],
    [encode([coseOf(publicKey), coseOf(other.publicKey)]), 'INVALID_KEY', /several different keys/],
    [bytes.subarray(0, -1), 'INVALID_KEY', /COSE_Key that is damaged/],
    [concat(bytes, fromHex('00')), 'INVALID_KEY', /COSE_Key that is damaged/],
    [concat(fromHex('a5'), bytes.subarray(1), fromHex('2001')), 'INVALID_KEY', /COSE_Key that is damaged/],
  ]) {
    assert.throws(() => readPublicKey(input), refusal(code, message));
  }
  assert.throws(() => readPrivateKey(bytes), refusal('INVALID_KEY', /only a public key/));
  assert.throws(() => toCoseKey(keyOf(MLKEM768)), refusal('UNSUPPORTED', /no COSE_Key form/));
});
