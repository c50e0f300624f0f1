// The structure of a DNS message (RFC 1035 §4.1), read in place. Record data is never decoded or encoded again, so
// unknown types (RFC 3597) and signed records pass through as they came.

import { copy, type OwnedBytes } from '../base/bytes.js';
import { HEADER_LENGTH, sameName, skipName } from './names.js';

export const DNS_MEDIA_TYPE = 'application/dns-message';
export const MAX_DNS_LENGTH = 0xffff;
export const CLASS_IN = 1;

export const FLAG = { QR: 0x8000, AA: 0x0400, TC: 0x0200, RD: 0x0100, RA: 0x0080, AD: 0x0020, CD: 0x0010 } as const;
export const RCODE = { NOERROR: 0, FORMERR: 1, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, BADVERS: 16 } as const;
export const TYPE = {
  A: 1,
  NS: 2,
  CNAME: 5,
  SOA: 6,
  PTR: 12,
  MX: 15,
  TXT: 16,
  AAAA: 28,
  SRV: 33,
  OPT: 41,
  DS: 43,
  SVCB: 64,
  HTTPS: 65,
  IXFR: 251,
  AXFR: 252,
  ANY: 255,
  CAA: 257,
} as const;

/** The offsets of the header's fields. */
export const HEADER = { id: 0, flags: 2, question: 4, answer: 6, authority: 8, additional: 10 } as const;

/** TYPE, CLASS, TTL and RDLENGTH, which lie between a record's name and its data. */
const RECORD_FIELDS_LENGTH = 10;

const SECTIONS = ['answer', 'authority', 'additional'] as const;

export interface Question {
  /** In wire form. */
  readonly name: Uint8Array;
  readonly type: number;
  readonly class: number;
}

/** Where a record lies in its message. */
export interface RecordSpan {
  readonly section: (typeof SECTIONS)[number];
  readonly start: number;
  readonly type: number;
  readonly class: number;
  readonly ttl: number;
  readonly dataStart: number;
  readonly end: number;
}

export interface DnsMessage {
  readonly bytes: Uint8Array;
  readonly id: number;
  readonly flags: number;
  readonly isResponse: boolean;
  readonly opcode: number;
  readonly truncated: boolean;
  /** With the high bits that the OPT record carries. */
  readonly rcode: number;
  readonly question: Question | undefined;
  readonly questionEnd: number;
  /** All of them, OPT too. */
  readonly records: readonly RecordSpan[];
  readonly opt: RecordSpan | undefined;
}

export interface DnsQuery extends DnsMessage {
  readonly question: Question;
}

/** Bytes past the end read as zero: callers check lengths afterwards. */
export const readUint16 = (bytes: Uint8Array, at: number): number => ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);

export const readUint32 = (bytes: Uint8Array, at: number): number =>
  readUint16(bytes, at) * 0x10000 + readUint16(bytes, at + 2);

export function writeUint16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  writeUint16(bytes, at, value >>> 16);
  writeUint16(bytes, at + 2, value);
}

/** RFC 6891 §6.1: owned by the root, in the additional section, and filled exactly by its options. */
function isWellFormedOpt(bytes: Uint8Array, { section, start, dataStart, end }: RecordSpan): boolean {
  let at = dataStart;
  while (at < end) at += 4 + readUint16(bytes, at + 2);
  return at === end && section === 'additional' && bytes[start] === 0;
}

function readRecords(bytes: Uint8Array, offset: number): RecordSpan[] | undefined {
  const records: RecordSpan[] = [];
  let start = offset;
  for (const section of SECTIONS) {
    for (let count = readUint16(bytes, HEADER[section]); count > 0; count--) {
      const fields = skipName(bytes, start);
      const dataStart = fields + RECORD_FIELDS_LENGTH;
      const end = dataStart + readUint16(bytes, dataStart - 2);
      if (fields < 0 || end > bytes.length) return undefined;
      const type = readUint16(bytes, fields);
      const ttl = readUint32(bytes, fields + 4);
      records.push({ section, start, type, class: readUint16(bytes, fields + 2), ttl, dataStart, end });
      start = end;
    }
  }
  return start === bytes.length ? records : undefined;
}

/**
 * Checks a whole message, and gives `undefined` for a malformed one. More than one question is malformed (RFC 9619).
 * A truncated response may have been cut anywhere after its question, and then reads as having no records.
 */
export function readMessage(bytes: Uint8Array): DnsMessage | undefined {
  const questions = readUint16(bytes, HEADER.question);
  if (bytes.length < HEADER_LENGTH || bytes.length > MAX_DNS_LENGTH || questions > 1) return undefined;
  let question: Question | undefined;
  let questionEnd = HEADER_LENGTH;
  if (questions === 1) {
    // Nothing comes before this name for a pointer to lead to, so it is its own uncompressed form.
    const end = skipName(bytes, HEADER_LENGTH);
    questionEnd = end + 4;
    if (end < 0 || questionEnd > bytes.length) return undefined;
    const name = bytes.subarray(HEADER_LENGTH, end);
    question = { name, type: readUint16(bytes, end), class: readUint16(bytes, end + 2) };
  }

  const flags = readUint16(bytes, HEADER.flags);
  const isResponse = (flags & FLAG.QR) !== 0;
  const truncated = (flags & FLAG.TC) !== 0;
  const records = readRecords(bytes, questionEnd);
  if (!records) {
    if (!isResponse || !truncated) return undefined;
    return readMessage(copy(bytes.subarray(0, questionEnd)).fill(0, HEADER.answer, HEADER_LENGTH));
  }

  let opt: RecordSpan | undefined;
  for (const record of records) {
    if (record.type !== TYPE.OPT) continue;
    if (opt || !isWellFormedOpt(bytes, record)) return undefined;
    opt = record;
  }
  const id = readUint16(bytes, HEADER.id);
  const opcode = (flags >>> 11) & 0xf;
  const rcode = (flags & 0xf) | (opt ? (opt.ttl >>> 24) << 4 : 0);
  return { bytes, id, flags, isResponse, opcode, truncated, rcode, question, questionEnd, records, opt };
}

/** As `readMessage`, for a query with exactly one question. */
export function readQuery(bytes: Uint8Array): DnsQuery | undefined {
  const message = readMessage(bytes);
  return message?.question && !message.isResponse ? (message as DnsQuery) : undefined;
}

/** RFC 5452 §9.1. A server that could not read or serve a query may leave the question out of its error. */
export function isReplyTo(reply: DnsMessage, query: DnsQuery, id = query.id): boolean {
  if (!reply.isResponse || reply.id !== id || reply.opcode !== query.opcode) return false;
  if (!reply.question) return reply.rcode !== RCODE.NOERROR && reply.rcode !== RCODE.NXDOMAIN;
  const { name, type, class: klass } = query.question;
  return reply.question.type === type && reply.question.class === klass && sameName(reply.question.name, name);
}

export function withId(bytes: Uint8Array, id: number): OwnedBytes {
  const changed = copy(bytes);
  writeUint16(changed, HEADER.id, id);
  return changed;
}
