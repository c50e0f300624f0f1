import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  AES_128_GCM,
  CHACHA20_POLY1305,
  classicSuite,
  DHKEM_P256,
  DHKEM_X25519,
  EXPORT_ONLY,
  HKDF_SHA256,
  HKDF_SHA512,
  MLKEM768_X25519,
  SHAKE256,
  Suite,
} from 'hpkit';
import { encodeKeyConfigs, KeyConfig, parseKeyConfigs } from 'hpkit/ohttp';
import { parseSavedKeys } from '../../dist/ohttp/messages/saved-keys.js';
import { concat, fromHex, toHex } from '../support/bytes.js';
import { newKey } from './support.js';

const { publicKey } = DHKEM_X25519.deriveKey(new Uint8Array(32));
const P256 = new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM);
const x25519 = (algorithms) => `070020${toHex(publicKey.toBytes())}${algorithms}`;
const listOf = (...configs) =>
  concat(...configs.flatMap((hex) => [Uint8Array.of(hex.length >> 9, hex.length >> 1), fromHex(hex)]));
const GOOD = x25519('000400010001');
const UNKNOWN_KEM = `010030${'00'.repeat(50)}`;
const hexOf = (configs) => configs.map((config) => toHex(config.toBytes()));

test('a list has a length before each configuration, and keeps its order', () => {
  const suites = [
    new Suite(DHKEM_X25519, HKDF_SHA512, CHACHA20_POLY1305),
    new Suite(DHKEM_X25519, HKDF_SHA256, AES_128_GCM),
  ];
  const configs = [new KeyConfig(7, suites, publicKey), newKey(P256, 255).config];
  const expected = [x25519('00080003000300010001'), toHex(configs[1].toBytes())];
  assert.deepEqual(encodeKeyConfigs(configs), listOf(...expected));
  assert.deepEqual(hexOf(parseKeyConfigs(listOf(...expected))), expected);
});

test('one bare configuration is read, whatever its id', () => {
  const { config } = newKey(P256);
  for (let keyId = 0; keyId < 256; keyId++) {
    assert.equal(parseKeyConfigs(new KeyConfig(keyId, classicSuite, publicKey).toBytes())[0].keyId, keyId);
  }
  assert.deepEqual(hexOf(parseKeyConfigs(config.toBytes())), hexOf([config]));
});

test('configurations that are joined with no lengths are read, whatever the first id', () => {
  const others = [GOOD, toHex(newKey(P256).config.toBytes())];
  for (const suite of [classicSuite, P256, new Suite(MLKEM768_X25519, HKDF_SHA256, AES_128_GCM)]) {
    const first = newKey(suite).config.toBytes();
    for (const keyId of [0, 1, 2, 4, 60, 255]) {
      first[0] = keyId;
      const joined = concat(first, fromHex(others.join('')));
      assert.deepEqual(hexOf(parseKeyConfigs(joined)), [toHex(first), ...others]);
      for (const damaged of [joined.subarray(0, -1), concat(joined, fromHex('0a'))]) {
        assert.throws(() => parseKeyConfigs(damaged), { code: 'INVALID_CONFIGS' });
      }
    }
  }
});

test('with no lengths, an unknown KEM is named, and ends what can be read', () => {
  for (const kem of ['0016', '0030', '7777', 'ffff']) {
    for (const [keyId, key] of [
      ['00', '00'.repeat(65)],
      ['01', `04${'a7'.repeat(64)}`],
      ['3c', '5b'.repeat(1216)],
    ]) {
      const bare = `${keyId}${kem}${key}00080001000100010003`;
      const named = { code: 'NO_USABLE_CONFIG', message: `no key can be used: unknown KEM 0x${kem}` };
      for (const parse of [parseKeyConfigs, parseSavedKeys]) assert.throws(() => parse(fromHex(bare)), named);
      assert.throws(() => parseSavedKeys(Buffer.from(bare)), named);
      assert.deepEqual(hexOf(parseKeyConfigs(fromHex(GOOD + bare))), [GOOD]);
    }
  }
});

