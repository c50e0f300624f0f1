// [discovery]: answers DNS for the service's names with the healthy members of their pools.

import { isPlainObject } from '../../base/arguments.js';
import { reasonOf } from '../../base/node/errors.js';
import { TYPE } from '../../dns/message.js';
import { encodeName, suffixesOf } from '../../dns/names.js';
import { DEFAULT_RULE } from '../../dns-roles/discovery/datacenters.js';
import { type Discovery, openDirectory, openStore } from '../../dns-roles/discovery/index.js';
import type { DiscoveryName, DiscoveryNodeSettings } from '../../dns-roles/discovery/options.js';
import { DiscoverySettingError } from '../../dns-roles/discovery/setting-values.js';
import { type NameSettings, readDiscoverySettings, type Settings } from '../../dns-roles/discovery/settings.js';
import { statusOf } from '../../dns-roles/discovery/status.js';
import type { ProberRule } from '../../dns-roles/discovery/verdicts.js';
import { DatabaseError } from '../../keyring/stores/database.js';
import { type Config, certificateOf, firstNameOf } from '../config/common.js';
import { checkProfileNames } from '../config/keys.js';
import { SettingError } from '../config/values.js';
import { type DiscoveryTable, discoveryTable, MEMBERS_WANTED } from './discovery-table.js';
import { observeEvents, observeStatus } from './discovery-telemetry.js';
import { listenOnAll, wildcardWarnings } from './dns-listeners.js';
import { gatewayRole } from './gateway.js';
import { relayRole } from './relay.js';
import { type Role, type Running, tableOf } from './role.js';
import { stubRole } from './stub.js';
import { publishedProfiles, targetRole } from './target.js';

/** The library's settings are the table's, in camel case. */
function inCamelCase(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inCamelCase);
  if (!isPlainObject(value)) return value;
  const rename = (key: string): string => key.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [rename(key), inCamelCase(each)]));
}

const inSnakeCase = (setting: string): string => setting.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const targetCertificate = (config: Config) => (tableOf(config, targetRole)?.tls ? certificateOf(config) : undefined);

/** A gateway's keys are not for ODoH. */
function profilesBesideGateway(config: Config): string[] | undefined {
  const gateway = tableOf(config, gatewayRole);
  return (
    gateway &&
    config.keys?.profiles.map(({ name }) => name).filter((name) => gateway.profiles?.includes(name) === false)
  );
}

/** What the table leaves open is taken from this node's own target, as the best guess at what the other members do. */
export function discoverySettings(config: Config): DiscoveryNodeSettings & Partial<DiscoveryName> {
  const { listen, store, node, prober_pools, ...table } = tableOf(config, discoveryRole) as DiscoveryTable;
  const given = inCamelCase(table) as DiscoveryNodeSettings & Partial<DiscoveryName>;
  const target = tableOf(config, targetRole);
  const own = targetCertificate(config);
  const selfSigned = own?.verify(own.publicKey) ? own.toString() : undefined;
  const probeHostFor = (name: string): string | undefined =>
    given.probeHost ?? (own?.checkHost(name) ? name : firstNameOf(own));
  return {
    path: target?.path,
    doh: target?.doh,
    profiles: publishedProfiles(config) ?? profilesBesideGateway(config),
    ca: selfSigned ?? tableOf(config, relayRole)?.ca ?? tableOf(config, stubRole)?.ca,
    ...given,
    proberPools: prober_pools,
    probeHost: given.name === undefined ? undefined : probeHostFor(given.name),
    names: given.names?.map((each) => ({ probeHost: probeHostFor(each.name) ?? each.name, ...each })),
  };
}

function checkedSettings(config: Config): Settings {
  try {
    return readDiscoverySettings(discoverySettings(config));
  } catch (error) {
    if (!(error instanceof DiscoverySettingError)) throw error;
    throw new SettingError(`discovery.${inSnakeCase(error.setting)}`, error.reason, error.hint);
  }
}

function checkShortForm({ name, members, records, enabled, names }: DiscoveryTable): void {
  if (names.length > 0 && [name, members, records, enabled].every((value) => value === undefined)) return;
  const hint =
    names.length > 0
      ? 'give a name here too, or move members, records and enabled into a [[discovery.names]] table'
      : 'give a host name such as "odoh.example"';
  if (!name) throw new SettingError('discovery.name', 'it is missing', hint);
  if (!members) throw new SettingError('discovery.members', 'it is missing', `give ${MEMBERS_WANTED}`);
}

/** Resolvers cannot reach a name server in the zone itself unless the zone has its address. */
function lacksAddress({ name, records }: NameSettings, server: string): boolean {
  if (!server.endsWith(`.${name}`)) return false;
  const sets = records.find(suffixesOf(encodeName(server)));
  return !sets?.has(TYPE.A) && !sets?.has(TYPE.AAAA);
}

