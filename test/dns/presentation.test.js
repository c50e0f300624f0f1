import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeName } from '../../dist/dns/names.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { rcodeName, typeCode, typeName } from '../../dist/dns/records.js';
import { concat, fromHex, utf8 } from '../support/bytes.js';
import { record, responseWith } from '../support/dns.js';

/** With a record after it, which a careless reader would run into. */
const present = (type, data) =>
  decodeRecords(responseWith({ answers: [record(type, data), record('A', '192.0.2.1')] })).answers[0];

test('common types have a value and a text', () => {
  const soa = { mname: 'ns.test.', rname: 'a.test.', serial: 4e9, refresh: 2, retry: 3, expire: 4, minimum: 5 };
  for (const [type, data, text] of [
    ['A', '192.0.2.1', '192.0.2.1'],
    ['AAAA', '2001:0:0:1::1', '2001:0:0:1::1'],
    ['CNAME', 'other.test.', 'other.test.'],
    ['MX', { preference: 0, exchange: '.' }, '0 .'],
    ['SRV', { priority: 1, weight: 2, port: 3, target: 'a.test.' }, '1 2 3 a.test.'],
    ['SOA', soa, 'ns.test. a.test. 4000000000 2 3 4 5'],
    ['TXT', ['a "b"', '', 'é'], '"a \\"b\\"" "" "\\195\\169"'],
    ['CAA', { flags: 0, tag: 'issue', value: 'ca.test' }, '0 issue "ca.test"'],
  ]) {
    assert.deepEqual(present(type, structuredClone(data)), {
      name: 'example.test.',
      type,
      class: 'IN',
      ttl: 300,
      data,
      text,
    });
  }
});

test('strings that are not plain UTF-8, and mapped addresses, are shown as they are', () => {
  assert.equal(present('HINFO', fromHex('01ff0161')).text, '"\\255" "a"');
  assert.equal(present('CAA', fromHex('000161ff62')).data.value, '\ufffdb');
  assert.deepEqual(present('TXT', fromHex('04efbbbf61')).data, ['\ufeffa']);
  assert.equal(present('AAAA', fromHex('00000000000000000000ffffc0000201')).data, '::ffff:192.0.2.1');
  assert.equal(present('AAAA', fromHex('0000000000000000ffff000100020003')).data, '::ffff:1:2:3');
});

test('other types have their bytes, and a text of their own or that of RFC 3597', () => {
  for (const [type, hex, text] of [
    ['DS', '30390d02abcd', '12345 13 2 ABCD'],
    ['DNSKEY', '0101030d010203', '257 3 13 AQID'],
    [
      'RRSIG',
      '00410d020000012cf0000000000000003039047465737400010203',
      'HTTPS 13 2 300 20970805090400 19700101000000 12345 test. AQID',
    ],
    ['NSEC', '016100000140ff0180', 'a. A TYPE65280'],
    ['NSEC3', '0100000a0006666f6f626172000140', '1 0 10 - CPNMUOJ1E8 A'],
    ['HTTPS', '000100000300020035', '1 . port=53'],
    ['TYPE65280', 'c00cff', '\\# 3 C00CFF'],
    ['NULL', '', '\\# 0'],
  ]) {
    const presented = present(type, fromHex(hex));
    assert.deepEqual([presented.type, presented.data, presented.text], [type, fromHex(hex), text]);
  }
});

test('data that does not fill its record exactly is shown as bytes, under a type that promises nothing', () => {
  for (const [type, hex] of [
    ['A', 'c00002'],
    ['A', 'c000020100'],
    ['AAAA', '00'],
    ['MX', '000a'],
    ['NS', '0161'],
    ['NS', 'c0ff'],
    ['SOA', '000000'],
    ['TXT', '0561'],
    ['CAA', '0009'],
    ['HTTPS', '00'],
  ]) {
    const presented = present(type, fromHex(hex));
    assert.deepEqual([presented.type, presented.data], [`TYPE${typeCode(type)}`, fromHex(hex)]);
  }
});

test('a hostile name or string stays text', () => {
  assert.equal(present('PTR', encodeName('a\\.b.\\027[2J\\010.test')).data, 'a\\.b.\\027[2J\\010.test.');
  assert.equal(present('TXT', concat(Uint8Array.of(4), utf8('\x1b\n"\\'))).text, '"\\027\\010\\"\\\\"');
});

test('types are named and numbered both ways', () => {
  assert.deepEqual(['aaaa', 'Https', 'type99', '16', 257, 'any'].map(typeCode), [28, 65, 99, 16, 257, 255]);
  assert.deepEqual([28, 64, 65280].map(typeName), ['AAAA', 'SVCB', 'TYPE65280']);
  assert.deepEqual([3, 16, 23].map(rcodeName), ['NXDOMAIN', 'BADVERS', 'RCODE23']);
  for (const type of ['', 'AAA', 'constructor', 'UNKNOWN_5', 'TYPE65536', 0, 1.5, null]) {
    assert.throws(() => typeCode(type), { code: 'INVALID_ARGUMENT' });
  }
  assert.throws(() => record('MX', 7), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => record('TLSA', 'text'), { code: 'INVALID_ARGUMENT' });
});
