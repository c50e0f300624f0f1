import assert from 'node:assert/strict';
import { createPublicKey } from 'node:crypto';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import { DHKEM_P256, DHKEM_P521, DHKEM_X25519, findKem, kems, MLKEM768, MLKEM768_X25519 } from 'hpkit';
import { P256, P384, P521, X448, X25519 } from 'hpkit/ecdh';
import { hybridPublicKey, readPrivateKey, readPublicKey, toDer, toJwk, toPem, toRaw } from 'hpkit/keys';
import { inspectKey } from '../../dist/keys/read.js';
import { concat, flipBit, fromHex, toHex } from '../support/bytes.js';
import { assertSameKey, certificate, der, keyOf, mlKemOid, nodeKeyPair, pem, pkcs8, refusal } from '../support/keys.js';
import { needsVectors, readVectors } from '../support/vectors.js';

const P256_OID = '2a8648ce3d030107';
const XWING_OID = '2b0601040183e62d81c87a';

for (const kem of kems) {
  test(`${kem.name} keys come back from every form that they have`, () => {
    const key = keyOf(kem);
    const hasOid = !/^MLKEM\d+-P/.test(kem.name);
    const writers = [toJwk, (half) => JSON.stringify(toJwk(half)), ...(hasOid ? [toPem, toDer] : [])];
    for (const write of writers) {
      assertSameKey(readPrivateKey(write(key)), key);
      assertSameKey(readPublicKey(write(key)), key.publicKey);
      assertSameKey(readPublicKey(write(key.publicKey), { kem }), key.publicKey);
    }
    for (const write of hasOid ? [] : [toPem, toDer]) assert.throws(() => write(key), refusal('UNSUPPORTED', /no OID/));
    for (const encoding of [undefined, 'hex', 'base64', 'base64url']) {
      const spell = (half) => (encoding ? Buffer.from(half.toBytes()).toString(encoding) : half.toBytes());
      assertSameKey(readPrivateKey(spell(key), { kem }), key);
      assertSameKey(readPublicKey(spell(key.publicKey), { kem }), key.publicKey);
    }
  });
}

for (const curve of [X25519, X448, P256, P384, P521]) {
  test(`${curve.name} files are Node's, byte for byte, for HPKE and ECDH keys alike`, () => {
    const isNist = curve.name.startsWith('P');
    const pair = nodeKeyPair(isNist ? 'ec' : curve.name.toLowerCase(), { namedCurve: curve.name });
    for (const [theirs, type, read] of [
      [pair.privateKey, 'pkcs8', readPrivateKey],
      [pair.publicKey, 'spki', readPublicKey],
    ]) {
      const file = theirs.export({ format: 'pem', type });
      for (const key of [read(file), read(file, { curve })]) {
        assert.equal(toPem(key), file);
        assert.deepEqual(toDer(key), new Uint8Array(theirs.export({ format: 'der', type })));
        assert.deepEqual(toJwk(key), theirs.export({ format: 'jwk' }));
      }
      assert.equal(read(file).kem, findKem(curve.name));
      assertSameKey(read(toRaw(read(file, { curve }), 'hpke'), { curve }), read(file, { curve }));
      assert.equal(read(file, { curve }).curve, curve);
    }
    for (const format of isNist ? ['pem', 'der'] : []) {
      assert.deepEqual(
        toJwk(readPrivateKey(pair.privateKey.export({ format, type: 'sec1' }))),
        pair.privateKey.export({ format: 'jwk' }),
      );
    }
  });
}

test("a JWK may name its KEM by JOSE's suite", needsVectors, () => {
  const expected = {
    8: 'MLKEM768-P256',
    9: 'MLKEM768-X25519',
    10: 'MLKEM1024-P384',
    12: 'ML-KEM-768',
    13: 'ML-KEM-1024',
  };
  const vectors = readVectors('jose-hpke-pq');
  assert.equal(vectors.length, 10);
  for (const { jwk } of vectors) {
    const alg = expected[jwk.alg.split('-')[1]];
    assert.deepEqual(toJwk(readPrivateKey(jwk)), { kty: 'AKP', alg, pub: jwk.pub, priv: jwk.priv });
    assert.deepEqual(toJwk(readPublicKey({ ...jwk, priv: undefined })), { kty: 'AKP', alg, pub: jwk.pub });
  }
});

