// The responses that a server makes itself.

import { concat, type OwnedBytes } from '../base/bytes.js';
import { DNSSEC_OK, type EdnsOption, ednsVersionOf, encodeOpt, wantsDnssec } from './edns.js';
import { type DnsMessage, type DnsQuery, FLAG, HEADER, RCODE, readUint16, TYPE, writeUint16 } from './message.js';
import { HEADER_LENGTH, skipName } from './names.js';

const OPCODE_BITS = 0x7800;
/** What a response copies from its query (RFC 1035 §4.1.1, RFC 4035 §3.2.2). */
const ECHOED_FLAGS = OPCODE_BITS | FLAG.RD | FLAG.CD;

export interface ResponseParts {
  readonly rcode?: number;
  /** Besides those that are copied from the query. By default RA. */
  readonly flags?: number;
  /** Encoded records. */
  readonly answers?: readonly Uint8Array[];
  readonly authorities?: readonly Uint8Array[];
  readonly additionals?: readonly Uint8Array[];
  /** Sent only to a client that speaks EDNS. */
  readonly options?: readonly EdnsOption[];
}

/** Has the query's id and question, and an OPT record if the query has one. */
export function buildResponse(query: DnsQuery, parts: ResponseParts = {}): OwnedBytes {
  const { rcode = RCODE.NOERROR, flags = FLAG.RA, answers = [], authorities = [], additionals = [], options } = parts;
  const opt = query.opt ? [encodeOpt(wantsDnssec(query), rcode, options)] : [];
  const bytes = concat(query.bytes.subarray(0, query.questionEnd), ...answers, ...authorities, ...additionals, ...opt);
  writeUint16(bytes, HEADER.flags, FLAG.QR | (query.flags & ECHOED_FLAGS) | flags | (rcode & 0xf));
  writeUint16(bytes, HEADER.answer, answers.length);
  writeUint16(bytes, HEADER.authority, authorities.length);
  writeUint16(bytes, HEADER.additional, additionals.length + opt.length);
  return bytes;
}

export const errorResponse = (query: DnsQuery, rcode: number): OwnedBytes => buildResponse(query, { rcode });

/** The rcode for a query that no server here serves: another opcode, a zone transfer, or a later EDNS. */
export function refusalOf(query: DnsQuery): number | undefined {
  if (ednsVersionOf(query) !== 0) return RCODE.BADVERS;
  const { type } = query.question;
  return query.opcode !== 0 || type === TYPE.AXFR || type === TYPE.IXFR ? RCODE.NOTIMP : undefined;
}

/** The offset of an OPT record's TYPE, in a message that is read only as far as it is well-formed; or -1. */
function findOpt(bytes: Uint8Array): number {
  const questions = readUint16(bytes, HEADER.question);
  const counts = [HEADER.answer, HEADER.authority, HEADER.additional].map((field) => readUint16(bytes, field));
  const entries = counts.reduce((sum, count) => sum + count, questions);
  for (let i = 0, at = HEADER_LENGTH; i < entries; i++) {
    const fields = skipName(bytes, at);
    if (fields < 0) break;
    if (i >= questions && readUint16(bytes, fields) === TYPE.OPT) return fields;
    at = fields + (i < questions ? 4 : 10 + readUint16(bytes, fields + 8));
  }
  return -1;
}

/**
 * The response to bytes that `readQuery` refused: FORMERR, or NOTIMP for another opcode, which may have another format.
 * A response gets none, or two servers could keep each other busy.
 */
export function formatErrorFor(bytes: Uint8Array): OwnedBytes | undefined {
  const flags = readUint16(bytes, HEADER.flags);
  if (bytes.length < HEADER_LENGTH || flags & FLAG.QR) return undefined;
  const nameEnd = readUint16(bytes, HEADER.question) === 1 ? skipName(bytes, HEADER_LENGTH) : -1;
  const hasQuestion = nameEnd >= 0 && nameEnd + 4 <= bytes.length;
  // Without an OPT record in the response, the client would conclude that the server has no EDNS (RFC 6891 §7).
  const optAt = findOpt(bytes);
  const opt = optAt < 0 ? [] : [encodeOpt((readUint16(bytes, optAt + 6) & DNSSEC_OK) !== 0)];
  const response = concat(bytes.subarray(0, hasQuestion ? nameEnd + 4 : HEADER_LENGTH), ...opt);
  response.fill(0, HEADER.question, HEADER_LENGTH);
  const rcode = flags & OPCODE_BITS ? RCODE.NOTIMP : RCODE.FORMERR;
  writeUint16(response, HEADER.flags, FLAG.QR | (flags & ECHOED_FLAGS) | rcode);
  writeUint16(response, HEADER.question, Number(hasQuestion));
  writeUint16(response, HEADER.additional, opt.length);
  return response;
}

/**
 * The response if it fits; otherwise its header with TC set, its question and a bare OPT record (RFC 6891 §7), which
 * always fit in 512 bytes. A part of the records would be of no use: the client must discard it (RFC 2181 §9).
 */
export function truncate(response: DnsMessage, maxLength: number): Uint8Array {
  if (response.bytes.length <= maxLength) return response.bytes;
  const opt = response.opt ? [encodeOpt(wantsDnssec(response), response.rcode)] : [];
  const bytes = concat(response.bytes.subarray(0, response.questionEnd), ...opt).fill(0, HEADER.answer, HEADER_LENGTH);
  writeUint16(bytes, HEADER.flags, response.flags | FLAG.TC);
  writeUint16(bytes, HEADER.additional, opt.length);
  return bytes;
}
