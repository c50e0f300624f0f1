import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DHKEM_P256, DHKEM_X25519, HpkeError, kems, MLKEM512 } from 'hpkit';
import { readPrivateKey, readPublicKey, toCoseKey, toDer, toJwk, toPem, toRaw } from 'hpkit/keys';
import { decodeBase64, decodeHex, decodeText } from '../../dist/base/text.js';
import { toHex, utf8 } from '../support/bytes.js';
import { assertSameKey, certificate, der, keyOf, pem, sshLine } from '../support/keys.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const keys = [DHKEM_P256, DHKEM_X25519, MLKEM512].map((kem) => keyOf(kem));
const halves = keys.flatMap((key) => [key, key.publicKey]);
const certificates = keys.map((key) => certificate(toDer(key.publicKey)));

/** Either reader gives a key that survives being written again, or our error with nothing of a key in it. */
function check(input, options) {
  for (const read of [readPublicKey, readPrivateKey]) {
    let key;
    try {
      key = read(input, options);
    } catch (error) {
      assert.ok(error instanceof HpkeError, error);
      assert.match(error.message, /^[ -~§]{1,200}$/);
      assert.doesNotMatch(error.message, /[\w+/-]{41}/);
      continue;
    }
    assertSameKey(read(toJwk(key)), key);
  }
}

test('damaged DER', () =>
  forAll([mutationsOf([...halves.map(toDer), ...certificates])], 1000, (input) => check(input)));

test('damaged COSE keys, SSH keys and KMS replies', () => {
  const { publicKey } = keys[0];
  const reply = JSON.stringify({ KeyId: 'k', PublicKey: Buffer.from(toDer(publicKey)).toString('base64') });
  const samples = [...halves.slice(0, 4).map(toCoseKey), utf8(sshLine(publicKey)), utf8(reply)];
  return forAll([mutationsOf(samples)], 600, (input) => check(input));
});

test('DER whose lengths are right and whose fields are not', () => {
  const oid = fc.constantFrom('2a8648ce3d0201', '2a8648ce3d030107', '2b656e', '608648016503040401', '');
  const leaf = fc.oneof(
    oid.map((hex) => der(6, hex)),
    fc.constantFrom('00', '01', '03', '').map((hex) => der(2, hex)),
    fc.tuple(fc.constantFrom(3, 4, 0x80, 0x81), fc.oneof(bytesOf(0, 2), bytesOf(32))).map((parts) => der(...parts)),
  );
  const nest = (tag, child) => fc.tuple(tag, fc.array(child, { maxLength: 4 })).map(([t, parts]) => der(t, ...parts));
  const inner = fc.constantFrom(0x30, 0x30, 4, 0xa0, 0xa1);
  const field = fc.oneof(leaf, nest(inner, leaf), nest(inner, fc.oneof(leaf, nest(inner, leaf))));
  return forAll([nest(fc.constant(0x30), field)], 1000, (input) => check(input));
});

test('damaged text', () => {
  const samples = [
    ...halves.flatMap((key) => [toPem(key), JSON.stringify({ keys: [toJwk(key)] })]),
    pem('CERTIFICATE', certificates[0]) + toPem(keys[0]),
  ];
  const encoded = samples.flatMap((text) => [utf8(text), Buffer.from(text, 'utf16le')]);
  return forAll([mutationsOf(encoded)], 600, (input) => check(input));
});

test('JWKs with any JSON in their members', () => {
  const member = fc.constantFrom('kty', 'crv', 'alg', 'x', 'y', 'd', 'pub', 'priv', 'keys');
  const value = fc.oneof(
    fc.jsonValue(),
    fc.constantFrom('EC', 'OKP', 'AKP', 'X448', 'P-384', 'constructor', undefined),
  );
  return forAll([fc.constantFrom(...halves.map(toJwk)), member, value], 400, (jwk, name, json) =>
    check({ ...jwk, [name]: json }),
  );
});

test('raw bytes and hex, with any KEM and form', () => {
  const raws = [toRaw(keys[0], 'x963'), ...['hpke', 'raw', 'compressed'].map((form) => toRaw(keys[0].publicKey, form))];
  const input = fc.oneof(bytesOf(0, 70), mutationsOf([...raws, ...raws.map((bytes) => utf8(toHex(bytes)))]));
  const options = fc.record({
    kem: fc.oneof(fc.constant(DHKEM_P256), fc.constantFrom(...kems)),
    form: fc.constantFrom(undefined, 'hpke', 'compressed', 'x963', 'raw', 'compact'),
  });
  return forAll([input, options], 500, check);
});

test('any 32 bytes are that X25519 key, in binary, hex and base64', () =>
  forAll([bytesOf(32), fc.constantFrom(undefined, 'hex', 'base64', 'base64url')], 500, (bytes, encoding) => {
    const input = encoding ? Buffer.from(bytes).toString(encoding) : bytes;
    assert.deepEqual(readPublicKey(input, { kem: DHKEM_X25519 }).toBytes(), bytes);
  }));

test('the decoders agree with Node on whatever they accept', () =>
  forAll([fc.string({ unit: fc.constantFrom(...'0aF9x:-_+/= \n') }), bytesOf(0, 12)], 2000, (text, bytes) => {
    const [hex, base64] = [decodeHex(text), decodeBase64(text)];
    if (hex) assert.equal(toHex(hex), text.toLowerCase().replace(/0x|[^\da-f]/g, ''));
    if (base64) assert.deepEqual(base64, new Uint8Array(Buffer.from(text, 'base64')));
    assert.ok(decodeText(bytes)?.isWellFormed() ?? true);
  }));

// Work that grew with the square of these inputs would take hours.
