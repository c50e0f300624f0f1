// What a discovery server is told, and the checks of it.

import { isIP } from 'node:net';
import { quote, readFields, readInteger, wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { encodeName, nameToText } from '../../dns/names.js';
import { buildQuery } from '../../dns/records.js';
import { checkParams, withValue } from '../../dns/svcb.js';
import { IPV4HINT, IPV6HINT, PORT } from '../../dns/svcb-params.js';
import { parseSvcb } from '../../dns/svcb-text.js';
import { readString } from '../../odoh/settings.js';
import { formatEndpoint, parseEndpoint } from '../endpoint.js';
import { readCertificates } from '../pem.js';
import { BALANCING_METHODS, type BalancingMethod, type Member } from './pool.js';
import type { ProbeSettings } from './probe.js';
import { SERVICE_PARAMS } from './zone.js';

export const MAX_MEMBERS = 256;
export const MAX_WEIGHT = 1_000_000;
export const MAX_PERIOD = 86_400_000;
const MAX_PARAMS_LENGTH = 4096;

/** One address of a target. A target with both IPv4 and IPv6 is two members. */
export interface DiscoveryMember {
  /** An IP address and a port, which is 443 by default: '192.0.2.1', '[2001:db8::1]:8443'. */
  readonly address: string;
  /** A label, by which members are disabled together. */
  readonly datacenter?: string | undefined;
  /** Its share of the answers under the `weighted` method. By default 1. */
  readonly weight?: number | undefined;
  /** With `false` it is neither probed nor listed. */
  readonly enabled?: boolean | undefined;
}

/** What can be changed while a discovery server runs. Times are in milliseconds. */
export interface DiscoverySettings {
  /** The service's host name. */
  readonly name: string;
  /** The targets, in failover order. */
  readonly members: readonly DiscoveryMember[];
  /** By default `round-robin`. Each address family is balanced by itself. */
  readonly method?: BalancingMethod | undefined;
  /** The members of these data centres are disabled. */
  readonly disabledDatacenters?: readonly string[] | undefined;
  /** How long an answer may be kept: 30 seconds by default. Bindings get their configs' TTL if that is shorter. */
  readonly ttl?: number | undefined;
  /** The servers that `name` is delegated to. With them, NS and SOA are answered too. */
  readonly nameservers?: readonly string[] | undefined;
  /** More parameters for each binding, or replacements, as a zone file has them: 'alpn=h3,h2'. */
  readonly params?: string | undefined;
  /** The certificates that members' certificates must lead to, in place of the system's. */
  readonly ca?: string | Uint8Array | undefined;
  /** The name that members' certificates must have. By default `name`. */
  readonly probeHost?: string | undefined;
  /** The name whose address a probe asks for. By default 'localhost', which a resolver answers by itself. */
  readonly probeName?: string | undefined;
  /** From the start of one probe of a member to the start of the next: 5 seconds by default. */
  readonly probeInterval?: number | undefined;
  /** How long a probe may take: 2 seconds by default. */
  readonly probeTimeout?: number | undefined;
}

export const SETTING_NAMES = [
  'name',
  'members',
  'method',
  'disabledDatacenters',
  'ttl',
  'nameservers',
  'params',
  'ca',
  'probeHost',
  'probeName',
  'probeInterval',
  'probeTimeout',
] as const;

function readList(value: unknown, name: string): unknown[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  if (value.length > MAX_MEMBERS) throw invalidArgument(`${name} must hold at most ${MAX_MEMBERS}`);
  return Array.from(value);
}

/** In lower case and ASCII, without the final dot. It leaves room for the `_dns` label. */
export function readHostName(value: unknown, name = 'the name'): string {
  const host = nameToText(encodeName(readString(value, name)))
    .slice(0, -1)
    .toLowerCase();
  if (/^[a-z\d_.-]{1,248}$/.test(host) && !/(^|\.)(\d+|0x[\da-f]*)$/.test(host)) return host;
  throw invalidArgument(`${name} must be a host name, got ${quote(String(value))}`);
}

export function readMemberAddress(text: string): Pick<Member, 'address' | 'host' | 'port' | 'family'> {
  const { host: spelling, port } = parseEndpoint(text, 443);
  const family = isIP(spelling) === 4 ? 4 : 6;
  const hint = family === 4 ? IPV4HINT : IPV6HINT;
  const [host = ''] = spelling.includes('%') ? [] : (hint.decode(hint.encode([spelling])) ?? []);
  if (port === 0 || ['', '0.0.0.0', '::'].includes(host)) {
    throw invalidArgument(`a member's address must be one that clients can connect to, got ${quote(text)}`);
  }
  return { address: formatEndpoint({ host, port }), host, port, family };
}

export function readParams(text: string): ReadonlyMap<number, Uint8Array> {
  if (text.length > MAX_PARAMS_LENGTH) throw invalidArgument(`params must be at most ${MAX_PARAMS_LENGTH} characters`);
  // Read as an alias, whose parameters need not agree: they must only once they are joined with ours.
  const { params } = parseSvcb(`0 . ${text}`);
  checkParams({ priority: 1, target: '.', params: new Map([...SERVICE_PARAMS, withValue(PORT, 443), ...params]) });
  return params;
}

function readMember(value: unknown, name: string, disabled: readonly unknown[]): Member {
  const fields = readFields(value, name, ['address', 'datacenter', 'weight', 'enabled']);
  const { weight = 1, enabled = true } = fields;
  if (typeof enabled !== 'boolean') throw wrongType(`${name}.enabled`, 'a boolean', enabled);
  const datacenter = fields.datacenter === undefined ? undefined : readString(fields.datacenter, `${name}.datacenter`);
  return {
    ...readMemberAddress(readString(fields.address, `${name}.address`)),
    datacenter,
    weight: readInteger(weight, `${name}.weight`, 1, MAX_WEIGHT),
    enabled: enabled && !disabled.includes(datacenter),
  };
}

function readMembers(value: unknown, disabledDatacenters: unknown): Member[] {
  const disabled = readList(disabledDatacenters, 'disabledDatacenters').map((name) =>
    readString(name, 'a data centre'),
  );
  const members = readList(value, 'members').map((member, i) => readMember(member, `members[${i}]`, disabled));
  if (members.length === 0) throw invalidArgument('members must not be empty');
  const twin = members.find(({ address }, i) => members.findIndex((other) => other.address === address) < i);
  if (twin) throw invalidArgument(`two members have the address ${twin.address}`);
  // A misspelt name would leave traffic going to the place that was meant to be drained.
  const unknown = disabled.find((name) => !members.some(({ datacenter }) => datacenter === name));
  if (unknown !== undefined) throw invalidArgument(`no member is in the disabled data centre ${quote(unknown)}`);
  return members;
}

export function readDiscoverySettings(fields: { readonly [Name in keyof DiscoverySettings]?: unknown }) {
  const { method = 'round-robin', disabledDatacenters = [], ttl = 30_000, nameservers = [], params = '' } = fields;
  const { probeHost = fields.name, probeName = 'localhost', probeInterval = 5000, probeTimeout = 2000, ca } = fields;
  if (!BALANCING_METHODS.includes(method as BalancingMethod)) {
    throw invalidArgument(`method must be one of ${BALANCING_METHODS.join(', ')}`);
  }
  const name = encodeName(readHostName(fields.name, 'name'));
  const probe: ProbeSettings = {
    host: readHostName(probeHost, 'probeHost'),
    ca: ca === undefined ? undefined : readCertificates(ca, 'ca').join('\n'),
    query: buildQuery(readString(probeName, 'probeName'), 'A'),
    interval: readInteger(probeInterval, 'probeInterval', 1, MAX_PERIOD),
    timeout: readInteger(probeTimeout, 'probeTimeout', 1, MAX_PERIOD),
  };
  return {
    name,
    members: readMembers(fields.members, disabledDatacenters),
    method: method as BalancingMethod,
    ttl: Math.floor(readInteger(ttl, 'ttl', 0, MAX_PERIOD) / 1000),
    nameservers: readList(nameservers, 'nameservers').map((server) => readHostName(server, 'each of nameservers')),
    params: readParams(readString(params, 'params')),
    probe,
  };
}
