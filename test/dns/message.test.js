import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as dnsPacket from '@dnsquery/dns-packet';
import {
  encodeOpt,
  OPTION,
  padMessage,
  readOptions,
  udpSizeOf,
  wantsDnssec,
  withOptions,
  withoutEdns,
  withoutOptions,
} from '../../dist/dns/edns.js';
import { FLAG, isReplyTo, RCODE, readMessage, readQuery, withId } from '../../dist/dns/message.js';
import { errorResponse, formatErrorFor, refusalOf, truncate } from '../../dist/dns/responses.js';
import { aged, cacheLifetime } from '../../dist/dns/ttl.js';
import { concat, fromHex, toHex } from '../support/bytes.js';
import { bareErrorFor, parsed, queryFor, record, responseWith, soa } from '../support/dns.js';

const address = (ttl) => record('A', '192.0.2.1', ttl);
const unknown = record(65280, fromHex('c00cffc0'));
const plainQuery = queryFor('example.test', 'A', { edns: false });
const cookie = { code: OPTION.COOKIE, data: fromHex('0102030405060708') };
const nsid = { code: 3, data: fromHex('ab') };

function patched(bytes, at, ...values) {
  const changed = new Uint8Array(bytes);
  changed.set(values, at);
  return changed;
}

test('a query is the bytes that RFC 1035 and RFC 6891 lay out', () => {
  const query = queryFor('a.test', 'mx', { id: 0xbeef, dnssec: true });
  assert.equal(toHex(query.bytes), 'beef01200001000000000001' + '0161047465737400000f0001' + '00002904d0000080000000');
  assert.deepEqual([query.id, query.question.type, query.isResponse, wantsDnssec(query)], [0xbeef, 15, false, true]);
});

test('a malformed message is refused', () => {
  const { bytes, opt } = responseWith({ answers: [address()], options: [cookie] });
  for (let length = 0; length < bytes.length; length++) assert.equal(readMessage(bytes.subarray(0, length)), undefined);
  for (const [fault, bad] of Object.entries({
    'a trailing byte': concat(bytes, Uint8Array.of(0)),
    'two questions': patched(bytes, 5, 2),
    'a huge count': patched(bytes, 6, 0xff, 0xff),
    'two OPT records': patched(concat(bytes, encodeOpt(false)), 11, 2),
    'OPT among the answers': patched(bytes, 6, 0, 2, 0, 0, 0, 0),
    'an option longer than its record': patched(bytes, opt.dataStart + 3, 9),
    'OPT with an owner': concat(bytes.subarray(0, opt.start), Uint8Array.of(0xc0, 12), bytes.subarray(opt.start + 1)),
  })) {
    assert.equal(readMessage(bad), undefined, fault);
  }
  assert.equal(readQuery(bytes), undefined);
  assert.equal(readQuery(new Uint8Array(12)), undefined);
});

test('a truncated reply may end within a record', () => {
  const { bytes } = responseWith({ flags: FLAG.TC, answers: [address(), address()] });
  const reply = parsed(bytes.subarray(0, 50));
  assert.deepEqual([reply.truncated, reply.records, isReplyTo(reply, queryFor())], [true, [], true]);
  assert.deepEqual(dnsPacket.decode(reply.bytes).answers, []);
});

test('a reply matches by id, opcode and question', () => {
  const query = queryFor('example.test', 'A', { id: 7 });
  const replyTo = (name, type, id) => responseWith({}, queryFor(name, type, { id }));
  const reply = replyTo('EXAMPLE.test', 'A', 7);
  assert.ok(isReplyTo(reply, query));
  assert.ok(isReplyTo(parsed(withId(reply.bytes, 9)), query, 9));
  assert.ok(isReplyTo(parsed(bareErrorFor(query.bytes)), query));
  for (const other of [
    query,
    replyTo('example.test', 'A', 8),
    replyTo('example.tesu', 'A', 7),
    replyTo('example.test', 'NS', 7),
    parsed(patched(reply.bytes, reply.questionEnd - 1, 3)),
    parsed(patched(reply.bytes, 2, 0x91)),
    parsed(patched(bareErrorFor(query.bytes), 3, RCODE.NXDOMAIN)),
    parsed(patched(bareErrorFor(query.bytes), 3, RCODE.NOERROR)),
  ]) {
    assert.ok(!isReplyTo(other, query));
  }
});

