import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { DHKEM_P256, DHKEM_P384, DHKEM_X448, DHKEM_X25519, MLKEM768 } from 'hpkit';
import { P256 } from 'hpkit/ecdh';
import { readPrivateKey, readPublicKey, toCoseKey, toDer, toJwk, toPem, toRaw } from 'hpkit/keys';
import { needsKem } from '../../dist/keys/read.js';
import { concat, flipBit, toHex } from '../support/bytes.js';
import { assertSameKey, certificate, der, keyOf, nodeKeyPair, pem, pkcs8, refusal } from '../support/keys.js';

const key = keyOf(DHKEM_P256);
const jwk = toJwk(key);
const other = keyOf(DHKEM_P256, 1);

function assertRefused(input, code, message, options) {
  for (const read of [readPublicKey, readPrivateKey]) assert.throws(() => read(input, options), refusal(code, message));
}

test('a raw key needs its KEM, and only that error asks for one', () => {
  for (const input of [key.toBytes(), toHex(key.toBytes())]) {
    assertRefused(input, 'INVALID_ARGUMENT', /raw key.*KEM must be named/);
    assert.throws(() => readPublicKey(input), needsKem);
  }
  assert.throws(
    () => readPublicKey(key.toBytes().subarray(1)),
    (error) => !needsKem(error) && refusal('INVALID_KEY', /no KEM has raw keys of its length/)(error),
  );
});

test('keys of other algorithms are named', () => {
  for (const [name, type, options] of [
    ['RSA', 'rsa', { modulusLength: 1024 }],
    ['Ed25519', 'ed25519'],
    ['Ed448', 'ed448'],
    ['secp256k1', 'ec', { namedCurve: 'secp256k1' }],
  ]) {
    const { privateKey, publicKey } = nodeKeyPair(type, options);
    const files = ['pem', 'der'].flatMap((format) => [
      privateKey.export({ format, type: 'pkcs8' }),
      publicKey.export({ format, type: 'spki' }),
      ...(type === 'rsa' ? [privateKey, publicKey].map((half) => half.export({ format, type: 'pkcs1' })) : []),
    ]);
    for (const file of [...files, privateKey.export({ format: 'jwk' })]) {
      assertRefused(file, 'UNSUPPORTED', new RegExp(`^${name} .*cannot be used`));
    }
  }
  assertRefused({ kty: 'oct', k: jwk.d }, 'UNSUPPORTED', /^symmetric/);
  assertRefused({ ...jwk, crv: jwk.d }, 'UNSUPPORTED', /"crv" must be exactly one of P-256, P-384, P-521$/);
  assertRefused({ ...jwk, kty: 'ec' }, 'UNSUPPORTED', /"kty" must be exactly one of EC, OKP, AKP$/);
  assertRefused(pkcs8('2a03', '00'), 'UNSUPPORTED', /unknown algorithm/);
  assertRefused('ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 me@host', 'UNSUPPORTED', /^SSH/);
  assertRefused(pem('OPENSSH PRIVATE KEY', key.toBytes()), 'UNSUPPORTED', /^SSH/);
  assertRefused(`# public key\nAGE-SECRET-KEY-1${'Q'.repeat(58)}\n`, 'UNSUPPORTED', /^age/);
});

test("Tink's and age's keys are named, with what to do", () => {
  const typeUrl = 'type.googleapis.com/google.crypto.tink.HpkePublicKey';
  const keyset = { primaryKeyId: 7, key: [{ keyData: { typeUrl, value: 'EgYIARABGAI=' }, keyId: 7 }] };
  const binary = Buffer.concat([Buffer.from('0807126a0a620a34', 'hex'), Buffer.from(typeUrl), key.toBytes()]);
  for (const input of [
    keyset,
    JSON.stringify(keyset),
    { encryptedKeyset: 'AAAA' },
    binary,
    binary.toString('base64'),
  ]) {
    assertRefused(input, 'UNSUPPORTED', /^Tink keysets .*keyData.value/);
  }
  const data = 'q'.repeat(58);
  for (const input of [
    `age1${data}`,
    `age1pq1${data}${data}`,
    `AGE-SECRET-KEY-PQ-1${data.toUpperCase()}`,
    'AGE-PLUGIN-YUBIKEY-1QQ',
  ]) {
    assertRefused(input, 'UNSUPPORTED', /^age .*use the age command/, { kem: DHKEM_X25519 });
  }
});

