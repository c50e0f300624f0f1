import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeName, nameToText, readName, sameName } from '../../dist/dns/names.js';
import { concat, toHex } from '../support/bytes.js';

const HEADER = new Uint8Array(12);

test('names are read as people type them', () => {
  assert.equal(toHex(encodeName('a.Bc')), '016102426300');
  for (const [typed, meant] of [
    ['example.test.', 'example.test.'],
    ['ExAmPlE.test', 'ExAmPlE.test.'],
    ['.', '.'],
    ['Bücher.example', 'xn--bcher-kva.example.'],
    ['bu\u0308cher.example.', 'xn--bcher-kva.example.'],
    ['例え。テスト。', 'xn--r8jz45g.xn--zckzah.'],
    ['_sip._tcp.faß.example', '_sip._tcp.xn--fa-hia.example.'],
    ['ü.1', 'xn--tda.1.'],
    ['*.example', '*.example.'],
    ['0/25.2.0.192.in-addr.arpa', '0/25.2.0.192.in-addr.arpa.'],
    ['first\\.last.example', 'first\\.last.example.'],
    ['\\027\\032\\255\\065\\\\', '\\027\\032\\255A\\\\.'],
  ]) {
    assert.equal(nameToText(encodeName(typed)), meant);
  }
});

test('what is not a name is refused with the reason', () => {
  const label = 'a'.repeat(63);
  assert.equal(encodeName(`${label}.${label}.${label}.${'a'.repeat(61)}`).length, 255);
  for (const [text, message] of [
    ['', /it is empty/],
    ['a..b', /empty label/],
    ['.a', /empty label/],
    ['a..', /empty label/],
    [`${label}a`, /longer than 63/],
    [`${label}.${label}.${label}.${'a'.repeat(62)}`, /longer than 255/],
    ['a'.repeat(1e7), /longer than 255/],
    ['a b', /a space/],
    ['a\tb', /a space/],
    ['ü@host', /character/],
    ['https://example.test/', /not a URL/],
    ['a\\', /an escape/],
    ['a\\25', /an escape/],
    ['a\\256', /an escape/],
    [7, /must be a string/],
  ]) {
    assert.throws(() => encodeName(text), { code: 'INVALID_ARGUMENT', message });
  }
});

test('only ASCII letters have a case', () => {
  assert.ok(sameName(encodeName('Example.TEST'), encodeName('eXAMPLE.test')));
  assert.ok(!sameName(encodeName('a['), encodeName('a{')));
  assert.ok(!sameName(encodeName('\\192'), encodeName('\\224')));
  assert.ok(!sameName(encodeName('a\\.b'), encodeName('a.b')));
});

test('pointers are followed backwards, and only so far', () => {
  const message = concat(HEADER, encodeName('test'), Uint8Array.of(1, 0x61, 0xc0, 12));
  assert.deepEqual(readName(message, 18), { name: encodeName('a.test'), end: 22 });
  for (const name of [
    [0xc0, 12],
    [0xc0, 14, 0],
    [1, 0x61, 0xc0, 12],
    [0xc0, 0],
    [0xc0],
    [0x40, 0],
    [0x80, 0],
    [5, 0x61],
  ]) {
    assert.equal(readName(concat(HEADER, Uint8Array.from(name)), 12), undefined, `${name}`);
  }

  const links = Array.from({ length: 128 }, (_, i) => (i === 0 ? 12 : 11 + 2 * i)).map((to) =>
    Uint8Array.of(0xc0 | (to >> 8), to),
  );
  const chain = concat(HEADER, Uint8Array.of(0), ...links);
  assert.deepEqual(readName(chain, chain.length - 4).name, Uint8Array.of(0));
  assert.equal(readName(chain, chain.length - 2), undefined);
});
