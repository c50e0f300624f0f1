// The names that have no meaning on the internet. Asking a target for them gains nothing, and can identify a household.

import { wantsDnssec } from '../../dns/edns.js';
import { CLASS_IN, type DnsQuery, FLAG, RCODE, TYPE } from '../../dns/message.js';
import { AS_ASKED, encodeName, suffixesOf } from '../../dns/names.js';
import { encodeRecord, encodeSoa } from '../../dns/records.js';
import { buildResponse, errorResponse } from '../../dns/responses.js';

/** In seconds. It is short, so that a new `forward` setting is not hidden by other caches for long. */
const TTL = 60;

const range = (first: number, last: number): number[] => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const reverseIpv4 = (prefix: string): string => `${prefix.split('.').reverse().join('.')}.in-addr.arpa.`;
const reverseIpv6 = (digits: string): string => `${[...digits].reverse().join('.')}.ip6.arpa.`;

const LOOPBACK_POINTERS = [reverseIpv4('127.0.0.1'), reverseIpv6('1'.padStart(32, '0'))];

/** Every name under these is this machine (RFC 6761 §6.3). The second is what hosts files call it. */
const LOOPBACK_DOMAINS = ['localhost.', 'localhost.localdomain.'];

/** Neither these names nor any below them exist. */
const ABSENT_DOMAINS = new Set([
  'invalid.', // RFC 6761 §6.4
  'local.', // RFC 6762 §22.1
  ...['intranet.', 'internal.', 'private.', 'corp.', 'home.', 'lan.'], // RFC 6762 Appendix G
  'onion.', // RFC 7686 §2
  'alt.', // RFC 9476
  'localdomain.',
  // NXDOMAIN for this name tells Firefox not to replace the system's resolver with its own DoH.
  'use-application-dns.net.',
]);

/** These zones exist and are empty (RFC 6303 §3). */
const EMPTY_ZONES = new Set([
  'home.arpa.', // RFC 8375 §4
  'service.arpa.', // RFC 9665
  // RFC 6303 §4.1, §4.2
  ...['10', ...range(16, 31).map((second) => `172.${second}`), '192.168'].map(reverseIpv4),
  ...['0', '127', '169.254', '192.0.2', '198.51.100', '203.0.113', '255.255.255.255'].map(reverseIpv4),
  ...range(64, 127).map((second) => reverseIpv4(`100.${second}`)), // RFC 7793
  // RFC 6303 §4.3 to §4.6, with the other half of fc00::/7
  ...['0'.repeat(32), '1'.padStart(32, '0'), 'fc', 'fd', 'fe8', 'fe9', 'fea', 'feb', '20010db8'].map(reverseIpv6),
]);

const isLocalZone = (name: string): boolean =>
  LOOPBACK_DOMAINS.includes(name) || ABSENT_DOMAINS.has(name) || EMPTY_ZONES.has(name);

/** The records of one type at `name`, or `undefined` if the name does not exist. */
function recordsAt(name: string, zone: string, type: number): Uint8Array[] | undefined {
  const record = (data: unknown): Uint8Array[] => [encodeRecord({ name: AS_ASKED, type, ttl: TTL, data })];
  if (LOOPBACK_DOMAINS.includes(zone))
    return type === TYPE.A ? record('127.0.0.1') : type === TYPE.AAAA ? record('::1') : [];
  if (type === TYPE.PTR && LOOPBACK_POINTERS.includes(name)) return record(encodeName('localhost'));
  if (ABSENT_DOMAINS.has(zone)) return undefined;
  // A name above a pointer exists, or its NXDOMAIN would deny the pointer too (RFC 8020).
  if (name !== zone) return LOOPBACK_POINTERS.some((pointer) => `.${pointer}`.endsWith(`.${name}`)) ? [] : undefined;
  return type === TYPE.SOA ? [encodeSoa(AS_ASKED, zone, TTL)] : type === TYPE.NS ? record(encodeName(zone)) : [];
}

/**
 * The suffixes that decide who answers a query. A validating client needs the parent zone's proof that a local zone is
 * unsigned, even if the zone is forwarded (RFC 8375 §4, items 4B and 4C). That DS query names no device, and it goes
 * wherever the parent's names go.
 */
export function suffixesToRoute(query: DnsQuery): string[] {
  const suffixes = suffixesOf(query.question.name);
  const isForParent = query.question.type === TYPE.DS && EMPTY_ZONES.has(suffixes[0] as string) && wantsDnssec(query);
  return isForParent ? suffixes.slice(1) : suffixes;
}

/** The response to a query for a special-use or private name, or `undefined` for any other name. */
export function answerLocally(query: DnsQuery, suffixes: readonly string[]): Uint8Array | undefined {
  const name = suffixes[0] as string;
  const zone = suffixes.find(isLocalZone);
  if (zone === undefined) return undefined;
  if (query.question.class !== CLASS_IN) return errorResponse(query, RCODE.REFUSED);
  const answers = recordsAt(name, zone, query.question.type);
  return buildResponse(query, {
    rcode: answers ? RCODE.NOERROR : RCODE.NXDOMAIN,
    flags: FLAG.AA | FLAG.RA,
    answers: answers ?? [],
    authorities: answers?.length ? [] : [encodeSoa(zone, zone, TTL)],
  });
}
