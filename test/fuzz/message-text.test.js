import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HintedError } from '../../dist/base/node/errors.js';
import { decodeBlocks, decodeWhole } from '../../dist/cli/files/encodings.js';
import { cut, pattern } from '../stream/support.js';
import { concat, utf8 } from '../support/bytes.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

async function decodeInPieces(pieces, encoding) {
  const parts = [];
  for await (const part of decodeBlocks(pieces, encoding, 'the input')) parts.push(part);
  return concat(...parts);
}

const wrap = (text, width, end) => text.replace(new RegExp(`.{${width}}`, 'g'), `$&${end}`);
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const spellings = [
  ['hex', hex],
  ['hex', (bytes) => wrap(hex(bytes).toUpperCase(), 61, '\r\n')],
  ['hex', (bytes) => wrap(hex(bytes), 2, ':')],
  ['hex', (bytes) => hex(bytes).replace(/../g, '0x$&, ')],
  ['hex', (bytes) => wrap(hex(bytes), 8, ' ')],
  ['base64', (bytes) => wrap(Buffer.from(bytes).toString('base64'), 75, '\r\n')],
  ['base64', (bytes) => Buffer.from(bytes).toString('base64url')],
];
const savings = [
  utf8,
  (text) => utf8(`\uFEFF${text}\n`),
  (text) => Buffer.from(`\uFEFF${text}\r\n`, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
];
const cuts = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 2, maxLength: 5 }).map((list) => [...list, 101]);

test('text decodes alike however it is spelt, saved and cut', () =>
  forAll(
    [bytesOf(0, 1500), fc.constantFrom(...spellings), fc.constantFrom(...savings), cuts],
    200,
    async (bytes, [encoding, spell], save, lengths) => {
      assert.deepEqual(await decodeInPieces(cut(save(spell(bytes)), ...lengths), encoding), bytes);
    },
  ));

test('spoilt text gives our own error, or the bytes that it gives when read whole', async () => {
  for (const [encoding, spell] of spellings) {
    await forAll([mutationsOf([utf8(spell(pattern(1000)))]), cuts], 25, async (file, lengths) => {
      const bytes = await decodeInPieces(cut(file, ...lengths), encoding).catch((error) => {
        assert.ok(error instanceof HintedError, error);
      });
      if (bytes) assert.deepEqual(bytes, decodeWhole(file, encoding, 'the input', '--encoding'));
    });
  }
});

test('padding is refused before the end, wherever the text is cut', async () => {
  const pieces = [utf8(`${'A'.repeat(2046)}==`), utf8('A'), utf8('AAA')];
  await assert.rejects(decodeInPieces(pieces, 'base64'), /not valid base64/);
});

test('long runs of separators and padding are not hoarded or searched over and over', async () => {
  const run = (text) => Array(8).fill(utf8(text.repeat(100_000)));
  assert.equal((await decodeInPieces(run(' '), 'hex')).length, 0);
  assert.equal((await decodeInPieces(run('\n'), 'base64')).length, 0);
  await assert.rejects(decodeInPieces(run('0x'), 'hex'), HintedError);
  await assert.rejects(decodeInPieces(run('='), 'base64'), HintedError);
});