test('an error echoes the id, question, flags and EDNS of its query', () => {
  const query = readQuery(patched(queryFor('Example.test', 'A', { id: 7, dnssec: true }).bytes, 3, FLAG.CD | FLAG.AD));
  const error = dnsPacket.decode(errorResponse(query, RCODE.SERVFAIL));
  assert.deepEqual(
    [error.id, error.type, error.rcode, error.questions[0].name],
    [7, 'response', 'SERVFAIL', 'Example.test'],
  );
  assert.deepEqual(
    [error.flag_rd, error.flag_cd, error.flag_ad, error.additionals[0].flag_do],
    [true, true, false, true],
  );
  assert.equal(parsed(errorResponse(query, RCODE.BADVERS)).rcode, 16);
  assert.equal(parsed(errorResponse(plainQuery, RCODE.REFUSED)).opt, undefined);
  assert.equal(formatErrorFor(errorResponse(query, RCODE.FORMERR)), undefined);
  assert.equal(formatErrorFor(new Uint8Array(11)), undefined);
});

test('FORMERR has an OPT record if the query has one, and the question if that can be read', () => {
  const { bytes, opt, question, questionEnd } = queryFor('example.test', 'A', { id: 7, dnssec: true });
  const [head, optRecord] = [bytes.subarray(0, questionEnd), bytes.subarray(opt.start)];
  for (const [what, malformed, hasQuestion, hasOpt] of [
    ['a byte too many', Uint8Array.of(...bytes, 0), true, true],
    ['two OPT records', patched(Uint8Array.of(...bytes, ...optRecord), 11, 2), true, true],
    ['an option that is cut short', Uint8Array.of(...patched(bytes, bytes.length - 1, 2), 0, 10), true, true],
    ['no question', patched(Uint8Array.of(...bytes.subarray(0, 12), ...optRecord), 5, 0), false, true],
    ['two questions', patched(Uint8Array.of(...head, ...bytes.subarray(12)), 5, 2), false, true],
    ['a missing record', head, true, false],
    ['half a question', bytes.subarray(0, 20), false, false],
  ]) {
    assert.equal(readQuery(malformed), undefined, what);
    const error = parsed(formatErrorFor(malformed));
    assert.deepEqual(
      [error.id, error.rcode, error.question, error.opt?.ttl],
      [7, RCODE.FORMERR, hasQuestion ? question : undefined, hasOpt ? 0x8000 : undefined],
      what,
    );
  }
});

test('an unknown opcode gets NOTIMP even without a question', () => {
  for (let opcode = 0; opcode < 16; opcode++) {
    const error = parsed(formatErrorFor(patched(new Uint8Array(12), 2, opcode << 3)));
    assert.deepEqual([error.opcode, error.rcode], [opcode, opcode === 0 ? RCODE.FORMERR : RCODE.NOTIMP]);
  }
});

test('other opcodes, zone transfers and later versions of EDNS are refused', () => {
  const query = queryFor();
  assert.equal(refusalOf(query), undefined);
  assert.equal(refusalOf(queryFor('test', 'AXFR')), RCODE.NOTIMP);
  assert.equal(refusalOf(readQuery(patched(query.bytes, 2, 0x28))), RCODE.NOTIMP);
  assert.equal(refusalOf(readQuery(patched(query.bytes, query.opt.start + 6, 1))), RCODE.BADVERS);
});

test('editing options leaves the other records byte for byte', () => {
  const message = responseWith({ answers: [unknown], additionals: [address()], options: [cookie, nsid] });
  const edited = parsed(withoutOptions(message, [OPTION.COOKIE], 4096));
  assert.deepEqual([readOptions(edited), edited.opt.class], [[nsid], 4096]);
  assert.deepEqual(edited.bytes.subarray(0, edited.opt.start), message.bytes.subarray(0, message.opt.start));
  assert.deepEqual(
    withoutEdns(message),
    responseWith({ answers: [unknown], additionals: [address()] }, plainQuery).bytes,
  );
  assert.deepEqual(withOptions(plainQuery, [cookie]), plainQuery.bytes);
});

