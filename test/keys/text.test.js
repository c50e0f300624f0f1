import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { decodeBase64, decodeHex, decodeText, decodeTextLossily } from '../../dist/keys/text.js';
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
