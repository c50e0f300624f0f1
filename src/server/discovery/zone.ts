// The authoritative answers: addresses for the service's name, and the service bindings of RFC 9461 and RFC 9462.

import { concat } from '../../base/bytes.js';
import { udpSizeOf } from '../../dns/edns.js';
import { CLASS_IN, type DnsQuery, FLAG, MAX_DNS_LENGTH, RCODE, TYPE } from '../../dns/message.js';
import { encodeName, HEADER_LENGTH, nameToText, sameName } from '../../dns/names.js';
import { encodeRecord } from '../../dns/records.js';
import { buildResponse } from '../../dns/responses.js';
import { encodeSvcb, withValue } from '../../dns/svcb.js';
import { ALPN, DOHPATH, IPV4HINT, IPV6HINT, ODOH_CONFIGS, PORT } from '../../dns/svcb-params.js';
import type { Member, Pool } from './pool.js';

const RESOLVER_ARPA = encodeName('_dns.resolver.arpa');
const DNS_LABEL = encodeName('_dns').subarray(0, -1);

/** A compression pointer to the question's name, which also keeps the asker's mix of cases. */
const AS_ASKED = Uint8Array.of(0xc0, HEADER_LENGTH);

/** What the longest question, an OPT record and the header leave for records. */
const ROOM_FOR_RECORDS = MAX_DNS_LENGTH - 512;

export const SERVICE_PARAMS = [withValue(ALPN, ['h2', 'http/1.1']), withValue(DOHPATH, '/dns-query{?dns}')];

/** An `ObliviousDoHConfigs` structure, and the seconds for which it may be kept. */
export interface PublishedConfigs {
  readonly bytes: Uint8Array;
  readonly ttl: number;
}

export interface Zone {
  /** In wire form. */
  readonly name: Uint8Array;
  /** In seconds. */
  readonly ttl: number;
  readonly nameservers: readonly string[];
  /** Added to each binding, or put in place of its own. */
  readonly params: ReadonlyMap<number, Uint8Array>;
  readonly pool: Pool;
  configsOf(member: Member): PublishedConfigs | undefined;
}

export interface Answer {
  readonly bytes: Uint8Array;
  readonly rcode: number;
  readonly records: number;
}

const hostsOf = (members: readonly Member[], family: 4 | 6): string[] => [
  ...new Set(members.filter((member) => member.family === family).map(({ host }) => host)),
];

const addressRecords = ({ ttl }: Zone, name: Uint8Array, members: readonly Member[], family: 4 | 6): Uint8Array[] =>
  hostsOf(members, family).map((host) => {
    const data = (family === 4 ? IPV4HINT : IPV6HINT).encode([host]);
    return encodeRecord({ name, type: family === 4 ? TYPE.A : TYPE.AAAA, ttl, data });
  });

/** Members can share a record if they have the same port and the same configs. */
function groupByBinding(zone: Zone, members: readonly Member[]) {
  const groups = new Map<string, { port: number; configs: PublishedConfigs | undefined; members: Member[] }>();
  for (const member of members) {
    const configs = zone.configsOf(member);
    const key = `${member.port} ${Buffer.from(configs?.bytes ?? []).toString('latin1')}`;
    const group = groups.get(key) ?? { port: member.port, configs, members: [] };
    groups.set(key, group);
    group.members.push(member);
  }
  return [...groups.values()];
}

function bindingRecords(zone: Zone, type: number, members: readonly Member[]): Uint8Array[] {
  // The records of a set have one TTL (RFC 2181 §5.2), and configs must not outlive theirs.
  const ttl = Math.min(zone.ttl, ...members.map((member) => zone.configsOf(member)?.ttl ?? zone.ttl));
  // Never ".", which under resolver.arpa would name nothing (RFC 9462 §4).
  const target = nameToText(zone.name);
  return groupByBinding(zone, members).map(({ port, configs, members }, index) => {
    const [ipv4, ipv6] = [hostsOf(members, 4), hostsOf(members, 6)];
    const params = new Map([
      ...SERVICE_PARAMS,
      withValue(PORT, port),
      ...(ipv4.length > 0 ? [withValue(IPV4HINT, ipv4)] : []),
      ...(ipv6.length > 0 ? [withValue(IPV6HINT, ipv6)] : []),
      ...(configs ? [withValue(ODOH_CONFIGS, configs.bytes)] : []),
      ...zone.params,
    ]);
    return encodeRecord({ name: AS_ASKED, type, ttl, data: encodeSvcb({ priority: index + 1, target, params }) });
  });
}

