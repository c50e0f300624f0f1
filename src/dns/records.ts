// The only module that calls dns-packet, which knows the layout of each type's data. That library reads past a record's
// end and writes whatever it is given, so it gets one record at a time, and its results are checked.

import * as dnsPacket from '@dnsquery/dns-packet';
import { toString as libraryClassName } from '@dnsquery/dns-packet/classes.js';
import { toString as libraryRcodeName } from '@dnsquery/dns-packet/rcodes.js';
import { toString as libraryTypeName, toType } from '@dnsquery/dns-packet/types.js';
import { quote, readInteger } from '../base/arguments.js';
import { concat, type OwnedBytes, uint16 } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';
import { encodeOpt } from './edns.js';
import { CLASS_IN, FLAG, type Question, RCODE, type RecordSpan, TYPE } from './message.js';
import { encodeName } from './names.js';

/** The types in use that the library has no name for. */
const LATER_TYPES: Readonly<Record<string, number>> = {
  SMIMEA: 53,
  OPENPGPKEY: 61,
  CSYNC: 62,
  ZONEMD: 63,
  SVCB: TYPE.SVCB,
  HTTPS: TYPE.HTTPS,
  URI: 256,
};

/** A mnemonic, or the form of RFC 3597 §5: TYPE65280. */
export const typeName = (code: number): string =>
  Object.keys(LATER_TYPES).find((name) => LATER_TYPES[name] === code) ??
  libraryTypeName(code).replace('UNKNOWN_', 'TYPE');

export const className = (code: number): string => libraryClassName(code).replace('UNKNOWN_', 'CLASS');

export const rcodeName = (code: number): string =>
  code === RCODE.BADVERS ? 'BADVERS' : libraryRcodeName(code).replace('_', '');

/** Takes a mnemonic in any case, a number, or TYPE and a number. */
export function typeCode(type: string | number): number {
  if (typeof type !== 'string') return readInteger(type, 'the record type', 1, 0xffff);
  const name = type.toUpperCase();
  const digits = /^(?:TYPE)?(\d{1,5})$/.exec(name)?.[1];
  if (digits) return typeCode(Number(digits));
  const code = /^[A-Z\d]+$/.test(name) && (LATER_TYPES[name] ?? toType(name as dnsPacket.RecordType));
  if (!code) throw invalidArgument(`unknown record type ${quote(type)}; give one such as A, AAAA, MX, TXT or TYPE65`);
  return code;
}

/** A query with nothing in it but the question, the flags, and the OPT record if one is given. */
export function encodeQuery(id: number, flags: number, question: Question, opt?: Uint8Array): OwnedBytes {
  const header = [id, flags, 1, 0, 0, opt ? 1 : 0].map(uint16);
  return concat(...header, question.name, uint16(question.type), uint16(question.class), ...(opt ? [opt] : []));
}

/** Asks for recursion, and to be told whether the answer was validated (RFC 6840 §5.7). */
export function buildQuery(
  name: string,
  type: string | number,
  { id = 0, dnssec = false, edns = true }: { id?: number; dnssec?: boolean; edns?: boolean } = {},
): OwnedBytes {
  const question = { name: encodeName(name), type: typeCode(type), class: CLASS_IN };
  return encodeQuery(id, FLAG.RD | FLAG.AD, question, edns ? encodeOpt(dnssec) : undefined);
}

/** A codec of record data, which starts at RDLENGTH. `decode.bytes` is how much the latest call read. */
interface DataCodec {
  encode(data: unknown): Uint8Array;
  readonly decode: { (bytes: Uint8Array, offset: number): unknown; readonly bytes: number };
}

const codecOf = (type: number): DataCodec => dnsPacket.enc(libraryTypeName(type)) as unknown as DataCodec;

export interface RecordInput {
  /** As text, or in wire form. */
  readonly name: string | Uint8Array;
  readonly type: string | number;
  readonly ttl: number;
  /** The RDATA itself, or a value as dns-packet takes it for this type. An address's syntax is not checked. */
  readonly data: unknown;
}

/** A record of class IN, for `buildResponse`. */
export function encodeRecord({ name, type, ttl, data }: RecordInput): OwnedBytes {
  const code = typeCode(type);
  const isRaw = data instanceof Uint8Array;
  const codec = codecOf(code);
  const known = !isRaw && codec !== (dnsPacket.unknown as unknown);
  const rdata = isRaw ? data : known ? unlessRefused(() => codec.encode(data).subarray(2)) : undefined;
  if (!rdata || rdata.length > 0xffff) throw invalidArgument(`the data does not make a ${typeName(code)} record`);
  const fields = [code, CLASS_IN, readInteger(ttl, 'ttl', 0, 0x7fffffff) >>> 16, ttl, rdata.length].map(uint16);
  return concat(typeof name === 'string' ? encodeName(name) : name, ...fields, rdata);
}

/** For a zone that nothing transfers. Only `ttl` counts: how long a negative answer may be kept (RFC 2308 §4). */
export function encodeSoa(owner: string | Uint8Array, mname: string, ttl: number): OwnedBytes {
  const data = { mname, rname: 'nobody.invalid', serial: 1, refresh: 3600, retry: 1200, expire: 604800, minimum: ttl };
  return encodeRecord({ name: owner, type: TYPE.SOA, ttl, data });
}

/** The library's reading of a record's data, or `undefined` unless that reading takes up exactly the record. */
export function decodeData(bytes: Uint8Array, { type, dataStart, end }: RecordSpan): unknown {
  const { decode } = codecOf(type);
  // Cut at the record's end, and never a Buffer, whose `slice` would hand out views of the message.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset, end);
  const data = unlessRefused(() => decode(view, dataStart - 2));
  return decode.bytes === 2 + end - dataStart ? data : undefined;
}
