import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeIpv6, formatIpv6 } from '../../dist/dns/addresses.js';
import { OPTION, padMessage, readOptions, withoutEdns, withoutOptions } from '../../dist/dns/edns.js';
import { isReplyTo, RCODE, readMessage, readQuery } from '../../dist/dns/message.js';
import { encodeName, nameToText } from '../../dist/dns/names.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { padResponse } from '../../dist/dns/response-padding.js';
import { errorResponse, formatErrorFor, truncate } from '../../dist/dns/responses.js';
import { parseStamp } from '../../dist/dns/stamps.js';
import { aged, cacheLifetime } from '../../dist/dns/ttl.js';
import { concat, fromHex } from '../support/bytes.js';
import { parsed, queryFor, record, responseWith, soa } from '../support/dns.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';
import { properties, stamp } from '../support/stamps.js';

const options = [
  { code: OPTION.COOKIE, data: new Uint8Array(8) },
  { code: 3, data: new Uint8Array(1) },
];
const SAMPLES = [
  queryFor().bytes,
  responseWith({ answers: [record('A', '192.0.2.1'), record('MX', fromHex('000ac00c'))], options }).bytes,
  responseWith({ rcode: RCODE.NXDOMAIN, authorities: [soa(60, 30)], additionals: [record('TXT', ['a'])] }).bytes,
];

function checkPresentable(message) {
  for (const { name, type, text } of Object.values(decodeRecords(message)).flat())
    assert.match(name + type + text, /^[ -~]+$/);
}

/** The value, or `undefined` after an error of our own. */
function unlessInvalid(attempt) {
  try {
    return attempt();
  } catch (error) {
    assert.equal(error.code, 'INVALID_ARGUMENT', error);
  }
}

test('whatever reads as a message can be edited, and still reads as one', async () => {
  let accepted = 0;
  await forAll([fc.oneof(mutationsOf(SAMPLES), bytesOf(0, 40))], 4000, (bytes) => {
    const before = new Uint8Array(bytes);
    const message = readMessage(bytes);
    if (!message) return void (formatErrorFor(bytes) && parsed(formatErrorFor(bytes)));
    accepted++;
    const padded = padMessage(message, 128);
    if (padded) assert.equal(parsed(padded).bytes.length % 128, 0);
    assert.ok(
      readOptions(parsed(withoutOptions(message, [OPTION.COOKIE]))).every(({ code }) => code !== OPTION.COOKIE),
    );
    const response = padResponse(message, false);
    if (response) assert.ok(parsed(response).records.length >= message.records.length);
    assert.equal(parsed(withoutEdns(message)).opt, undefined);
    assert.equal(parsed(truncate(message, 12)).rcode, message.rcode);
    assert.equal(aged(message, 1).length, message.bytes.length);
    assert.ok(cacheLifetime(message) >= 0);
    checkPresentable(message);
    const query = readQuery(bytes);
    if (query) assert.ok(isReplyTo(parsed(errorResponse(query, RCODE.SERVFAIL)), query));
    assert.deepEqual(bytes, before);
  });
  assert.ok(accepted > 100, 'the inputs reach the editors');
});

test('the DNS library can be shown any data of any type', () => {
  const types = fc.constantFrom(1, 2, 5, 6, 10, 12, 13, 15, 16, 17, 28, 33, 39, 43, 44, 46, 47, 48, 50, 64, 65, 257);
  const lowBytes = fc
    .array(fc.constantFrom(0, 0, 1, 2, 3, 12, 0x1b, 0xc0, 0xff), { maxLength: 30 })
    .map((bytes) => Uint8Array.from(bytes));
  return forAll([types, fc.oneof(lowBytes, bytesOf(0, 60))], 4000, (type, data) =>
    checkPresentable(responseWith({ answers: [record(type, data)] })),
  );
});

test('the costliest messages are read in full', () => {
  // Thousands of records, each of whose two names is a pointer to one of 127 labels.
  const longest = queryFor(`${'a.'.repeat(127)}`, 'NS');
  const { answers } = decodeRecords(
    responseWith({ answers: Array(4600).fill(record('NS', fromHex('c00c'))) }, longest),
  );
  assert.deepEqual([answers.length, answers.at(-1).data.length], [4600, 254]);

  const everyType = concat(
    Uint8Array.of(0),
    ...Array.from({ length: 256 }, (_, window) => Uint8Array.of(window, 32, ...Array(32).fill(0xff))),
  );
  assert.equal(
    decodeRecords(responseWith({ answers: [record('NSEC', everyType)] })).answers[0].text.split(' ').length,
    65_537,
  );
  assert.equal(readMessage(fromHex('000000000000ffffffffffff')), undefined);
  assert.equal(readMessage(new Uint8Array(65_536)), undefined);
});

test('text is a name or is refused, and a name survives being written', async () => {
  const pieces = fc.constantFrom('a', 'Z', '.', '\\', '0', '25', 'ü', '。', ' ', '\0', '\ud800', 'xn--', '%', '\u200d');
  await forAll([fc.string({ unit: fc.oneof(pieces, fc.string({ unit: 'binary', maxLength: 1 })) })], 2000, (text) => {
    const name = unlessInvalid(() => encodeName(text));
    if (name) assert.deepEqual(encodeName(nameToText(name)), name);
  });
  await forAll([fc.array(bytesOf(1, 63), { maxLength: 3 })], 500, (labels) => {
    const name = concat(...labels.flatMap((label) => [Uint8Array.of(label.length), label]), Uint8Array.of(0));
    assert.deepEqual(encodeName(nameToText(name)), name);
  });
});

test('bytes are a stamp or are refused', () => {
  const samples = [
    stamp([5], properties(), 't.example:443', '/q'),
    stamp([0x85], properties(), '[::1]', [32, ...new Uint8Array(32)], 'r.example', '/p', '192.0.2.1'),
    stamp([1], properties(), '192.0.2.1', [32, ...new Uint8Array(32)], 'p.example'),
  ].map((text) => Buffer.from(text.slice(7), 'base64url'));
  return forAll([mutationsOf(samples)], 2000, (bytes) => {
    const { host } = unlessInvalid(() => parseStamp(stamp(bytes))) ?? {};
    if (host) assert.equal(new URL(`https://${host}/p`).pathname, '/p');
  });
});

test('an IPv6 address is written as the URL standard writes it, and reads back', () =>
  forAll([fc.array(fc.constantFrom(0, 0, 0, 1, 0x10, 0xa0), { minLength: 16, maxLength: 16 })], 1000, (values) => {
    const bytes = Uint8Array.from(values);
    const full = Buffer.from(bytes).toString('hex').match(/..../g).join(':');
    assert.equal(`[${formatIpv6(bytes)}]`, new URL(`https://[${full}]`).hostname);
    assert.deepEqual(encodeIpv6(formatIpv6(bytes)), bytes);
  }));
