// What a change brings about besides its own lines, which the operator should know before saving.

import { isDeepStrictEqual } from 'node:util';
import { unlessRefused } from '../../../base/errors.js';
import { isDatabaseUrl } from '../../../keyring/location.js';
import type { Config } from '../../config/common.js';
import { readConfig } from '../../config/index.js';
import type { ServiceNode } from '../../node.js';
import { planReload } from '../../reload.js';
import { discoveryRole } from '../../roles/discovery.js';
import { rolesIn } from '../../roles/index.js';
import { tableOf } from '../../roles/role.js';
import type { Change } from '../api-types.js';
import { discoveryStatus } from '../views/discovery.js';
import { canonicalName } from './entries.js';

/** A node knows of others by a database that it can share, or by the name servers of its names. */
export function concernsOtherNodes({ config }: ServiceNode, { kind }: Change): boolean {
  const sharesKeys = isDatabaseUrl(config.keys?.store ?? '');
  const discovery = tableOf(config, discoveryRole);
  if (kind === 'profile' || !discovery) return sharesKeys;
  const hasSeveralServers = [discovery, ...discovery.names].some(({ nameservers = [] }) => nameservers.length > 1);
  return sharesKeys || discovery.store !== undefined || hasSeveralServers;
}

/** The entry that the change is about, as discovery runs it now. */
export function runningEntry(node: ServiceNode, { kind, name, pool }: Change) {
  const { datacenters = [], names = [] } = discoveryStatus(node) ?? {};
  const wanted = canonicalName(kind, name);
  if (kind === 'datacenter') return datacenters.find((each) => each.name === wanted);
  if (kind === 'pool') return names.find((each) => each.name === wanted);
  const inPool = names.find((each) => each.name === canonicalName('pool', pool));
  return inPool?.members.find(({ address }) => address === wanted);
}

function hasEditsByHand({ config, path }: ServiceNode, text: string): boolean {
  const afterReload = unlessRefused(() => planReload(config, readConfig(path, text)).config);
  return !isDeepStrictEqual(afterReload, config);
}

/** `before` is the file's text without the change, and `next` is the configuration with it. */
export function* warningsOf(node: ServiceNode, change: Change, before: string, next: Config): Iterable<string> {
  const { kind, action, name, values = {} } = change;
  if (hasEditsByHand(node, before))
    yield 'the file has other edits that are not running yet, and saving applies them too';

  // The short form's settings are also the defaults of every other pool. Only its records are its own.
  const discovery = tableOf(next, discoveryRole);
  const isShortForm = kind === 'pool' && action === 'edit' && canonicalName(kind, name) === discovery?.name;
  if (isShortForm && discovery.names.length > 0 && Object.keys(values).some((key) => key !== 'records')) {
    yield 'the other pools inherit this, unless they set their own value';
  }

  // The database's row is left alone, since other nodes may still have the entry in their files.
  if (runningEntry(node, change)?.disabledInStore) {
    if (action === 'remove') yield 'it stays disabled in the database, and will be disabled if it is added again';
    if ('address' in values) yield 'the database disables only the old address, so the new one will be enabled';
  }

  if (kind !== 'profile' || action !== 'add') return;
  const profile = canonicalName(kind, values.name ?? 'default');
  const users = rolesIn(next).filter(({ role }) => role.keyProfiles);
  if (users.length > 0 && users.every(({ role, table }) => role.keyProfiles?.(table)?.includes(profile) === false)) {
    const lists = users.map(({ role }) => `${role.name}.profiles`).join(' or ');
    yield `no role will use this profile until you add it to ${lists} in the file`;
  }
}
