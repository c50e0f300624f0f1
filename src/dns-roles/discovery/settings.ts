// From the options of a discovery server to checked settings, with every default filled in.

import { readFields, readInteger } from '../../base/arguments.js';
import { EMPTY, utf8 } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readFlag, readPath, readString } from '../../base/settings.js';
import { encodeName, readHostName, suffixesOf } from '../../dns/names.js';
import { buildQuery } from '../../dns/records.js';
import { checkParams, withValue } from '../../dns/svcb.js';
import { ALPN, DOHPATH, ODOH_PATH, OHTTP, PORT } from '../../dns/svcb-params.js';
import { readCertificates } from '../../net/tls-files.js';
import {
  type Datacenter,
  DEFAULT_RULE,
  disableDatacenters,
  readDatacenters,
  readProberPools,
  readProberRule,
} from './datacenters.js';
import type { DiscoveryName, DiscoverySettings } from './options.js';
import { BALANCING_METHODS, type BalancingMethod, type Member } from './pool.js';
import type { ProbeSettings } from './probe.js';
import {
  checkSetting,
  DiscoverySettingError,
  indexOfRepeat,
  MAX_PERIOD,
  MAX_WEIGHT,
  readList,
  readMemberAddress,
  readOptionalString,
  readParams,
} from './setting-values.js';
import { StaticRecords } from './static-records.js';
import type { ProberPools } from './verdicts.js';

const DEFAULT_PATH = '/dns-query';

const INHERITED = [
  ...(['method', 'ttl', 'nameservers', 'params', 'profiles', 'path', 'doh', 'ohttp'] as const),
  ...(['probe', 'ca', 'probeHost', 'probeName', 'probeInterval', 'probeTimeout'] as const),
];
const OWN = ['name', 'members', 'records', 'enabled'] as const;
const OF_THE_NODE = ['names', 'datacenters', 'disabledDatacenters', 'datacenter', 'proberPools'] as const;

export const SETTING_NAMES = [...OWN, ...INHERITED, ...OF_THE_NODE];

type Unchecked<Options> = { readonly [Name in keyof Options]?: unknown };

export interface NameSettings {
  /** A host name, in lower case and without its final dot. */
  readonly name: string;
  readonly enabled: boolean;
  readonly members: readonly Member[];
  readonly method: BalancingMethod;
  /** In seconds. */
  readonly ttl: number;
  readonly nameservers: readonly string[];
  readonly records: StaticRecords;
  /** Added to each binding's own parameters, or put in their place. */
  readonly params: ReadonlyMap<number, Uint8Array>;
  readonly profiles: readonly string[] | undefined;
  /** Absent if the pool is not probed. */
  readonly probe: ProbeSettings | undefined;
}

export interface Settings {
  readonly names: readonly NameSettings[];
  /** With those that only members name. */
  readonly datacenters: ReadonlyMap<string, Datacenter>;
  readonly datacenter: string | undefined;
  readonly proberPools: ProberPools;
}

/** What the names of one node share. */
interface Topology {
  readonly datacenters: Map<string, Datacenter>;
  readonly proberPools: ProberPools;
}

function readMember(value: unknown, name: string, { datacenters, proberPools }: Topology): Member {
  const fields = readFields(value, name, ['address', 'datacenter', 'weight', 'enabled', 'prober', 'proberFallback']);
  const { weight = 1 } = fields;
  const datacenter = readOptionalString(fields.datacenter, `${name}.datacenter`);
  const listed = datacenter === undefined ? undefined : datacenters.get(datacenter);
  if (datacenter !== undefined && !listed) {
    datacenters.set(datacenter, { name: datacenter, enabled: true, ...DEFAULT_RULE });
  }
  return {
    ...readMemberAddress(readString(fields.address, `${name}.address`)),
    datacenter,
    weight: readInteger(weight, `${name}.weight`, 1, MAX_WEIGHT),
    enabled: readFlag(fields.enabled, `${name}.enabled`, true),
    ...readProberRule(fields, name, listed ?? DEFAULT_RULE, proberPools),
  };
}

function readMembers(value: unknown, name: string, topology: Topology): Member[] {
  const members = readList(value, name, (member, at) => readMember(member, at, topology));
  const repeat = indexOfRepeat(members.map(({ address }) => address));
  if (repeat < 0) return members;
  const reason = `two members have the address ${members[repeat]?.address}`;
  const hint = 'list each address once; weight gives a member a larger share';
  throw new DiscoverySettingError(`${name}[${repeat}].address`, reason, hint);
}

/** The parameters that say how the members are spoken to (RFC 9461 §4, §5; RFC 9540 §4.2), then the operator's own. */
function readServiceParams(fields: Unchecked<DiscoveryName>, path: string, at: string): Map<number, Uint8Array> {
  const doh = readFlag(fields.doh, `${at}doh`, true);
  const ohttp = readFlag(fields.ohttp, `${at}ohttp`);
  if (ohttp && !doh) {
    throw new DiscoverySettingError(`${at}ohttp`, 'a gateway needs plain DoH behind it', 'turn doh on, or ohttp off');
  }
  const params = new Map([
    withValue(ALPN, ['h2', 'http/1.1']),
    ...(doh ? [withValue(DOHPATH, `${path}{?dns}`)] : []),
    ...(!doh && path !== DEFAULT_PATH ? [withValue(ODOH_PATH, utf8(path))] : []),
    ...(ohttp ? [withValue(OHTTP, EMPTY)] : []),
    ...readParams(readOptionalString(fields.params, `${at}params`) ?? ''),
  ]);
  checkSetting(`${at}params`, 'give parameters as a zone file has them, such as "alpn=h3,h2"', () =>
    checkParams({ priority: 1, target: '.', params: new Map([withValue(PORT, 443), ...params]) }),
  );
  return params;
}