test('records after the OPT record are never moved', () => {
  const message = responseWith({ additionals: [unknown, encodeOpt(false, 0, [cookie]), address()] }, plainQuery);
  const typesOf = (bytes) => parsed(bytes).records.map(({ type }) => type);
  assert.equal(padMessage(message, 468), undefined);
  assert.deepEqual(withoutOptions(message, [OPTION.PADDING]), message.bytes);
  assert.deepEqual(typesOf(withoutOptions(message, [OPTION.COOKIE])), [65280, 41]);
  assert.deepEqual(typesOf(withoutEdns(message)), [65280]);
});

test('padding fills a block, replaces what was there, and keeps within the limit', () => {
  const old = { code: OPTION.PADDING, data: new Uint8Array(600).fill(7) };
  for (let length = 390; length < 420; length++) {
    const message = responseWith({ answers: [record('NULL', new Uint8Array(length))], options: [old, nsid] });
    const padded = parsed(padMessage(message, 468));
    assert.equal(padded.bytes.length, length <= 406 ? 468 : 936);
    const [kept, padding, ...rest] = readOptions(padded);
    assert.deepEqual([kept, padding.code, padding.data.some(Boolean), rest], [nsid, OPTION.PADDING, false, []]);
  }
  const query = queryFor();
  assert.equal(padMessage(query, 128, 100).length, 100);
  assert.equal(padMessage(query, 128, query.bytes.length + 3), undefined);
  assert.equal(padMessage(plainQuery, 128), undefined);
});

test("the client's size is kept between 512 and 1232, and a longer response is truncated", () => {
  const sizeFor = (size) => udpSizeOf(parsed(withOptions(queryFor(), [], size)));
  assert.deepEqual([udpSizeOf(plainQuery), sizeFor(0), sizeFor(700), sizeFor(65535)], [512, 512, 700, 1232]);

  const response = responseWith({ rcode: RCODE.NXDOMAIN, answers: [address()], options: [cookie] });
  assert.deepEqual(truncate(response, response.bytes.length), response.bytes);
  const cut = parsed(truncate(response, response.bytes.length - 1));
  assert.deepEqual([cut.truncated, cut.rcode, cut.records, readOptions(cut)], [true, 3, [cut.opt], []]);
  assert.deepEqual(cut.question, response.question);
});

test('a response may be cached for its least TTL', () => {
  const alias = record('CNAME', 'other.test');
  for (const [seconds, parts] of [
    [20, { answers: [address(300), address(60)], additionals: [address(20)] }],
    [0, { answers: [address(0)] }],
    [30, { rcode: RCODE.NXDOMAIN, authorities: [soa(900, 30)] }],
    [10, { authorities: [soa(10, 30)] }],
    [30, { answers: [alias], authorities: [soa(900, 30)] }],
    [0, { answers: [alias] }],
    [0, { rcode: RCODE.NXDOMAIN }],
    [0, { authorities: [record('NS', 'ns.test')] }],
    [0, { rcode: RCODE.SERVFAIL, answers: [address()] }],
    [0, { flags: FLAG.TC, answers: [address()] }],
    [0, { answers: [patched(address(), 6, 0x80)] }],
  ]) {
    assert.equal(cacheLifetime(responseWith(parts)), seconds);
  }
});

test('ageing counts TTLs down, and spares the flags of the OPT record', () => {
  const parts = { answers: [address(300), address(5), address(9999)], authorities: [soa(900, 30)] };
  const older = parsed(aged(responseWith(parts, queryFor('test', 'A', { dnssec: true })), 10, 1000));
  assert.deepEqual(
    older.records.map(({ ttl }) => ttl),
    [290, 0, 990, 20, 0x8000],
  );
});
