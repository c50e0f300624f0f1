import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeSvcb, encodeSvcb, getParam } from '../../dist/dns/svcb.js';
import { ALPN, DOHPATH, IPV4HINT, IPV6HINT, MANDATORY, ODOH_CONFIGS, PORT } from '../../dist/dns/svcb-params.js';
import { formatSvcb, parseSvcb } from '../../dist/dns/svcb-text.js';
import { fromHex, toHex } from '../support/bytes.js';
import { needsVectors, readVectors } from '../support/vectors.js';

const refused = (message) => ({ code: 'INVALID_ARGUMENT', message });

test('the valid records of RFC 9460 Appendix D go both ways', needsVectors, () => {
  const { valid } = readVectors('rfc9460-svcb');
  assert.equal(valid.length, 10);
  for (const { title, rdata, wire } of valid) {
    assert.equal(toHex(encodeSvcb(parseSvcb(rdata))), wire, title);
    assert.deepEqual(decodeSvcb(fromHex(wire)), parseSvcb(rdata), title);
    assert.equal(toHex(encodeSvcb(parseSvcb(formatSvcb(decodeSvcb(fromHex(wire)))))), wire, title);
  }
});

test('the invalid records of RFC 9460 Appendix D are refused', needsVectors, () => {
  const { invalid } = readVectors('rfc9460-svcb');
  assert.equal(invalid.length, 10);
  for (const { rdata } of invalid) assert.throws(() => parseSvcb(rdata), refused(/malformed/), rdata);
});

test('each parameter reads as its value, and prints as it was written', () => {
  const text =
    '1 odoh.example. mandatory=alpn,port alpn=h2,http/1.1 no-default-alpn port=8443 ipv4hint=192.0.2.1,192.0.2.2 ' +
    'ech=AAEC ipv6hint=2001:db8::1,::,1:: dohpath="/caf\\195\\169{?dns}" key32769="\\000 \\"\\027"';
  const record = decodeSvcb(encodeSvcb(parseSvcb(text)));
  assert.equal(formatSvcb(record), text);
  assert.deepEqual(
    [MANDATORY, ALPN, PORT, IPV4HINT, IPV6HINT, DOHPATH, ODOH_CONFIGS].map((param) => getParam(record, param)),
    [
      [1, 3],
      ['h2', 'http/1.1'],
      8443,
      ['192.0.2.1', '192.0.2.2'],
      ['2001:db8::1', '::', '1::'],
      '/café{?dns}',
      Uint8Array.of(0, 32, 34, 27),
    ],
  );
  assert.equal(getParam(parseSvcb('1 .'), PORT), undefined);
  assert.equal(getParam(parseSvcb('1 . key3=\\001\\187'), PORT), 443);
});

test('malformed data is refused with its fault', () => {
  for (const [hex, fault] of [
    ['00', /target/],
    ['0001c000', /uncompressed/],
    ['000100000300', /ends within/],
    ['000100000300030035', /ends within/],
    ['00010000090000' + '00080000', /increasing/],
    ['00010000090000' + '00090000', /increasing/],
    ['0001000003000100', /port/],
    ['000100000100020568', /alpn/],
    ['0001000001000100', /alpn/],
    ['00010000040003010203', /ipv4hint/],
    ['00010000070001ff', /dohpath/],
    ['00010000020000', /needs alpn/],
    ['0001000000000400030001', /mandatory/],
  ]) {
    assert.throws(() => decodeSvcb(fromHex(hex)), refused(fault), hex);
  }
});

test('malformed text is refused with its fault', () => {
  for (const [text, fault] of [
    ['65536 .', /priority/],
    ['1', /empty/],
    ['1 . port=0x10', /port/],
    ['1 . key01=a', /not a key/],
    ['1 . key9="a', /not closed/],
    ['1 . key9=\\256', /escape/],
    ['1 . key9=a"b"', /quotation/],
    ['1 . alpn=h2,', /alpn/],
    [`1 . alpn=${'a'.repeat(256)}`, /255/],
    ['1 . ipv4hint=192.0.2', /no address/],
    ['1 . ipv4hint=192.0.2.01', /no address/],
    ['1 . ipv6hint=1::2::3', /no address/],
    ['1 . ech=*', /base64/],
  ]) {
    assert.throws(() => parseSvcb(text), refused(fault), text);
  }
});

test('a record holds at most 65535 bytes', () => {
  const holding = (length) => ({ priority: 1, target: '.', params: new Map([[9, new Uint8Array(length)]]) });
  assert.deepEqual(decodeSvcb(encodeSvcb(holding(65528))), holding(65528));
  assert.throws(() => encodeSvcb(holding(65529)), refused(/longer/));
});