test("a vendor's prefix is named, and quoted only if it is a plain word", () => {
  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  for (const [prefix, rest, named] of [
    ['wallet-auth:', base64(toDer(key)), 'the prefix "wallet-auth:"'],
    ['sk_', base64(toDer(key)), 'the prefix "sk_"'],
    ['sk_live_', base64(key.toBytes()), 'the prefix "sk_live_"'],
    ['privkey-', toHex(key.toBytes()), 'the prefix "privkey-"'],
    ['base64:', base64(key.toBytes()), 'the prefix "base64:"'],
    ['hex:', toHex(key.toBytes()), 'the prefix "hex:"'],
    ['PRIVATE_KEY=', `"${base64(toDer(key))}"`, 'a prefix'],
    ['data:application/pkcs8;base64,', base64(toDer(key)), 'a prefix'],
    ['Xk29fQ:', base64(toDer(key)), 'a prefix'],
  ]) {
    const message = new RegExp(`has ${named} before .*remove the prefix.*"${prefix.at(-1)}"$`);
    assertRefused(prefix + rest, 'INVALID_KEY', message, { kem: DHKEM_P256 });
    assertSameKey(readPrivateKey(rest, { kem: DHKEM_P256 }), key);
  }
});

test('base64url that happens to begin like a prefix is read whole', () => {
  // Without its first word, this key would have the length of a key of P-384.
  const text = `abcdefghij_${'Q'.repeat(64)}`;
  const kem = DHKEM_X448;
  assertSameKey(readPrivateKey(text, { kem }), kem.importPrivateKey(Buffer.from(text, 'base64url')));
});

test("the runtime's key objects are sent to the functions that take them", async () => {
  const pair = await crypto.subtle.generateKey({ name: 'ECDH', namedCurve: 'P-256' }, true, ['deriveBits']);
  for (const input of [pair, pair.publicKey]) assertRefused(input, 'INVALID_ARGUMENT', /fromCryptoKey/);
  assertRefused(nodeKeyPair('x25519').publicKey, 'INVALID_ARGUMENT', /fromKeyObject/);
});

test('a key behind a password says so, and its certificate can still be read', () => {
  const { privateKey } = nodeKeyPair('ec', { namedCurve: 'P-256' });
  const locked = (format, type) => privateKey.export({ format, type, cipher: 'aes-128-cbc', passphrase: 'secret' });
  const jwe = { protected: 'e30', ciphertext: 'AAAA' };
  for (const file of [locked('pem', 'pkcs8'), locked('der', 'pkcs8'), locked('pem', 'sec1'), jwe]) {
    assertRefused(file, 'UNSUPPORTED', /password/);
  }
  const both = locked('pem', 'pkcs8') + pem('CERTIFICATE', certificate(toDer(key.publicKey)));
  assertSameKey(readPublicKey(both), key.publicKey);
  assert.throws(() => readPrivateKey(both), refusal('UNSUPPORTED', /password/));
});

test('halves that do not match are refused by both readers', () => {
  for (const kem of [DHKEM_P256, DHKEM_X25519, MLKEM768]) {
    assertRefused({ ...toJwk(keyOf(kem)), ...toJwk(keyOf(kem, 1).publicKey) }, 'INVALID_KEY', /halves .* do not match/);
  }
  assertRefused(concat(toDer(key).subarray(0, -65), other.publicKey.toBytes()), 'INVALID_KEY', /do not match/);
});

test('a public key is no private key, and a key of one KEM is none of another', () => {
  const { publicKey, kem } = key;
  for (const input of [toPem(publicKey), toJwk(publicKey), certificate(toDer(publicKey)), publicKey.toBytes()]) {
    assert.throws(() => readPrivateKey(input, { kem }), refusal('INVALID_KEY', /a public key$/));
  }
  assert.throws(() => readPublicKey(toRaw(key, 'x963'), { kem }), refusal('INVALID_KEY', /a private key$/));
  assertRefused(jwk, 'INVALID_KEY', /expected a key of P-384, got one of P-256/, { kem: DHKEM_P384 });
  assertRefused(toPem(keyOf(MLKEM768)), 'INVALID_KEY', /of P-256, got one of ML-KEM-768/, { curve: P256 });
});

test('input may be 1 MiB and no more', () => {
  const full = toPem(key).padEnd(1 << 20);
  assertSameKey(readPrivateKey(full), key);
  for (const input of [`${full} `, Buffer.from(`${full} `), `é${full.slice(1)}`]) {
    assertRefused(input, 'INVALID_KEY', /over 1 MiB/);
  }
  assertRefused({ ...jwk, x: 'A'.repeat(1 << 21) }, 'INVALID_KEY', /"x" is too long/);
});

