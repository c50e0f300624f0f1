import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import * as codecs from '../../dist/base/bytes.js';
import {
  decodeBase64,
  decodeHex,
  decodeText,
  decodeTextLossily,
  decodeUtf8,
  decodeUtf8Lossily,
} from '../../dist/base/text.js';
import { fromHex, utf8 } from '../support/bytes.js';

const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf16be = (text) => utf16le(text).swap16();

test('text reads the same in UTF-8 and UTF-16, with no mark, one or two', () => {
  for (const text of ['', 'a', 'name = "Zoë 🔑"\r\n', `# 鍵の設定\n${'key = 1\n'.repeat(300)}`]) {
    for (const encode of [utf8, utf16le, utf16be]) {
      for (const mark of ['', '\uFEFF', '\uFEFF\uFEFF']) assert.equal(decodeText(encode(mark + text)), text);
    }
  }
  assert.equal(decodeText(utf8('key\r\n\x1a')), 'key\r\n');
});

test('what is not UTF-8 or UTF-16 is not guessed at', () => {
  const latin1 = Buffer.from('Zoë = 1', 'latin1');
  const utf32 = fromHex('fffe00006100000062000000');
  for (const bytes of [latin1, utf32, utf16le('\uFEFFkey').subarray(0, -1), new Uint8Array(32)]) {
    assert.equal(decodeText(bytes), undefined);
  }
  assert.equal(decodeTextLossily(latin1), 'Zo\uFFFD = 1');
});

test('hex is read as tools print it', () => {
  const forms = ['00abff', '00ABFF\r\n', '0x00abff', '0X00ABFF', '00:ab:\n    ff', '00-AB-FF', '0x00, 0xab, 0xff,'];
  for (const text of [...forms, ' 00a\nbff ', '00\u00a0ab\u00a0ff'])
    assert.deepEqual(decodeHex(text), fromHex('00abff'));
  for (const text of ['abc', 'zz', 'a:b', '0x4, 0x1f, 0x2', '000xab', '0x']) assert.equal(decodeHex(text), undefined);
});

test('base64 is read in either alphabet, padded or not', () => {
  for (const text of ['+/+/+w==', '+/+/+w', '-_-_-w', ' +/+/\r\n+w==\n']) {
    assert.deepEqual(decodeBase64(text), fromHex('fbffbffb'));
  }
  for (const text of ['A', 'AA==AA==', 'AA====', 'AA.A', 'AAAé']) assert.equal(decodeBase64(text), undefined);
});

test('megabytes of wrapped text decode', () => {
  const bytes = new Uint8Array(randomBytes(2 << 20));
  const wrapped = (encoding) => utf16le(Buffer.from(bytes).toString(encoding).replace(/.{64}/g, '$&\r\n'));
  assert.deepEqual(decodeHex(decodeText(wrapped('hex'))), bytes);
  assert.deepEqual(decodeBase64(decodeText(wrapped('base64url'))), bytes);
});

test("hex and base64 agree with Node's at every length", () => {
  for (const length of [0, 1, 2, 3, 4, 5, 6, 255, 10_000]) {
    const buffer = randomBytes(length);
    const bytes = new Uint8Array(buffer);
    const written = [codecs.toHex(bytes), codecs.toBase64(bytes), codecs.toBase64Url(bytes)];
    assert.deepEqual(
      written,
      ['hex', 'base64', 'base64url'].map((encoding) => buffer.toString(encoding)),
    );
    assert.deepEqual(
      [decodeHex(written[0]), decodeBase64(written[1]), decodeBase64(written[2])],
      [bytes, bytes, bytes],
    );
  }
});

test('UTF-8 is written as TextEncoder writes it, lone surrogates too, where there is no TextEncoder', (t) => {
  const encoder = new TextEncoder();
  const original = Object.getOwnPropertyDescriptor(globalThis, 'TextEncoder');
  t.after(() => Object.defineProperty(globalThis, 'TextEncoder', original));
  delete globalThis.TextEncoder;
  const unit = fc.constantFrom(...'a%\0\x7f\x80é\u07ff\u0800\uffff🔑', '\ud800', '\udfff');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 100, size: 'max' }), (text) => {
      assert.deepEqual(codecs.utf8(text), encoder.encode(text));
      assert.equal(codecs.isWellFormed(text), text.isWellFormed());
    }),
  );
});

test('UTF-8 is read as TextDecoder reads it, at each edge of the well-formed sequences', () => {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  const withOneMark = (text) => text.replace(/\uFFFD+/g, '\uFFFD');
  const leads = [
    0x25, 0x80, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xec, 0xed, 0xee, 0xef, 0xf0, 0xf1, 0xf3, 0xf4, 0xf5, 0xff,
  ];
  const tails = [[], [0x41], [0x80], [0xbf], [0x80, 0x41], [0x80, 0xbf], [0xbf, 0xc2]];
  for (const lead of leads) {
    for (const second of [0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbb, 0xbf, 0xc0]) {
      for (const bytes of tails.map((tail) => Uint8Array.of(lead, second, ...tail))) {
        const expected = decoder.decode(bytes);
        assert.equal(decodeUtf8(bytes), expected.includes('\uFFFD') ? undefined : expected);
        assert.equal(withOneMark(decodeUtf8Lossily(bytes)), withOneMark(expected));
      }
    }
  }
});

test('a character is read whole wherever it lies in a long text', () => {
  for (const padding of ['', 'a', 'aa', 'aaa']) {
    const text = padding + '🔑'.repeat(40_000);
    assert.ok(decodeUtf8(utf8(text)) === text && decodeUtf8Lossily(utf8(text)) === text);
  }
});
