// The keys of [discovery], each checked by itself. docs/reference/discovery.md describes them.

import { encodeName } from '../../dns/names.js';
import { BALANCING_METHODS } from '../../dns-roles/discovery/pool.js';
import { MAX_PERIOD, MAX_WEIGHT, readMemberAddress, readParams } from '../../dns-roles/discovery/setting-values.js';
import { isDatabaseUrl, parseDatabaseUrl } from '../../keyring/stores/database-url.js';
import { profileNames } from '../config/keys.js';
import { certificates, hostName, listen, timeout, urlPath } from '../config/network-values.js';
import {
  checkedText,
  duration,
  flag,
  integer,
  listOf,
  mapOf,
  oneOf,
  optional,
  setting,
  table,
  textSetting,
  withDefault,
} from '../config/values.js';

/** Names are compared, within a file and between nodes, so the two ways to write an accent must become one. */
const label = (example: string) =>
  textSetting(`a name of up to 64 characters, such as "${example}"`, (text) =>
    /^[^\p{C}]{1,64}$/u.test(text) ? text.normalize() : undefined,
  );

/** Text for operators. It may be empty, as a form leaves it. */
const note = optional(
  setting('text of up to 500 characters, in quotation marks', (input) =>
    typeof input === 'string' && input.length <= 500 ? input : undefined,
  ),
);

const proberChoice = { prober: optional(label('inside')), prober_fallback: optional(label('any')) };

const member = table({
  address: textSetting('an IP address and a port, such as "192.0.2.1:443"', (text) => readMemberAddress(text).address),
  datacenter: optional(label('east')),
  weight: withDefault(integer(1, MAX_WEIGHT), 1),
  enabled: withDefault(flag, true),
  ...proberChoice,
});

const datacenter = table({
  name: label('east'),
  description: note,
  location: note,
  contact: note,
  enabled: withDefault(flag, true),
  ...proberChoice,
});

/** The keys that a [[discovery.names]] table takes from [discovery], unless it has its own. */
const inherited = {
  method: optional(oneOf(BALANCING_METHODS)),
  ttl: optional(duration(0, MAX_PERIOD)),
  nameservers: optional(listOf(hostName, 'a list of host names', 0)),
  params: optional(checkedText('parameters as a zone file has them, such as "alpn=h3,h2"', readParams)),
  profiles: optional(profileNames),
  path: optional(urlPath),
  doh: optional(flag),
  ohttp: optional(flag),
  probe: optional(flag),
  ca: optional(certificates),
  probe_host: optional(hostName),
  probe_name: optional(checkedText('a domain name such as "example.com"', encodeName)),
  probe_interval: optional(duration(10, MAX_PERIOD)),
  probe_timeout: optional(timeout),
};

const record = textSetting(`a record in quotation marks, such as '_acme-challenge TXT "token"'`, String);

const ofOneName = { records: optional(listOf(record, 'a list of records', 0)), enabled: optional(flag), ...inherited };

const nameTable = table({
  name: hostName,
  members: withDefault(listOf(member, 'a [[discovery.names.members]] table for each member', 0), []),
  ...ofOneName,
});

export const MEMBERS_WANTED = 'at least one [[discovery.members]] table, with an address';

const store = textSetting('a URL such as "postgres://user@host/database"', (text) => {
  // The text is not quoted back, since it may be a connection string with a password.
  if (!isDatabaseUrl(text)) throw new Error('it does not start with postgres://');
  parseDatabaseUrl(text);
  return text;
});

export const discoveryTable = table({
  listen: listen(5301),
  name: optional(hostName),
  members: optional(listOf(member, MEMBERS_WANTED)),
  ...ofOneName,
  names: withDefault(listOf(nameTable, 'a [[discovery.names]] table for each name', 0), []),
  datacenters: withDefault(listOf(datacenter, 'a [[discovery.datacenters]] table for each data centre', 0), []),
  disabled_datacenters: withDefault(listOf(label('east'), 'a list of names', 0), []),
  store: optional(store),
  node: optional(label('ns1')),
  datacenter: optional(label('east')),
  prober_pools: optional(
    mapOf(label('edge'), listOf(label('ns1'), 'the names of its nodes'), 'a table such as { edge = ["ns1", "ns2"] }'),
  ),
});

export type DiscoveryTable = ReturnType<typeof discoveryTable>;
