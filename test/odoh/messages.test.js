import assert from 'node:assert/strict';
import { createCipheriv, hkdfSync } from 'node:crypto';
import { test } from 'node:test';
import { inspect } from 'node:util';
import * as hpke from 'hpkit';
import {
  defaultOdohSuite,
  encodeConfigs,
  OdohConfig,
  openQuery,
  openQueryAsync,
  parseConfigs,
  queryKeyId,
  sealQuery,
  sealQueryAsync,
} from 'hpkit/odoh';
import { MAX_MESSAGE_LENGTH } from '../../dist/odoh/messages.js';
import { concat, flipBit, fromHex, utf8 } from '../support/bytes.js';
import { newKey } from '../support/odoh-world.js';

const vector = (bytes) => concat(Uint8Array.of(bytes.length >> 8, bytes.length), bytes);
const question = utf8('question');
const answer = utf8('answer');

const key = newKey();

/** A query that is properly encrypted, whatever its plaintext. */
function sealPlaintext(plaintext) {
  const aad = concat(Uint8Array.of(1), vector(key.config.keyId));
  return concat(
    aad,
    vector(defaultOdohSuite.seal(key.config.publicKey, plaintext, { info: 'odoh query', aad }).toBytes()),
  );
}

test('every KEM, HKDF and cipher makes a round trip through its published config', async () => {
  const kdfs = hpke.kdfs.filter((kdf) => !kdf.oneStage);
  for (const [i, kem] of hpke.kems.entries()) {
    const suite = new hpke.Suite(kem, kdfs[i % 3], hpke.aeads[Math.floor(i / 3) % 3]);
    const own = newKey(suite);
    const [config] = parseConfigs(encodeConfigs([own.config]));
    const sent = await (i % 2 ? sealQuery : sealQueryAsync)(config, question);
    assert.deepEqual(queryKeyId(sent.message), own.config.keyId);
    assert.equal(config.keyId.length, suite.kdf.hashLength);
    const received = await (i % 2 ? openQueryAsync : openQuery)(own, sent.message);
    assert.deepEqual(received.dnsMessage, question);
    const response = received.sealResponse(answer);
    assert.equal(response[2], Math.max(12, suite.aead.keyLength), 'the length of the nonce');
    assert.deepEqual(sent.openResponse(response), answer);
  }
});

test('queries are padded to 128 bytes and responses to 468', () => {
  const queryLength = (length, options) => sealQuery(key.config, new Uint8Array(length), options).message.length - 89;
  assert.deepEqual(
    [queryLength(1), queryLength(128), queryLength(129), queryLength(9, { padding: 2 })],
    [128, 128, 256, 11],
  );
  const received = openQuery(key, sealQuery(key.config, question).message);
  const responseLength = (length, options) => received.sealResponse(new Uint8Array(length), options).length - 41;
  assert.deepEqual([responseLength(1), responseLength(469), responseLength(9, { padding: 0 })], [468, 936, 9]);
});

test('the largest messages fit, and one byte more is refused', () => {
  const wide = newKey(new hpke.Suite(hpke.DHKEM_X25519, hpke.HKDF_SHA512, hpke.AES_256_GCM));
  const sent = sealQuery(wide.config, new Uint8Array(65_483));
  assert.equal(sent.message.length, MAX_MESSAGE_LENGTH);
  const received = openQuery(wide, sent.message);
  assert.equal(sent.openResponse(received.sealResponse(new Uint8Array(65_515))).length, 65_515);
  for (const attempt of [
    () => sealQuery(wide.config, new Uint8Array(65_484)),
    () => sealQuery(wide.config, new Uint8Array(0)),
    () => received.sealResponse(new Uint8Array(65_516)),
    () => received.sealResponse(new Uint8Array(65_515), { padding: 1 }),
    () => received.sealResponse(answer, { pading: 1 }),
  ]) {
    assert.throws(attempt, { code: 'INVALID_ARGUMENT' });
  }
});

test('a change to any byte of a query or response is noticed', async () => {
  const sent = sealQuery(key.config, question, { padding: 0 });
  const response = openQuery(key, sent.message).sealResponse(answer, { padding: 0 });
  for (let i = 0; i < sent.message.length; i++) {
    const code = i >= 3 && i < 35 ? 'UNKNOWN_KEY' : 'INVALID_MESSAGE';
    assert.throws(() => openQuery(key, flipBit(sent.message, 8 * i)), { name: 'OdohError', code });
    await assert.rejects(openQueryAsync(key, flipBit(sent.message, 8 * i)), { code });
  }
  for (let i = 0; i < response.length; i++) {
    assert.throws(() => sent.openResponse(flipBit(response, 8 * i)), { code: 'INVALID_MESSAGE' });
  }
  assert.throws(() => openQuery(key, concat(sent.message, Uint8Array.of(0))), { code: 'INVALID_MESSAGE' });
  assert.throws(() => sealQuery(key.config, question, { padding: 0 }).openResponse(response), {
    code: 'INVALID_MESSAGE',
  });
});

test('padding must be zeros, and the plaintext well-formed', () => {
  assert.deepEqual(openQuery(key, sealPlaintext(fromHex('00016100020000'))).dnsMessage, utf8('a'));
  assert.throws(() => openQuery(key, sealPlaintext(fromHex('00016100020001'))), {
    code: 'INVALID_MESSAGE',
    message: /not zeros/,
  });
  for (const hex of ['', '00000000', '000161', '0001610001', '000161000000']) {
    assert.throws(() => openQuery(key, sealPlaintext(fromHex(hex))), {
      code: 'INVALID_MESSAGE',
      message: /malformed plaintext/,
    });
  }
});

