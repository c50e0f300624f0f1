// The whole configuration: the rules that span tables, and the defaults that one table takes from another.

import { X509Certificate } from 'node:crypto';
import { dirname } from 'node:path';
import { readRelayUrl, readTargetUrl } from '../../odoh/endpoints.js';
import { type DiscoverySettings, MAX_MEMBERS } from '../../server/discovery/settings.js';
import { type Endpoint, formatEndpoint } from '../../server/endpoint.js';
import { secureContextOptions } from '../../server/pem.js';
import { reasonOf } from '../errors.js';
import { readSettings, SettingError } from './config-file.js';
import { finishKeys, type KeysConfig, masterKeyWarnings } from './config-keys.js';
import { configTables, type Tables } from './config-tables.js';

/** The tables as the file has them, with defaults filled in and with files' content in place of their paths. */
export type Config = Omit<Tables, 'keys'> & { readonly keys?: KeysConfig | undefined };

export type Table<Name extends keyof Config> = NonNullable<Config[Name]>;

const ROLES = ['target', 'relay', 'stub', 'discovery'] as const;
export const LISTENERS = [...ROLES, 'admin'] as const;

export type Role = (typeof LISTENERS)[number];

/** Gives a library's refusal the name of the key that it is about. */
function checkKey(key: string, hint: string, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new SettingError(key, reasonOf(error), hint);
  }
}

function checkRoles(tables: Tables): void {
  if (!ROLES.some((role) => tables[role])) {
    throw new SettingError(ROLES.join(', '), 'none is there', 'add a table for at least one role, such as [target]');
  }
  const secured = (['target', 'relay'] as const).find((role) => tables[role]);
  if (secured && !tables.tls) {
    throw new SettingError('tls', `it is missing, and [${secured}] needs it`, 'add a [tls] table, with cert and key');
  }
  if (tables.target && !tables.keys) {
    const hint = 'add a [keys] table; an empty one keeps keys.json and master.key beside the configuration';
    throw new SettingError('keys', 'it is missing, and [target] needs it', hint);
  }
  if (tables.workers > 1 && !secured) {
    throw new SettingError('workers', 'only [target] and [relay] run in workers, and neither is there', 'remove it');
  }
}

const covers = (a: Endpoint, b: Endpoint): boolean =>
  a.host === b.host || a.host === '::' || (a.host === '0.0.0.0' && !b.host.includes(':'));

const collide = (a: Endpoint, b: Endpoint): boolean =>
  a.port !== 0 && a.port === b.port && (covers(a, b) || covers(b, a));

function checkPorts(tables: Tables): void {
  const listeners = LISTENERS.flatMap((role) => (tables[role] ? { role, at: tables[role].listen } : []));
  for (const [index, { role, at }] of listeners.entries()) {
    const other = listeners.slice(0, index).find((earlier) => collide(earlier.at, at));
    const fault = `${formatEndpoint(at)} is taken by ${other?.role}.listen`;
    if (other) throw new SettingError(`${role}.listen`, fault, 'give each role a port of its own');
  }
}

function checkPool({ members, disabled_datacenters, nameservers }: Table<'discovery'>): void {
  for (const [key, list] of Object.entries({ members, disabled_datacenters, nameservers })) {
    if (list.length > MAX_MEMBERS) {
      throw new SettingError(`discovery.${key}`, `there are ${list.length}`, `give at most ${MAX_MEMBERS}`);
    }
  }
  for (const [index, { address }] of members.entries()) {
    if (members.findIndex((other) => other.address === address) === index) continue;
    const hint = 'list each address once; weight gives a member a larger share';
    throw new SettingError(`discovery.members[${index}].address`, `${address} is listed twice`, hint);
  }
  const known = [...new Set(members.flatMap(({ datacenter }) => datacenter ?? []))];
  const unknown = disabled_datacenters.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const hint = known.length > 0 ? `the data centres are ${known.join(', ')}` : 'give the members a datacenter';
  throw new SettingError('discovery.disabled_datacenters', `no member is in "${unknown}"`, hint);
}

function finish(tables: Tables): Config {
  const { tls, keys, stub, discovery } = tables;
  checkRoles(tables);
  checkPorts(tables);
  if (tls) {
    const hint = 'give the unencrypted private key of the first certificate in tls.cert';
    checkKey('tls.key', hint, () => secureContextOptions(tls));
  }
  if (stub) {
    const hint = 'give a URL such as "https://relay.example/proxy", on another server than stub.target';
    checkKey('stub.relay', hint, () => readRelayUrl(stub.relay, readTargetUrl(stub.target)));
  }
  if (discovery) checkPool(discovery);
  return { ...tables, keys: keys && finishKeys(keys) };
}

/** Reads the file and those that it names. Every fault is a `CliError` that names the key and the mend. */
export const readConfig = (path: string): Config => readSettings(path, configTables(dirname(path)), finish);

export const certificateOf = ({ tls }: Pick<Config, 'tls'>): X509Certificate | undefined =>
  tls && new X509Certificate(tls.cert);

export function discoverySettings(config: Config): DiscoverySettings {
  const discovery = config.discovery as Table<'discovery'>;
  const { name, method, members, ttl, nameservers, params } = discovery;
  // A target's own certificate is the best guess at what the other members show.
  const own = config.target && certificateOf(config);
  const ownName = /(?:^|, )DNS:([a-z][\w.-]*)(?:,|$)/i.exec(own?.subjectAltName ?? '')?.[1];
  const selfSigned = own?.verify(own.publicKey) ? own.toString() : undefined;
  return {
    name,
    method,
    members,
    ttl,
    nameservers,
    params,
    disabledDatacenters: discovery.disabled_datacenters,
    ca: discovery.ca ?? selfSigned ?? config.relay?.ca ?? config.stub?.ca,
    probeHost: discovery.probe_host ?? (own?.checkHost(name) ? name : ownName),
    probeName: discovery.probe_name,
    probeInterval: discovery.probe_interval,
    probeTimeout: discovery.probe_timeout,
  };
}

/** What is allowed, and probably not meant. */
export function warningsFor(config: Config): string[] {
  const { discovery } = config;
  const certificate = certificateOf(config);
  const warnings = config.keys ? masterKeyWarnings(config.keys.masterKeyFile) : [];
  if (certificate && Date.parse(certificate.validTo) < Date.now()) {
    warnings.push(`tls.cert: it expired on ${certificate.validTo}, and clients will refuse it`);
  }
  if (discovery && config.target && !certificate?.checkHost(discovery.name)) {
    warnings.push(`tls.cert: it is not valid for ${discovery.name}, so clients that use discovery will refuse it`);
  }
  const disabled: readonly unknown[] = discovery?.disabled_datacenters ?? [];
  if (discovery?.members.every(({ enabled, datacenter }) => !enabled || disabled.includes(datacenter))) {
    warnings.push('discovery.members: all are disabled, so no answer will have an address');
  }
  return warnings;
}