test("JOSE's suite must be one that is registered, and must fit the key", () => {
  const key = keyOf(MLKEM768_X25519);
  const withAlg = (alg) => ({ ...toJwk(key), alg });
  for (const alg of ['HPKE-9', 'HPKE-9-KE']) assertSameKey(readPrivateKey(withAlg(alg)), key);
  assert.throws(() => readPrivateKey(withAlg('HPKE-8')), refusal('INVALID_KEY', /do not match/));
  for (const alg of ['HPKE-11', 'MLKEM768-X25519-KE']) {
    assert.throws(() => readPrivateKey(withAlg(alg)), refusal('UNSUPPORTED', /one of .*HPKE-9/));
  }
});

test('SEC 1 without a curve takes it from EC PARAMETERS, or from the caller', () => {
  const key = keyOf(DHKEM_P256);
  const bare = pem('EC PRIVATE KEY', der(0x30, der(2, '01'), der(4, key.toBytes())));
  assertSameKey(readPrivateKey(pem('EC PARAMETERS', der(6, P256_OID)) + bare), key);
  assertSameKey(readPrivateKey(bare, { kem: DHKEM_P256 }), key);
  assert.throws(() => readPrivateKey(bare), refusal('INVALID_ARGUMENT', /does not name its curve/));
  assert.throws(() => readPrivateKey(bare, { kem: DHKEM_X25519 }), refusal('INVALID_KEY', /NIST curve/));
});

test('an integer that lost or gained a leading zero is the same key, where the key is labelled', () => {
  const key = DHKEM_P521.importPrivateKey(concat(new Uint8Array(1), new Uint8Array(65).fill(0x99)));
  const jwk = toJwk(key);
  const short = key.toBytes().subarray(1);
  assert.equal(Buffer.from(jwk.d, 'base64url').length, 66);
  const x = Buffer.from(concat(new Uint8Array(1), Buffer.from(jwk.x, 'base64url'))).toString('base64url');
  assertSameKey(readPrivateKey({ ...jwk, x, d: Buffer.from(short).toString('base64url') }), key);
  assertSameKey(readPrivateKey(der(0x30, der(2, '01'), der(4, short), der(0xa0, der(6, '2b81040023')))), key);
  assert.throws(() => DHKEM_P521.importPrivateKey(short), refusal('INVALID_KEY', /66 bytes, got 65/));
});

test('PKCS#8 may carry attributes, and a public key that must match', () => {
  const key = keyOf(DHKEM_X25519);
  const withPublic = (bytes) => pkcs8('2b656e', der(4, key.toBytes()), der(0xa0), der(0x81, '00', bytes));
  assertSameKey(readPrivateKey(withPublic(key.publicKey.toBytes())), key);
  assert.throws(
    () => readPrivateKey(withPublic(flipBit(key.publicKey.toBytes()))),
    refusal('INVALID_KEY', /not match/),
  );
});

test('an ML-KEM seed is read alone, or with an expanded key that matches it in every part', () => {
  const key = keyOf(MLKEM768);
  const seed = key.toBytes();
  const { secretKey } = ml_kem768.keygen(seed);
  const both = (expanded) => pkcs8(mlKemOid(2), der(0x30, der(4, seed), der(4, expanded)));
  assert.deepEqual(toDer(key), pkcs8(mlKemOid(2), der(0x80, seed)));
  assertSameKey(readPrivateKey(both(secretKey)), key);
  assertSameKey(readPrivateKey(pkcs8(mlKemOid(2), seed)), key);
  // dk_PKE, ek, H(ek) and z.
  for (const offset of [0, 1152, 2336, 2368]) {
    assert.throws(() => readPrivateKey(both(flipBit(secretKey, 8 * offset))), refusal('INVALID_KEY', /do not match/));
  }
  for (const input of [pkcs8(mlKemOid(2), der(4, secretKey)), secretKey]) {
    assert.throws(() => readPrivateKey(input, { kem: MLKEM768 }), refusal('UNSUPPORTED', /expanded form only.*seed/));
  }
});

test("NIST's ML-KEM keys read in the seed-plus-expanded form", needsVectors, () => {
  for (const { tgId, tests } of readVectors('mlkem-acvp-keygen').testGroups) {
    for (const { d, z, ek, dk } of tests) {
      const key = readPrivateKey(pkcs8(mlKemOid(tgId), der(0x30, der(4, d, z), der(4, dk))));
      assert.deepEqual(key.publicKey.toBytes(), fromHex(ek));
    }
  }
});

