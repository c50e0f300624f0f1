// The authoritative answers: addresses and service bindings (RFC 9461, RFC 9462) from the pool, and static records.

import { fromCodeUnits } from '../../base/bytes.js';
import { udpSizeOf } from '../../dns/edns.js';
import {
  CLASS_IN,
  type DnsMessage,
  type DnsQuery,
  FLAG,
  MAX_DNS_LENGTH,
  RCODE,
  readMessage,
  readQuery,
  TYPE,
} from '../../dns/message.js';
import { AS_ASKED, encodeName, suffixesOf } from '../../dns/names.js';
import { decodeRecords } from '../../dns/presentation.js';
import { buildQuery, encodeRecord, encodeSoa } from '../../dns/records.js';
import { buildResponse } from '../../dns/responses.js';
import { encodeSvcb, withValue } from '../../dns/svcb.js';
import { IPV4HINT, IPV6HINT, ODOH_CONFIGS, PORT } from '../../dns/svcb-params.js';
import type { Member, Pool } from './pool.js';
import type { PublishedConfigs } from './published-keys.js';
import type { NameSettings } from './settings.js';

/** RFC 9462 §4. */
const DESIGNATED_RESOLVER = '_dns.resolver.arpa.';

/** What the longest question, an OPT record and the header leave for records. */
const ROOM_FOR_RECORDS = MAX_DNS_LENGTH - 512;
const MAX_ALIASES = 8;

export interface Zone {
  readonly settings: NameSettings;
  /** The name in wire form. */
  readonly apex: Uint8Array;
  readonly pool: Pool;
  configsOf(member: Member): PublishedConfigs | undefined;
}

export interface Answer {
  readonly bytes: Uint8Array;
  readonly rcode: number;
  readonly records: number;
  /** The name whose zone answered, and the address of the first member in the answer. */
  readonly name?: string;
  readonly member?: string | undefined;
}

/** One name and type to look up. `owner` is the name as the records are to have it. */
interface Lookup {
  readonly zone: Zone;
  readonly suffixes: readonly string[];
  readonly owner: Uint8Array;
  readonly type: number;
  choose(family: 4 | 6): readonly Member[];
}

interface Found {
  readonly answers: readonly Uint8Array[];
  readonly additionals?: readonly Uint8Array[];
  readonly members?: readonly Member[];
  /** The target, in wire form, if the answer is a CNAME in place of the type that was asked for. */
  readonly alias?: Uint8Array | undefined;
}

const hostsOf = (members: readonly Member[], family: 4 | 6): string[] => [
  ...new Set(members.filter((member) => member.family === family).map(({ host }) => host)),
];

const addressRecords = ({ settings }: Zone, name: Uint8Array, members: readonly Member[], family: 4 | 6) =>
  hostsOf(members, family).map((host) => {
    const data = (family === 4 ? IPV4HINT : IPV6HINT).encode([host]);
    return encodeRecord({ name, type: family === 4 ? TYPE.A : TYPE.AAAA, ttl: settings.ttl, data });
  });

function addresses({ zone, owner, choose }: Lookup, family: 4 | 6): Found {
  const members = choose(family);
  return { answers: addressRecords(zone, owner, members, family), members };
}

/** Members can share a record if they have the same port and the same configs. */
function groupByBinding(zone: Zone, members: readonly Member[]) {
  const groups = new Map<string, { port: number; configs: PublishedConfigs | undefined; members: Member[] }>();
  for (const member of members) {
    const configs = zone.configsOf(member);
    const key = `${member.port} ${configs ? fromCodeUnits(configs.bytes) : ''}`;
    const group = groups.get(key) ?? { port: member.port, configs, members: [] };
    groups.set(key, group);
    group.members.push(member);
  }
  return [...groups.values()];
}