function nameWarnings(settings: NameSettings, key: string, { datacenters }: Settings, config: Config): string[] {
  const { name, members, nameservers } = settings;
  const warnings = [];
  const certificate = targetCertificate(config);
  if (certificate && !certificate.checkHost(name)) {
    warnings.push(`tls.cert: it is not valid for ${name}, so clients that use discovery will refuse it`);
  }
  const isDisabled = ({ enabled, datacenter = '' }: (typeof members)[number]): boolean =>
    !enabled || datacenters.get(datacenter)?.enabled === false;
  if (members.length > 0 && members.every(isDisabled)) {
    warnings.push(`${key}.members: all are disabled, so no answer will have an address`);
  }
  for (const server of nameservers.filter((each) => lacksAddress(settings, each))) {
    warnings.push(`${key}.records: the name server ${server} is in the zone, but has no A or AAAA record`);
  }
  return warnings;
}

const choosesProbers = ({ prober, proberFallback }: ProberRule): boolean =>
  prober !== DEFAULT_RULE.prober || proberFallback !== DEFAULT_RULE.proberFallback;

/** A data centre needs no members and no table, so a misspelt name cannot be an error. */
function datacenterWarnings({ store }: DiscoveryTable, { names, datacenters, datacenter }: Settings): string[] {
  const inUse = new Set(names.flatMap(({ members }) => members.map((member) => member.datacenter)));
  const warnings = [...datacenters.values()]
    .filter((each) => !inUse.has(each.name) && (!each.enabled || choosesProbers(each)))
    .map(({ name }) => `discovery.datacenters: no member is in "${name}", so its settings have no effect`);
  if (!store && names.some(({ members }) => members.some(choosesProbers))) {
    warnings.push(
      "discovery.store: it is missing, so prober and prober_fallback have no effect, and only this node's probes count",
    );
  }
  if (store && datacenter !== undefined && !datacenters.has(datacenter)) {
    warnings.push(
      `discovery.datacenter: no member is in "${datacenter}", so this node is outside every member's data centre; ` +
        'if that is meant, add a [[discovery.datacenters]] table for it',
    );
  }
  return warnings;
}

export type RunningDiscovery = Running<DiscoveryTable> & Pick<Discovery, 'status' | 'setEnabled'>;

export const discoveryRole: Role<DiscoveryTable, RunningDiscovery> = {
  name: 'discovery',
  kind: 'dns',
  table: discoveryTable,
  isReloadable: (key) => !['listen', 'store', 'node'].includes(key),

  check(table, config) {
    checkShortForm(table);
    checkedSettings(config);
    // A node that only probes has no [keys], and may otherwise have the same table as the nodes that answer.
    if (!config.keys) return;
    const lists = [table, ...table.names].map(({ profiles = [] }) => profiles);
    for (const [index, profiles] of lists.entries()) {
      const key = index === 0 ? 'discovery.profiles' : `discovery.names[${index - 1}].profiles`;
      checkProfileNames(key, profiles, config.keys);
      const taken = profiles.find((name) => tableOf(config, gatewayRole)?.profiles?.includes(name));
      if (taken) throw new SettingError(key, `the profile "${taken}" is used by [gateway]`, "name a target's profiles");
    }
  },

  async verify({ store: url }) {
    if (url === undefined) return [];
    try {
      const store = await openStore(url);
      await store.checkRights().finally(() => store.database.close());
      return [];
    } catch (error) {
      if (error instanceof DatabaseError && error.isOutage) {
        return [`discovery.store: it could not be checked: ${error.message}`];
      }
      throw new SettingError(
        'discovery.store',
        reasonOf(error),
        "check the URL, and the database's rules for this role",
      );
    }
  },

  warnings(table, config) {
    const settings = checkedSettings(config);
    const { names } = settings;
    const first = names.length - table.names.length;
    const keyOf = (index: number): string => (index < first ? 'discovery' : `discovery.names[${index - first}]`);
    const warnings = names.flatMap((name, index) => nameWarnings(name, keyOf(index), settings, config));
    return [...warnings, ...datacenterWarnings(table, settings), ...wildcardWarnings('discovery', table.listen)];
  },

  async start({ listen, store, node }, context) {
    const { config, keyring: keys, observer } = context;
    const directory = await openDirectory({
      ...discoverySettings(config),
      store,
      node,
      keys,
      onEvent: observeEvents(observer),
    });
    const listeners = await listenOnAll('discovery', listen, directory.answer, context).catch(async (error) => {
      await directory.close();
      throw error;
    });
    directory.start();
    const status = () => statusOf(directory);
    observeStatus(observer, status);
    return {
      addresses: listeners.addresses,
      status,
      setEnabled: (subject, enabled) => directory.setEnabled(subject, enabled),
      reload: (_, next) => directory.update(checkedSettings(next)),
      async close() {
        await Promise.all([directory.close(), listeners.close()]);
      },
    };
  },
};