function readProbeSettings(fields: Unchecked<DiscoveryName>, path: string, at: string): ProbeSettings {
  const { probeHost = fields.name, probeName = 'localhost', probeInterval = 5000, probeTimeout = 2000, ca } = fields;
  return {
    host: readHostName(probeHost, `${at}probeHost`),
    path,
    ca: ca === undefined ? undefined : readCertificates(ca, `${at}ca`).join('\n'),
    query: buildQuery(readString(probeName, `${at}probeName`), 'A'),
    interval: readInteger(probeInterval, `${at}probeInterval`, 1, MAX_PERIOD),
    timeout: readInteger(probeTimeout, `${at}probeTimeout`, 1, MAX_PERIOD),
  };
}

function readRecords(value: unknown = [], name: string, records: StaticRecords): StaticRecords {
  const hint = `give a record as a zone file has it, such as '_acme-challenge 60 TXT "token"'`;
  readList(value, name, (text, at) => checkSetting(at, hint, () => records.add(readString(text, 'a record'))));
  return records;
}

/** `at` is what comes before the name of each field in an error. */
function readName(fields: Unchecked<DiscoveryName>, at: string, topology: Topology): NameSettings {
  const { method = 'round-robin', ttl = 30_000, nameservers = [], profiles } = fields;
  if (!BALANCING_METHODS.includes(method as BalancingMethod)) {
    throw invalidArgument(`${at}method must be one of ${BALANCING_METHODS.join(', ')}`);
  }
  const name = readHostName(fields.name, `${at}name`);
  const seconds = Math.floor(readInteger(ttl, `${at}ttl`, 0, MAX_PERIOD) / 1000);
  const path = readPath(fields.path, DEFAULT_PATH);
  const probe = readProbeSettings(fields, path, at);
  return {
    name,
    enabled: readFlag(fields.enabled, `${at}enabled`, true),
    members: readMembers(fields.members, `${at}members`, topology),
    method: method as BalancingMethod,
    ttl: seconds,
    nameservers: readList(nameservers, `${at}nameservers`, readHostName),
    records: readRecords(fields.records, `${at}records`, new StaticRecords(name, seconds)),
    params: readServiceParams(fields, path, at),
    profiles: profiles === undefined ? undefined : readList(profiles, `${at}profiles`, readString),
    probe: readFlag(fields.probe, `${at}probe`, true) ? probe : undefined,
  };
}

/** `inner` is a served name below `outer`. Its zone is its own, and the names between the two exist. */
function nest(inner: string, { records }: NameSettings, at: string): void {
  const [hidden] =
    [...records.byName].find(([owner, sets]) => sets.size > 0 && `.${owner}`.endsWith(`.${inner}.`)) ?? [];
  if (hidden) {
    throw new DiscoverySettingError(
      `${at}records`,
      `${hidden} is in the zone of ${inner}`,
      "move it to that name's records",
    );
  }
  records.addName(suffixesOf(encodeName(inner)));
}

/** The name at the top level comes first. */
function readNames(fields: Unchecked<DiscoverySettings>, topology: Topology): NameSettings[] {
  const { names = [] } = fields;
  const more = readList(names, 'names', (value, at) => readFields(value, at, [...OWN, ...INHERITED]));
  const hasOwn = more.length === 0 || OWN.some((field) => fields[field] !== undefined);
  const all = hasOwn ? [readName(fields, '', topology)] : [];
  if (all[0]?.members.length === 0) throw invalidArgument('members must not be empty');
  for (const [index, own] of more.entries()) {
    const inherited = Object.fromEntries(INHERITED.map((field) => [field, own[field] ?? fields[field]]));
    const settings = readName({ ...own, ...inherited }, `names[${index}].`, topology);
    if (all.some(({ name }) => name === settings.name)) {
      throw new DiscoverySettingError(
        `names[${index}].name`,
        `${settings.name} is listed twice`,
        'list each name once',
      );
    }
    all.push(settings);
  }
  const first = all.length - more.length;
  for (const [index, outer] of all.entries()) {
    const at = index < first ? '' : `names[${index - first}].`;
    for (const { name } of all) if (name.endsWith(`.${outer.name}`)) nest(name, outer, at);
  }
  return all;
}

export function readDiscoverySettings(fields: Unchecked<DiscoverySettings>): Settings {
  const proberPools = readProberPools(fields.proberPools);
  const datacenters = readDatacenters(fields.datacenters, proberPools);
  const names = readNames(fields, { datacenters, proberPools });
  disableDatacenters(datacenters, fields.disabledDatacenters);
  return { names, datacenters, datacenter: readOptionalString(fields.datacenter, 'datacenter'), proberPools };
}