test("X-Wing keys go unwrapped under their draft's OID", () => {
  const key = keyOf(MLKEM768_X25519);
  assert.deepEqual(toDer(key), pkcs8(XWING_OID, key.toBytes()));
  assert.deepEqual(
    toDer(key.publicKey),
    der(0x30, der(0x30, der(6, XWING_OID)), der(3, '00', key.publicKey.toBytes())),
  );
});

test("a chain gives its leaf's key in any order, and a file with a key and its certificate gives either half", () => {
  const key = keyOf(MLKEM768);
  const issuerKey = nodeKeyPair('ed25519').publicKey.export({ format: 'der', type: 'spki' });
  const leaf = certificate(toDer(key.publicKey), 'leaf', 'root');
  const [leafPem, rootPem] = [leaf, certificate(issuerKey, 'root')].map((bytes) => pem('CERTIFICATE', bytes));
  for (const file of [leaf, leafPem, leafPem + rootPem, rootPem + leafPem, leafPem + toPem(key)]) {
    assertSameKey(readPublicKey(file), key.publicKey);
  }
  assertSameKey(readPrivateKey(leafPem + rootPem + toPem(key)), key);
  assert.throws(() => readPublicKey(leafPem + toPem(keyOf(MLKEM768, 1))), refusal('INVALID_KEY', /several different/));
});

test('bytes and JWKs from another realm, and views, are read; the input is not kept', () => {
  const key = keyOf(DHKEM_P256);
  const padded = concat(new Uint8Array(3), toDer(key), new Uint8Array(3));
  const read = readPrivateKey(new DataView(padded.buffer, 3, padded.length - 6));
  padded.fill(0);
  assertSameKey(read, key);
  assertSameKey(readPrivateKey(runInNewContext(`Uint8Array.of(${toDer(key)}).buffer`)), key);
  assertSameKey(readPrivateKey(runInNewContext(`(${JSON.stringify(toJwk(key))})`)), key);
  assert.equal(createPublicKey({ format: 'jwk', key: toJwk(key.publicKey) }).type, 'public');
});

test('a hybrid public key is its two halves, which must be the right ones', () => {
  const [mlkem, curve] = [keyOf(MLKEM768), keyOf(DHKEM_X25519)];
  const join = (...halves) => hybridPublicKey(MLKEM768_X25519, ...halves);
  const joined = join(mlkem.publicKey, curve.publicKey);
  assert.equal(joined.kem, MLKEM768_X25519);
  assert.deepEqual(joined.toBytes(), concat(mlkem.publicKey.toBytes(), curve.publicKey.toBytes()));
  assertSameKey(join(mlkem.publicKey, X25519.importPublicKey(curve.publicKey.toBytes())), joined);
  assert.throws(() => join(curve.publicKey, mlkem.publicKey), refusal('INVALID_KEY', /ML-KEM-768, got one of X25519/));
  for (const secret of [curve, X25519.generateKey()]) {
    assert.throws(() => join(mlkem.publicKey, secret), refusal('INVALID_KEY', /got a private key/));
  }
  assert.throws(() => join(mlkem.publicKey), refusal('INVALID_ARGUMENT', /curve half/));
  assert.throws(
    () => hybridPublicKey(MLKEM768, mlkem.publicKey, curve.publicKey),
    refusal('INVALID_ARGUMENT', /hybrid/),
  );
});

test('a report says what a file holds, and of raw bytes only their length', () => {
  const key = keyOf(DHKEM_X25519);
  const { publicKey, privateKey, ...rest } = inspectKey(toPem(key));
  assert.deepEqual(rest, { labelled: true, format: 'PEM', structure: 'PKCS#8' });
  assertSameKey(publicKey, key.publicKey);
  assertSameKey(privateKey, key);
  assert.equal(inspectKey({ keys: [toJwk(key.publicKey)] }).privateKey, undefined);
  assert.deepEqual(inspectKey(toHex(key.toBytes())), {
    labelled: false,
    format: 'hex',
    length: 32,
    publicKems: [DHKEM_X25519],
    privateKems: ['P-256', 'X25519', 'X-Wing', 'MLKEM768-P256', 'MLKEM1024-P384'].map(findKem),
  });
  assert.deepEqual(inspectKey(key.toBytes(), DHKEM_P256).privateKems, [DHKEM_P256]);
});
