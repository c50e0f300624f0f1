// The stub and discovery, which run in the main process: one cache, one view of the pool, and one order of turns.

import type { Keyring } from '../../keyring/index.js';
import { NodeClient } from '../../server/client.js';
import { listenDiscovery, listenStub, type MemberStatus } from '../../server/index.js';
import { type Config, discoverySettings, type Table } from './config.js';
import type { Readings } from './metrics.js';
import type { Observer } from './observer.js';
import { listening, type Part } from './part.js';

async function startStub({ limits }: Config, table: Table<'stub'>, observer: Observer): Promise<Part> {
  const { listen, cache_size: cacheSize, configs, ...options } = table;
  const client = new NodeClient({ ...options, ...(configs && { configs }) });
  const opening = listenStub({ ...listen, client, cacheSize, maxRequests: limits.requests, onEvent: observer.onStub });
  const stub = await listening('stub', listen, opening);
  return {
    addresses: { stub: stub.address },
    reload(next) {
      if (next.stub?.ca !== options.ca) client.setCa(next.stub?.ca);
      options.ca = next.stub?.ca;
    },
    async close() {
      await stub.close({ grace: limits.drain_timeout });
      client.close();
    },
  };
}

async function startDiscovery(config: Config, keys: Keyring | undefined, observer: Observer): Promise<Part> {
  const { listen } = config.discovery as Table<'discovery'>;
  const opening = listenDiscovery({ ...listen, ...discoverySettings(config), keys, onEvent: observer.onDiscovery });
  const discovery = await listening('discovery', listen, opening);
  const readings =
    (state: 'healthy' | 'enabled'): Readings =>
    () =>
      discovery.members.map((member: MemberStatus) => [Number(member[state]), member.address, member.datacenter ?? '']);
  observer.metrics.memberHealth(readings('healthy'));
  observer.metrics.memberEnabled(readings('enabled'));
  return {
    addresses: { discovery: discovery.address },
    reload: (next) => discovery.update(discoverySettings(next)),
    close: () => discovery.close({ grace: config.limits.drain_timeout }),
  };
}

/** Adds each to `parts` as it starts, so that the caller can close the first if the second fails. */
export async function startDnsRoles(
  config: Config,
  keyring: Keyring | undefined,
  observer: Observer,
  parts: Part[],
): Promise<void> {
  if (config.stub) parts.push(await startStub(config, config.stub, observer));
  if (config.discovery) parts.push(await startDiscovery(config, keyring, observer));
}
