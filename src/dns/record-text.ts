// Reading one record as a zone file has it (RFC 1035 §5.1).

import { quote, readInteger } from '../base/arguments.js';
import { concat, uint16 } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { decodeHex } from '../base/text.js';
import { encodeIpv4, encodeIpv6 } from './addresses.js';
import { encodeName, nameToText } from './names.js';
import { typeCode, typeName } from './records.js';
import { encodeSvcb } from './svcb.js';
import { bytesOfText } from './svcb-params.js';
import { parseSvcb } from './svcb-text.js';
import { decodeString, splitFields } from './zone-text.js';

const MAX_RECORD_TEXT = 16_384;
const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export interface ParsedRecord {
  /** In wire form. */
  readonly name: Uint8Array;
  /** In seconds, if the text has one. */
  readonly ttl: number | undefined;
  readonly type: number;
  readonly data: Uint8Array;
}

/** Encodes a field, or gives `undefined` for one that is malformed. `origin` is a host name. */
type FieldEncoder = (field: string, origin: string) => Uint8Array | undefined;

/** A name without a final dot is relative to the origin. */
function encodeRelativeName(field: string, origin: string): Uint8Array {
  if (field === '@') return encodeName(origin);
  if (field.includes('"')) throw invalidArgument(`a name takes no quotation marks, got ${quote(field)}`);
  if (field.replace(/\\./g, '').endsWith('.')) return encodeName(field);
  if (`.${field}`.toLowerCase().endsWith(`.${origin}`)) {
    throw invalidArgument(`${quote(field)} needs a final dot, or the zone's name is added to it a second time`);
  }
  return encodeName(`${field}.${origin}`);
}

const numberUpTo = (max: number, field: string): number[] => (/^\d+$/.test(field) && +field <= max ? [+field] : []);
const oneByte: FieldEncoder = (field) => numberUpTo(0xff, field).map((value) => Uint8Array.of(value))[0];
const twoBytes: FieldEncoder = (field) => numberUpTo(0xffff, field).map(uint16)[0];
const withLength = (text: string): Uint8Array => bytesOfText(String.fromCharCode(text.length) + text);
const caaTag: FieldEncoder = (field) => (/^[a-z\d]{1,255}$/i.test(field) ? withLength(field) : undefined);
const bareString: FieldEncoder = (field) => bytesOfText(decodeString(field));

/** For each type with a fixed number of fields: an example of its data, and the encoder of each field. */
const LAYOUTS: Readonly<Record<string, readonly [example: string, ...fields: FieldEncoder[]]>> = {
  A: ['192.0.2.1', encodeIpv4],
  AAAA: ['2001:db8::1', encodeIpv6],
  CAA: ['0 issue "ca.example"', oneByte, caaTag, bareString],
  CNAME: ['host.example.', encodeRelativeName],
  MX: ['10 mail.example.', twoBytes, encodeRelativeName],
  NS: ['ns.example.', encodeRelativeName],
  PTR: ['host.example.', encodeRelativeName],
  SRV: ['0 1 443 host.example.', twoBytes, twoBytes, twoBytes, encodeRelativeName],
};

/** RFC 3597 §5: the length, then the bytes in hex. */
function encodeGeneric([length = '', ...digits]: readonly string[]): Uint8Array {
  const data = decodeHex(digits.join(''));
  if (data && String(data.length) === length) return data;
  throw invalidArgument('\\# must be followed by the number of bytes, and then by those bytes in hex');
}

function encodeData(type: string, fields: readonly string[], origin: string): Uint8Array {
  const [first, second, ...rest] = fields;
  if (first === undefined) throw invalidArgument(`the ${type} record has no data`);
  if (first === '\\#') {
    // Nothing would check these bytes against the type's layout.
    if (type in LAYOUTS || ['TXT', 'SVCB', 'HTTPS'].includes(type))
      throw invalidArgument(`a ${type} record takes its usual form, not \\#`);
    return encodeGeneric(fields.slice(1));
  }
  if (type === 'TXT') {
    // A string holds 255 bytes. Readers of longer values, such as DKIM keys, join the strings again.
    return concat(...fields.flatMap((field) => decodeString(field).match(/.{1,255}/gs) ?? ['']).map(withLength));
  }
  if (type === 'SVCB' || type === 'HTTPS') {
    const target = second && nameToText(encodeRelativeName(second, origin));
    return encodeSvcb(parseSvcb([first, target, ...rest].join(' ')));
  }
  const [example, ...encoders] = LAYOUTS[type] ?? [];
  if (!example) throw invalidArgument(`the data of a ${type} record must be in the generic form, \\# LENGTH HEX`);
  const parts = fields.flatMap((field, i) => encoders[i]?.(field, origin) ?? []);
  if (parts.length === encoders.length && parts.length === fields.length) return concat(...parts);
  throw invalidArgument(`the data of the ${type} record must be like ${example}, got ${quote(fields.join(' '))}`);
}

/** Removes comments, and the parentheses within which a record may span lines. */
function onOneLine(text: string): string {
  let depth = 0;
  const line = text.replace(/\\.|"(?:\\.|[^"\\])*"|;[^\n]*|[()\n\u2018\u2019\u201c\u201d]/gs, (token) => {
    if (/^["\\]/.test(token)) return token;
    if (token > '\x7f') throw invalidArgument('use straight quotation marks (") in place of curly ones');
    depth += Number(token === '(') - Number(token === ')');
    return token === '\n' && depth === 0 ? token : ' ';
  });
  if (depth !== 0) throw invalidArgument('the parentheses do not match');
  if (line.trim().includes('\n')) throw invalidArgument('there is more than one line; give each record by itself');
  return line.trim();
}

/** Seconds, or as BIND also takes it: "1h30m". */
function parseTtl(field: string): number {
  let seconds = 0;
  for (const [, count, unit] of field.toLowerCase().matchAll(/(\d+)(\D?)/g)) {
    seconds += Number(count) * (SECONDS[unit || 's'] as number);
  }
  return readInteger(seconds, 'the TTL', 0, 0x7fffffff);
}

/** Reads "NAME [TTL] [IN] TYPE DATA". `origin` is the zone's host name. A malformed record is `INVALID_ARGUMENT`. */
export function parseRecord(text: string, origin: string): ParsedRecord {
  if (text.length > MAX_RECORD_TEXT) throw invalidArgument(`the record is longer than ${MAX_RECORD_TEXT} characters`);
  const [owner = '', ...fields] = splitFields(onOneLine(text));
  // In a zone file such a line has the name of the line before it. Here there is none.
  if (/^(IN|\d+)$/i.test(owner))
    throw invalidArgument("a record must start with its name, which is @ for the zone's own");
  let ttl: number | undefined;
  // The TTL and the class may come in either order.
  for (let field = fields[0] ?? ''; ; field = fields[0] ?? '') {
    if (ttl === undefined && /^(\d+|(\d+[smhdw])+)$/i.test(field)) ttl = parseTtl(field);
    else if (field.toUpperCase() !== 'IN') break;
    fields.shift();
  }
  const [mnemonic, ...data] = fields;
  if (mnemonic === undefined) throw invalidArgument('a record needs a name, a type and data');
  const type = typeCode(mnemonic);
  return { name: encodeRelativeName(owner, origin), ttl, type, data: encodeData(typeName(type), data, origin) };
}