test('damage is named', () => {
  const file = toPem(key);
  const sec1 = (oid) => der(0x30, der(2, '01'), der(4, key.toBytes()), der(0xa0, der(6, oid)));
  const p256Identifier = der(0x30, der(6, '2a8648ce3d0201'), der(6, '2a8648ce3d030107'));
  for (const [input, message] of [
    ['', /empty/],
    [new Uint8Array(0), /empty/],
    ['./keys/server.pem', /neither PEM, a JWK, hex nor base64/],
    [file.slice(0, -30), /no END line/],
    [file.slice(10), /no BEGIN line/],
    [file.replace('END PRIVATE', 'END PUBLIC'), /no END line/],
    [file.replaceAll('KEY-----', 'KEY--'), /lines of the PEM block are damaged/],
    [file.replace('\n', '\n*'), /not base64/],
    [file.replace(/\n.{4}/, '\n'), /no key in DER/],
    [file + toPem(other), /several different keys/],
    [file.repeat(5), /holds 5 keys/],
    [`~~~\n${JSON.stringify(jwk)}\n~~~\n`.repeat(2), /2 Markdown code blocks/],
    [der(0x30, p256Identifier, '038142', '00', key.publicKey.toBytes()), /DER that is damaged/],
    [toDer(key).subarray(0, -1), /DER that is damaged/],
    [concat(toDer(key), new Uint8Array(1)), /DER that is damaged/],
    [flipBit(toDer(key.publicKey), 8 * 90), /not on the curve/],
    [der(0x30, p256Identifier, der(3, '01', key.publicKey.toBytes())), /SPKI structure is malformed/],
    [der(0x30, der(2, '00'), p256Identifier, der(4, sec1('2b81040022'))), /names both P-256 and P-384/],
    [JSON.stringify(jwk).slice(0, -1), /not a valid JSON/],
    [`// the main key\n${JSON.stringify(jwk)}`, /not a valid JSON.*comment/],
    [Buffer.from('{"kid":"\x95\x5c","kty":"EC"}', 'latin1'), /save it as UTF-8/],
    [JSON.stringify(jwk).replaceAll('"', ''), /not a valid JSON.*needs double quotes/],
    [{ ...jwk, y: undefined }, /no "y" member/],
    [{ ...jwk, d: null }, /"d" must be a string/],
    [{ ...jwk, d: `${jwk.d}!` }, /"d" is not base64url/],
    [{ ...jwk, d: '' }, /above zero/],
    [{ ...jwk, x: `${jwk.x}AAAA` }, /"x" must be 32 bytes/],
    [{ ...jwk, kty: 'OKP' }, /must have "kty" EC/],
    [{ keys: [] }, /exactly one key for HPKE, got 0/],
    [{ keys: [jwk, toJwk(other)] }, /exactly one key for HPKE, got 2/],
    [{}, /no "kty"/],
    [{ Name: 'ours', SecretString: JSON.stringify(jwk) }, /not a KMS reply: give only the member/],
  ]) {
    assertRefused(input, 'INVALID_KEY', message);
  }
});

test('an error about broken JSON does not carry the text in a cause', () => {
  assert.throws(
    () => readPrivateKey(`{"d":${jwk.d}}`),
    (error) => !('cause' in error) && !inspect(error).includes(jwk.d.slice(0, 6)),
  );
});

test("a programmer's slip is INVALID_ARGUMENT", () => {
  for (const input of [undefined, null, 7, [1, 2], Promise.resolve(jwk), key]) {
    assertRefused(input, 'INVALID_ARGUMENT', /bytes, a string or a JWK/);
  }
  const kem = DHKEM_P256;
  for (const options of [null, kem, { KEM: kem }, { kem: 'P-256' }, { kem: null }, { kem: P256 }]) {
    assertRefused(jwk, 'INVALID_ARGUMENT', /^(options|kem) /, options);
  }
  for (const options of [{ curve: kem }, { curve: undefined }, { kem, curve: P256 }, { form: 'pem' }]) {
    assertRefused(jwk, 'INVALID_ARGUMENT', /curve|form/, options);
  }
  for (const write of [toJwk, toPem, toDer, toRaw]) {
    assert.throws(() => write(key.toBytes(), 'raw'), refusal('INVALID_ARGUMENT', /a key made by hpkit/));
  }
});

test('a password given to a writer is refused, and not dropped', () => {
  for (const write of [toJwk, toPem, toDer, toCoseKey]) {
    assert.throws(() => write(key, { password: 'secret' }), refusal('INVALID_ARGUMENT', new RegExp(write.name)));
    assert.deepEqual([key].map(write), [write(key)]);
  }
});