function bindings({ zone, owner, type, choose }: Lookup): Found {
  const { settings, apex } = zone;
  const members = [...choose(4), ...choose(6)];
  const groups = groupByBinding(zone, members);
  // The records of a set have one TTL (RFC 2181 §5.2), and configs must not outlive theirs.
  const ttl = Math.min(settings.ttl, ...members.map((member) => zone.configsOf(member)?.ttl ?? settings.ttl));
  const answers = groups.map(({ port, configs, members }, index) => {
    const [ipv4, ipv6] = [hostsOf(members, 4), hostsOf(members, 6)];
    const params = new Map([
      withValue(PORT, port),
      ...(ipv4.length > 0 ? [withValue(IPV4HINT, ipv4)] : []),
      ...(ipv6.length > 0 ? [withValue(IPV6HINT, ipv6)] : []),
      ...(configs ? [withValue(ODOH_CONFIGS, configs.bytes)] : []),
      ...settings.params,
    ]);
    // The target is never ".", which under resolver.arpa would name nothing (RFC 9462 §4).
    const data = encodeSvcb({ priority: index + 1, target: `${settings.name}.`, params });
    return encodeRecord({ name: owner, type, ttl, data });
  });
  // RFC 9460 §4.1
  const additionals = [...addressRecords(zone, apex, members, 4), ...addressRecords(zone, apex, members, 6)];
  return { answers, additionals, members };
}

/** Gives `undefined` if the name does not exist. */
function staticRecords({ zone, suffixes, owner, type }: Omit<Lookup, 'choose'>): Found | undefined {
  const sets = zone.settings.records.find(suffixes);
  if (!sets) return undefined;
  // For ANY, one set is enough (RFC 8482 §4.1).
  const isWanted = (each: number): boolean => each === type || each === TYPE.CNAME || type === TYPE.ANY;
  const [found, set] = [...sets].find(([each]) => isWanted(each)) ?? [];
  if (!found || !set) return { answers: [] };
  const answers = set.data.map((data) => encodeRecord({ name: owner, type: found, ttl: set.ttl, data }));
  return { answers, alias: found === type || type === TYPE.ANY ? undefined : set.data[0] };
}

/** The NS records, with the addresses of those servers that are in the zone (RFC 1034 §4.3.2). */
function nameservers({ zone, owner }: Lookup): Found {
  const servers = zone.settings.nameservers.map(encodeName);
  const addressesOf = (server: Uint8Array, type: number): readonly Uint8Array[] => {
    const found = staticRecords({ zone, suffixes: suffixesOf(server), owner: server, type });
    return found && !found.alias ? found.answers : [];
  };
  return {
    answers: servers.map((data) => encodeRecord({ name: owner, type: TYPE.NS, ttl: zone.settings.ttl, data })),
    additionals: servers.flatMap((server) => [...addressesOf(server, TYPE.A), ...addressesOf(server, TYPE.AAAA)]),
  };
}

const soaRecord = ({ settings: { name, nameservers, ttl } }: Zone, owner: Uint8Array): Uint8Array =>
  encodeSoa(owner, nameservers[0] ?? name, ttl);

/** Gives `undefined` if the name does not exist. */
function lookUp(lookup: Lookup): Found | undefined {
  const { zone, owner, type } = lookup;
  const [name] = lookup.suffixes;
  const apex = `${zone.settings.name}.`;
  const hasBindings = name === apex || name === `_dns.${apex}` || name === DESIGNATED_RESOLVER;
  if (hasBindings && (type === TYPE.SVCB || type === TYPE.HTTPS)) return bindings(lookup);
  if (name === DESIGNATED_RESOLVER) return { answers: [] };
  if (name !== apex) return staticRecords(lookup);
  switch (type) {
    case TYPE.A:
      return addresses(lookup, 4);
    case TYPE.AAAA:
      return addresses(lookup, 6);
    case TYPE.NS:
      return nameservers(lookup);
    case TYPE.SOA:
      return { answers: zone.settings.nameservers.length > 0 ? [soaRecord(zone, owner)] : [] };
    case TYPE.ANY:
      return (
        [addresses(lookup, 4), addresses(lookup, 6)].find(({ answers }) => answers.length > 0) ?? staticRecords(lookup)
      );
    default:
      return staticRecords(lookup);
  }
}

/** The zone with the longest name that `suffixes` has. The designated resolver is the first name that has a member. */
function zoneFor(zones: readonly Zone[], suffixes: readonly string[]): Zone | undefined {
  if (suffixes[0] === DESIGNATED_RESOLVER) return zones.find(({ pool }) => !pool.isEmpty) ?? zones[0];
  return suffixes.flatMap((suffix) => zones.find(({ settings }) => `${settings.name}.` === suffix) ?? [])[0];
}

