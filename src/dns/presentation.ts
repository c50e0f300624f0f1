// Records as values for programs, and as the text of a zone file (RFC 1035 §5.1) for people.

import type * as Library from '@dnsquery/dns-packet';
import { copy, toBase64, toHex } from '../base/bytes.js';
import { unlessRefused } from '../base/errors.js';
import { decodeUtf8Lossily } from '../base/text.js';
import { formatIpv6 } from './addresses.js';
import { CLASS_IN, type DnsMessage, type RecordSpan, TYPE } from './message.js';
import { escapeText, nameToText, readName } from './names.js';
import { className, decodeData, typeName } from './records.js';
import { decodeSvcb } from './svcb.js';
import { formatSvcb } from './svcb-text.js';

/** The `data` of a record, by its type. Names have their final dot. Any other type has its bytes. */
export interface RecordData {
  /** Such as '192.0.2.1'. */
  A: string;
  /** In the short form of RFC 5952, such as '2001:db8::1'. */
  AAAA: string;
  /** Who may issue certificates for the name (RFC 8659). */
  CAA: { flags: number; tag: string; value: string };
  /** The name that the owner is an alias of. */
  CNAME: string;
  /** The name that replaces the owner in all names below it (RFC 6672). */
  DNAME: string;
  /** A mail server. The lowest `preference` is tried first. */
  MX: { preference: number; exchange: string };
  /** The name of one of the zone's servers. */
  NS: string;
  /** The name that is pointed to, as in a reverse look-up. */
  PTR: string;
  /** The zone's primary server, its contact's mailbox written as a name, its version, and its timers in seconds. */
  SOA: {
    mname: string;
    rname: string;
    serial: number;
    refresh: number;
    retry: number;
    expire: number;
    minimum: number;
  };
  /** A server of a service (RFC 2782). The lowest `priority` is tried first, and `weight` shares the load. */
  SRV: { priority: number; weight: number; port: number; target: string };
  /** The record's strings, read as UTF-8. */
  TXT: string[];
}

/** A resource record. */
export interface DnsRecord {
  /** The owner, with its final dot. */
  readonly name: string;
  /** A mnemonic such as 'MX', or 'TYPE65280'. A record whose data is malformed has the second form. */
  readonly type: string;
  /** Nearly always 'IN'. */
  readonly class: string;
  /** In seconds. */
  readonly ttl: number;
  /** As `RecordData` says for its type, or else the bytes. */
  readonly data: RecordData[keyof RecordData] | Uint8Array;
  /** The data as a zone file has it, in printable ASCII. */
  readonly text: string;
}

/**
 * Gives the name at an offset of the record's data, or else the one after the last. The library's own reading cannot
 * tell a dot within a label from one between two.
 */
type NameReader = (offset?: number) => string;

/** From the library's reading of the data to the text's fields, and the value if the type has one; or throws. */
type Presenter = (
  decoded: never,
  name: NameReader,
  rdata: Uint8Array,
) => [fields: readonly unknown[], DnsRecord['data']?];

const quoted = (bytes: Uint8Array): string => `"${escapeText(bytes, '"\\')}"`;
const hex = (bytes: Uint8Array): string => toHex(bytes).toUpperCase();
/** RFC 4034 §3.2. */
const timestamp = (seconds: number): string => new Date((seconds >>> 0) * 1000).toISOString().replace(/\D|000Z/g, '');
const typeFrom = (libraryName: string): string =>
  libraryName.startsWith('UNKNOWN_') ? typeName(Number(libraryName.slice(8))) : libraryName;

/** RFC 4648 §7, without padding. */
function base32Hex(bytes: Uint8Array): string {
  const bits = Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
  return bits.replace(/.{1,5}/g, (digit) => Number.parseInt(digit.padEnd(5, '0'), 2).toString(32).toUpperCase());
}

const single = (value: string): ReturnType<Presenter> => [[value], value];
/** For values whose members are in the order of their text. */
const inOrder = (value: RecordData['MX' | 'SOA' | 'SRV']): ReturnType<Presenter> => [Object.values(value), value];

const oneName: Presenter = (_, name) => single(name());
const service: Presenter = (_, __, rdata) => [[formatSvcb(decodeSvcb(rdata))]];