/** Nothing transfers this zone, so of the numbers only the last counts: how long NODATA may be kept (RFC 2308 §4). */
function soaRecord({ name, ttl, nameservers }: Zone, owner: Uint8Array): Uint8Array {
  const mname = nameservers[0] ?? nameToText(name);
  const data = { mname, rname: 'nobody.invalid', serial: 1, refresh: 3600, retry: 1200, expire: 604800, minimum: ttl };
  return encodeRecord({ name: owner, type: TYPE.SOA, ttl, data });
}

/** The best records that fit in one message. */
function fitting(records: readonly Uint8Array[]): Uint8Array[] {
  let length = 0;
  return records.filter((record) => {
    length += record.length;
    return length <= ROOM_FOR_RECORDS;
  });
}

/** The records of one type at the service's own name, bindings apart. */
function apexRecords(zone: Zone, type: number, choose: (family: 4 | 6) => Member[]): Uint8Array[] {
  const addresses = (family: 4 | 6): Uint8Array[] => addressRecords(zone, AS_ASKED, choose(family), family);
  const { nameservers, ttl } = zone;
  switch (type) {
    case TYPE.A:
      return addresses(4);
    case TYPE.AAAA:
      return addresses(6);
    case TYPE.ANY:
      // One set is enough (RFC 8482 §4.1); NODATA would tell a cache that there is none.
      return [addresses(4), addresses(6)].find((records) => records.length > 0) ?? [];
    case TYPE.NS:
      return nameservers.map((server) => encodeRecord({ name: AS_ASKED, type, ttl, data: encodeName(server) }));
    case TYPE.SOA:
      return nameservers.length > 0 ? [soaRecord(zone, AS_ASKED)] : [];
    default:
      return [];
  }
}

/** The response, which is too long for the asker only if its answers are. The listener then truncates it. */
export function answerFrom(zone: Zone, query: DnsQuery, transport: 'udp' | 'tcp'): Answer {
  const { name, type } = query.question;
  const isApex = sameName(name, zone.name);
  const isArpa = sameName(name, RESOLVER_ARPA);
  const isOurs =
    query.question.class === CLASS_IN && (isApex || isArpa || sameName(name, concat(DNS_LABEL, zone.name)));
  const rcode = isOurs ? RCODE.NOERROR : RCODE.REFUSED;
  if (!isOurs) return { bytes: buildResponse(query, { rcode, flags: 0 }), rcode, records: 0 };

  // A truncated answer is asked for again over TCP. Were both to take a turn, half of the turns would be lost.
  const choose = (family: 4 | 6): Member[] => zone.pool.choose(family, `${type} ${transport}`);
  let answers: Uint8Array[] = [];
  let additionals: Uint8Array[] = [];
  if (type === TYPE.SVCB || type === TYPE.HTTPS) {
    const members = [...choose(4), ...choose(6)];
    answers = fitting(bindingRecords(zone, type, members));
    // RFC 9460 §4.1
    additionals = [...addressRecords(zone, zone.name, members, 4), ...addressRecords(zone, zone.name, members, 6)];
  } else if (isApex) {
    answers = fitting(apexRecords(zone, type, choose));
  }

  const authorities = answers.length > 0 ? [] : [soaRecord(zone, isArpa ? AS_ASKED : zone.name)];
  const parts = { flags: FLAG.AA, answers, authorities };
  const whole = buildResponse(query, { ...parts, additionals });
  const maxLength = transport === 'udp' ? udpSizeOf(query) : MAX_DNS_LENGTH;
  // Leaving out what was not asked for is no truncation (RFC 2181 §9).
  return { bytes: whole.length <= maxLength ? whole : buildResponse(query, parts), rcode, records: answers.length };
}
