import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HpkeError } from 'hpkit';
import { decodeSvcb, encodeSvcb } from '../../dist/dns/svcb.js';
import { formatSvcb, parseSvcb } from '../../dist/dns/svcb-text.js';
import { utf8 } from '../support/bytes.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const samples = [
  '0 alias.example.',
  '1 . mandatory=alpn alpn="h2,a\\\\,b" no-default-alpn port=443',
  '2 a\\.b.example. ipv4hint=192.0.2.1 ech=AAEC ipv6hint=2001:db8::1 dohpath=/q{?dns} key32769="\\000\\255"',
];

function unlessMalformed(read, input) {
  try {
    return read(input);
  } catch (error) {
    assert.ok(error instanceof HpkeError && error.code === 'INVALID_ARGUMENT', error);
  }
}

function assertRoundTrips(rdata) {
  const text = formatSvcb(decodeSvcb(rdata));
  assert.match(text, /^[ -~]+$/);
  assert.deepEqual(encodeSvcb(parseSvcb(text)), rdata);
}

test('any data is refused, or prints as text that gives the same bytes', () => {
  const inputs = fc.oneof(bytesOf(0, 40), mutationsOf(samples.map((text) => encodeSvcb(parseSvcb(text)))));
  return forAll([inputs], 2000, (rdata) => {
    if (unlessMalformed(decodeSvcb, rdata)) assertRoundTrips(rdata);
  });
});

test('any text is refused, or makes a valid record', () =>
  forAll([mutationsOf(samples.map(utf8))], 2000, (bytes) => {
    const record = unlessMalformed(parseSvcb, new TextDecoder().decode(bytes));
    if (record) assertRoundTrips(encodeSvcb(record));
  }));

test('the largest records are read, and longer text is not', () => {
  const keys = Array.from({ length: 10_000 }, (_, i) => `key${i + 10}`);
  for (const params of [
    `mandatory=${keys} ${keys.join(' ')}`,
    `alpn=${Array(32_000).fill('a')}`,
    `key9=${'\\000'.repeat(65_000)}`,
  ]) {
    assertRoundTrips(encodeSvcb(parseSvcb(`1 . ${params}`)));
  }
  assert.throws(() => parseSvcb(`1 . key9=${'\\'.repeat(1 << 20)}`), /longer than/);
});