const PRESENTERS: Readonly<Record<string, Presenter>> = {
  A: (address: string) => single(address),
  AAAA(_, __, rdata) {
    // The library shortens the first run of zeros, and not the longest.
    const text = formatIpv6(rdata);
    // RFC 5952 §5
    return single(/^::ffff:\w+:\w+$/.test(text) ? `::ffff:${rdata.subarray(12).join('.')}` : text);
  },
  CNAME: oneName,
  DNAME: oneName,
  NS: oneName,
  PTR: oneName,
  MX: ({ preference }: RecordData['MX'], name) => inOrder({ preference, exchange: name(2) }),
  SRV: ({ priority, weight, port }: RecordData['SRV'], name) => inOrder({ priority, weight, port, target: name(6) }),
  SOA: ({ serial, refresh, retry, expire, minimum }: RecordData['SOA'], name) =>
    inOrder({ mname: name(), rname: name(), serial, refresh, retry, expire, minimum }),
  // The library's own decoder makes up characters for bytes that are not UTF-8.
  TXT: (strings: Uint8Array[]) => [strings.map(quoted), strings.map(decodeUtf8Lossily)],
  CAA({ flags, tag }: RecordData['CAA'], _, rdata) {
    if (!/^[a-z\d]+$/i.test(tag)) throw new RangeError('a tag is letters and digits');
    const value = rdata.subarray(2 + tag.length);
    return [[flags, tag, quoted(value)], { flags, tag, value: decodeUtf8Lossily(value) }];
  },
  HINFO(_, __, rdata) {
    const cpuEnd = 1 + (rdata[0] as number);
    return [[quoted(rdata.subarray(1, cpuEnd)), quoted(rdata.subarray(cpuEnd + 1))]];
  },
  RP: (_, name) => [[name(), name()]],
  SSHFP: (_, __, rdata) => [[rdata[0], rdata[1], hex(rdata.subarray(2))]],
  DS: ({ keyTag, algorithm, digestType, digest }: Library.DigestData) => [[keyTag, algorithm, digestType, hex(digest)]],
  DNSKEY: ({ flags, algorithm }: Library.DNSKeyData, _, rdata) => [
    [flags, rdata[2], algorithm, toBase64(rdata.subarray(4))],
  ],
  RRSIG: (sig: Library.RRSigData, name) => [
    [
      typeFrom(sig.typeCovered),
      sig.algorithm,
      sig.labels,
      sig.originalTTL,
      timestamp(sig.expiration),
      timestamp(sig.inception),
      sig.keyTag,
      name(18),
      toBase64(sig.signature),
    ],
  ],
  NSEC: ({ rrtypes }: Library.NSecData, name) => [[name(), ...rrtypes.map(typeFrom)]],
  NSEC3: ({ algorithm, flags, iterations, salt, nextDomain, rrtypes }: Library.NSec3Data) => [
    [algorithm, flags, iterations, hex(salt) || '-', base32Hex(nextDomain), ...rrtypes.map(typeFrom)],
  ],
  SVCB: service,
  HTTPS: service,
};

function nameReaderOf(bytes: Uint8Array, start: number): NameReader {
  let at = start;
  return (offset) => {
    const found = readName(bytes, offset === undefined ? at : start + offset);
    if (!found) throw new RangeError('a name is malformed');
    at = found.end;
    return nameToText(found.name);
  };
}

function present(bytes: Uint8Array, span: RecordSpan): DnsRecord {
  const rdata = copy(bytes.subarray(span.dataStart, span.end));
  const type = typeName(span.type);
  // Addresses have another layout in other classes.
  const presenter = span.class === CLASS_IN || type === 'TXT' ? PRESENTERS[type] : undefined;
  const decoded = presenter && decodeData(bytes, span);
  const [fields, data = rdata] =
    (decoded !== undefined &&
      unlessRefused(() => presenter?.(decoded as never, nameReaderOf(bytes, span.dataStart), rdata))) ||
    [];
  return {
    name: nameReaderOf(bytes, span.start)(),
    type: presenter && !fields ? `TYPE${span.type}` : type,
    class: className(span.class),
    ttl: span.ttl,
    data,
    // The second form is that of RFC 3597 §5.
    text: (fields ?? ['\\#', rdata.length, hex(rdata)]).join(' ').trimEnd(),
  };
}

/** Every record but OPT. Data that is malformed, or of an unknown type, is given as bytes: this never throws. */
export function decodeRecords({
  bytes,
  records,
}: DnsMessage): Record<'answers' | 'authorities' | 'additionals', DnsRecord[]> {
  const of = (section: RecordSpan['section']): DnsRecord[] =>
    records.filter((span) => span.section === section && span.type !== TYPE.OPT).map((span) => present(bytes, span));
  return { answers: of('answer'), authorities: of('authority'), additionals: of('additional') };
}
