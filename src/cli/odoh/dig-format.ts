// A DNS response in the layout of dig.

import { ednsVersionOf, OPTION, readOptions, wantsDnssec } from '../../dns/edns.js';
import { type DnsMessage, FLAG, HEADER, readUint16 } from '../../dns/message.js';
import { escapeText, nameToText } from '../../dns/names.js';
import { type DnsRecord, decodeRecords } from '../../dns/presentation.js';
import { className, rcodeName, typeName } from '../../dns/records.js';

export const flagNames = ({ flags }: DnsMessage): string[] =>
  Object.entries(FLAG).flatMap(([name, bit]) => (flags & bit ? name.toLowerCase() : []));

/** Unlike in a table, one long name or value does not push the other lines' columns aside. */
const line = (name: string, ttl: string, klass: string, type: string, text = ''): string =>
  `${name.padEnd(23)} ${ttl.padEnd(7)} ${klass.padEnd(7)} ${type.padEnd(7)} ${text}`.trimEnd();

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? [`;; ${title}:`, ...lines, ''] : [];

const recordLines = (records: readonly DnsRecord[]): string[] =>
  records.map((record) => line(record.name, String(record.ttl), record.class, record.type, record.text));

function ednsLines(message: DnsMessage): string[] {
  if (!message.opt) return [];
  const errors = readOptions(message).filter(({ code, data }) => code === OPTION.EXTENDED_ERROR && data.length >= 2);
  return [
    `; EDNS: version: ${ednsVersionOf(message)}, flags:${wantsDnssec(message) ? ' do' : ''}; udp: ${message.opt.class}`,
    ...errors.map(
      ({ data }) =>
        `; EDE: ${readUint16(data, 0)}${data.length > 2 ? `: (${escapeText(data.subarray(2), '\\')})` : ''}`,
    ),
  ];
}

export function digLines(message: DnsMessage): string[] {
  const { bytes, question, rcode, id } = message;
  const { answers, authorities, additionals } = decodeRecords(message);
  const [query, answer, authority, additional] = [
    HEADER.question,
    HEADER.answer,
    HEADER.authority,
    HEADER.additional,
  ].map((at) => readUint16(bytes, at));
  return [
    `;; ->>HEADER<<- opcode: QUERY, status: ${rcodeName(rcode)}, id: ${id}`,
    `;; flags: ${flagNames(message).join(' ')}; QUERY: ${query}, ANSWER: ${answer}, AUTHORITY: ${authority}, ADDITIONAL: ${additional}`,
    '',
    ...section('OPT PSEUDOSECTION', ednsLines(message)),
    ...section(
      'QUESTION SECTION',
      question ? [line(`;${nameToText(question.name)}`, '', className(question.class), typeName(question.type))] : [],
    ),
    ...section('ANSWER SECTION', recordLines(answers)),
    ...section('AUTHORITY SECTION', recordLines(authorities)),
    ...section('ADDITIONAL SECTION', recordLines(additionals)),
  ];
}