test('text in the place of keys is named, fetched or saved', () => {
  for (const [text, kind] of [
    ['Not found', 'text'],
    ['404 page not found\n', 'text'],
    ['This gateway has no keys to give to you at present so', 'text'],
    ['Gateway\n'.repeat(10_000), 'text'],
    ['\ufeff\n<!DOCTYPE html>', 'a web page'],
    ['{"error":"not found"}', 'JSON'],
    ['-----BEGIN CERTIFICATE-----', 'PEM'],
  ]) {
    const named = { code: 'INVALID_CONFIGS', message: `not Oblivious HTTP keys: this is ${kind}` };
    assert.throws(() => parseKeyConfigs(Buffer.from(text)), named);
    for (const encoding of ['utf8', 'utf16le']) assert.throws(() => parseSavedKeys(Buffer.from(text, encoding)), named);
  }
  assert.throws(() => parseSavedKeys(Buffer.from('<p>Non trouvé</p>\n', 'latin1')), /this is a web page/);
});

test('unknown algorithms are skipped', () => {
  // An unknown KDF, a one-stage KDF, an unknown AEAD and the export-only one.
  const unusable = '0099000100110001000100990001ffff';
  assert.deepEqual(
    hexOf(parseKeyConfigs(listOf(UNKNOWN_KEM, x25519(`0010${unusable}`), x25519(`0014${unusable}00010001`)))),
    [GOOD],
  );
  assert.throws(() => parseKeyConfigs(listOf(UNKNOWN_KEM)), {
    code: 'NO_USABLE_CONFIG',
    message: /unknown KEM 0x0030/,
  });
});

test('an encoding error anywhere discards the whole list', () => {
  const offCurve = `01001004${'01'.repeat(64)}000400010001`;
  const broken = ['', '0100', x25519('0000'), x25519('0003000100'), x25519('000800010001'), `${GOOD}00`, offCurve];
  const lists = [
    ...broken.map((hex) => listOf(GOOD, hex)),
    concat(listOf(GOOD), fromHex('00')),
    listOf(GOOD, GOOD).subarray(0, -1),
    listOf(GOOD, UNKNOWN_KEM).subarray(0, -1),
    fromHex(`0030${GOOD}`),
  ];
  for (const list of [...lists, new Uint8Array(), listOf(...Array(1600).fill(GOOD))]) {
    assert.throws(
      () => parseKeyConfigs(list),
      { name: 'OhttpError', code: 'INVALID_CONFIGS' },
      toHex(list).slice(0, 400),
    );
  }
});

test('a configuration refuses what Oblivious HTTP cannot use', () => {
  assert.throws(() => new KeyConfig(256, classicSuite, publicKey), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => new KeyConfig(1, [], publicKey), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => new KeyConfig(1, [classicSuite, P256], publicKey), { code: 'INVALID_KEY' });
  assert.throws(() => new KeyConfig(1, new Suite(DHKEM_X25519, SHAKE256, AES_128_GCM), publicKey), {
    code: 'UNSUPPORTED',
  });
  assert.throws(() => new KeyConfig(1, new Suite(DHKEM_X25519, HKDF_SHA256, EXPORT_ONLY), publicKey), {
    code: 'UNSUPPORTED',
  });
});

test('a saved file of keys is read in any usual form, or the error names the cause', () => {
  const served = Buffer.from(listOf(GOOD));
  const forms = [
    served,
    `${served.toString('hex')}\r\n`,
    `\ufeff${served.toString('base64')}\n`,
    Buffer.from(`\ufeff${toHex(served)}`, 'utf16le'),
  ];
  for (const file of forms) assert.deepEqual(hexOf(parseSavedKeys(Buffer.from(file))), [GOOD]);
  const spoilt = [
    [served.toString('utf8'), /saved as text/],
    [Buffer.from(`\ufeff${served.toString('latin1')}\r\n`, 'utf16le'), /saved as text/],
    [concat(served, fromHex('0a')), /saved as text/],
    [concat(Buffer.from('HTTP/2 200\r\n\r\n'), served), /headers were saved too/],
    [toHex(publicKey.toBytes()), /a public key alone/],
    ['-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----\n', /a public key alone/],
    ['<html>Not found</html>', /web page/],
    ['', /there are none/],
  ];
  for (const [file, message] of spoilt)
    assert.throws(() => parseSavedKeys(Buffer.from(file)), { code: 'INVALID_CONFIGS', message });
});