test("a response's padding must be zeros too, and neither type of message passes for the other", () => {
  const sent = sealQuery(key.config, question, { padding: 0 });
  const recipient = defaultOdohSuite.setupRecipient(key.privateKey, sent.message.subarray(37, 69), {
    info: 'odoh query',
  });
  const nonce = vector(new Uint8Array(16));
  const salt = concat(vector(question), fromHex('0000'), nonce);
  const derive = (label, length) => hkdfSync('sha256', recipient.export('odoh response', 16), salt, label, length);
  const responseWith = (padding) => {
    const aad = concat(Uint8Array.of(2), nonce);
    const cipher = createCipheriv('aes-128-gcm', derive('odoh key', 16), derive('odoh nonce', 12)).setAAD(aad);
    const plaintext = concat(vector(answer), vector(fromHex(padding)));
    return concat(aad, vector(concat(cipher.update(plaintext), cipher.final(), cipher.getAuthTag())));
  };
  assert.deepEqual(sent.openResponse(responseWith('0000')), answer);
  assert.throws(() => sent.openResponse(responseWith('0001')), { code: 'INVALID_MESSAGE', message: /not zeros/ });
  assert.throws(() => sent.openResponse(sent.message), { code: 'INVALID_MESSAGE', message: /not a response/ });
  assert.throws(() => openQuery(key, responseWith('')), { code: 'INVALID_MESSAGE', message: /not a query/ });
});

test('a replayed query is answered under another key', () => {
  const { message } = sealQuery(key.config, question);
  const [first, second] = [1, 2].map(() => openQuery(key, message).sealResponse(answer).subarray(21));
  assert.notDeepEqual(first, second);
});

test('keys and queries own their bytes, and show no secret', () => {
  key.config.keyId.fill(0);
  const sent = sealQuery(key.config, question);
  const received = openQuery(key, sent.message);
  received.dnsMessage.fill(0);
  assert.deepEqual(sent.openResponse(received.sealResponse(answer)), answer);
  assert.deepEqual(Object.keys(sent), ['message']);
  assert.doesNotMatch(inspect(sent, { showHidden: true }), /context|plaintext/);
  assert.throws(() => openQuery({ ...key, privateKey: newKey().privateKey }, sent.message), { code: 'INVALID_KEY' });
});

test('a config needs an HKDF, a cipher, and a key of its KEM', () => {
  const { publicKey } = key.config;
  const { DHKEM_X25519, DHKEM_P256, HKDF_SHA256, AES_128_GCM, Suite } = hpke;
  assert.throws(() => new OdohConfig(new Suite(DHKEM_X25519, hpke.SHAKE256, AES_128_GCM), publicKey), {
    code: 'UNSUPPORTED',
  });
  assert.throws(() => new OdohConfig(new Suite(DHKEM_X25519, HKDF_SHA256, hpke.EXPORT_ONLY), publicKey), {
    code: 'UNSUPPORTED',
  });
  assert.throws(() => new OdohConfig(new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM), publicKey), {
    code: 'INVALID_KEY',
  });
  assert.throws(() => encodeConfigs([]), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => encodeConfigs(Array(1490).fill(key.config)), { message: /must fit in 65535/ });
});

test('configs that cannot be used are skipped, and the rest keep their order', () => {
  const entry = (ids, bytes = key.config.publicKey.toBytes()) =>
    concat(fromHex('0001'), vector(concat(fromHex(ids), vector(bytes))));
  const unusable = [
    fromHex('ff060003010203'),
    ...['777700010001', '002077770001', '002000017777', '002000100001', '00200001ffff'].map((ids) => entry(ids)),
    entry('001000010001', new Uint8Array(65).fill(4)),
  ];
  const configs = parseConfigs(vector(concat(entry('002000010003'), ...unusable, entry('002000010001'))));
  assert.deepEqual(
    configs.map(({ suite }) => suite.aead.id),
    [3, 1],
  );
  assert.throws(() => parseConfigs(vector(concat(...unusable))), {
    code: 'NO_USABLE_CONFIG',
    message: /version 0xff06; unknown KEM 0x7777;/,
  });
});

test('configs with bad framing are refused', () => {
  const good = encodeConfigs([key.config]);
  const cuts = Array.from(good, (_, length) => good.subarray(0, length));
  const inner = [...cuts.slice(3).map((cut) => vector(cut.subarray(2))), flipBit(good, 8 * 13)];
  for (const bad of [...cuts, ...inner, concat(good, Uint8Array.of(0)), fromHex('0000'), utf8('<html>')]) {
    assert.throws(() => parseConfigs(bad), { code: 'INVALID_CONFIGS' });
  }
});

test('text in the place of configs is named', () => {
  for (const [text, kind] of [
    ['ok', 'text'],
    ['404 page not found\n', 'text'],
    ['<html>', 'a web page'],
    ['{"error":1}', 'JSON'],
  ]) {
    const named = { code: 'INVALID_CONFIGS', message: `not ODoH configs: this is ${kind}` };
    assert.throws(() => parseConfigs(utf8(text)), named);
  }
});