/** The best records that fit in one message. */
function fitting(records: readonly Uint8Array[]): Uint8Array[] {
  let length = 0;
  return records.filter((record) => {
    length += record.length;
    return length <= ROOM_FOR_RECORDS;
  });
}

/** Follows aliases for as long as they stay in the zone (RFC 1034 §4.3.2). The client follows any other. */
function resolve(zones: readonly Zone[], first: Lookup): { aliases: Uint8Array[]; found: Found | undefined } {
  const aliases: Uint8Array[] = [];
  const seen = new Set([first.suffixes[0]]);
  let found = lookUp(first);
  while (found?.alias && aliases.length < MAX_ALIASES) {
    const suffixes = suffixesOf(found.alias);
    if (zoneFor(zones, suffixes) !== first.zone || seen.has(suffixes[0])) break;
    seen.add(suffixes[0]);
    aliases.push(...found.answers);
    found = lookUp({ ...first, suffixes, owner: found.alias });
  }
  return { aliases, found };
}

/** The response, which is too long for the client only if its answers are. The listener then truncates it. */
export function answerFrom(zones: readonly Zone[], query: DnsQuery, transport: 'udp' | 'tcp'): Answer {
  const { type } = query.question;
  const suffixes = suffixesOf(query.question.name);
  const zone = query.question.class === CLASS_IN ? zoneFor(zones, suffixes) : undefined;
  if (!zone)
    return { bytes: buildResponse(query, { rcode: RCODE.REFUSED, flags: 0 }), rcode: RCODE.REFUSED, records: 0 };

  // A truncated answer is asked for again over TCP. Were both to take a turn, half of the turns would be lost.
  const choose = (family: 4 | 6): readonly Member[] => zone.pool.choose(family, `${type} ${transport}`);
  const { aliases, found } = resolve(zones, { zone, suffixes, owner: AS_ASKED, type, choose });
  const answers = fitting([...aliases, ...(found?.answers ?? [])]);
  const rcode = found ? RCODE.NOERROR : RCODE.NXDOMAIN;
  const soaOwner = suffixes[0] === DESIGNATED_RESOLVER ? AS_ASKED : zone.apex;
  const parts = {
    rcode,
    flags: FLAG.AA,
    answers,
    authorities: found?.answers.length ? [] : [soaRecord(zone, soaOwner)],
  };
  const whole = buildResponse(query, { ...parts, additionals: found?.additionals ?? [] });
  const maxLength = transport === 'udp' ? udpSizeOf(query) : MAX_DNS_LENGTH;
  // Leaving out what was not asked for is no truncation (RFC 2181 §9).
  const bytes = whole.length <= maxLength ? whole : buildResponse(query, parts);
  return { bytes, rcode, records: answers.length, name: zone.settings.name, member: found?.members?.[0]?.address };
}

/** The records that the zone answers with now, as text. No member takes a turn for this. */
export function currentRecords(zone: Zone): { name: string; type: string; ttl: number; text: string }[] {
  const apex = `${zone.settings.name}.`;
  const questions = [
    ...[TYPE.A, TYPE.AAAA, TYPE.HTTPS, TYPE.NS].map((type) => ({ name: apex, type })),
    ...[...zone.settings.records.byName].flatMap(([name, sets]) => Array.from(sets.keys(), (type) => ({ name, type }))),
  ];
  return questions.flatMap(({ name, type }) => {
    const query = readQuery(buildQuery(name, type)) as DnsQuery;
    const choose = (family: 4 | 6): readonly Member[] => zone.pool.listed(family);
    const found = lookUp({ zone, suffixes: suffixesOf(query.question.name), owner: AS_ASKED, type, choose });
    const response = readMessage(buildResponse(query, { answers: fitting(found?.answers ?? []) })) as DnsMessage;
    return decodeRecords(response).answers.map(({ name, type, ttl, text }) => {
      return { name, type, ttl, text: text.replace(/ key32769="(?:\\.|[^"\\])*"/, ' key32769=…') };
    });
  });
}
