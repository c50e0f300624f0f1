// The target and the relay, which run in each worker, or in the main process when there is one worker.

import type { Keyring } from '../../keyring/index.js';
import { OdohRelay } from '../../odoh/relay.js';
import { OdohTarget } from '../../odoh/target.js';
import { HttpsClient, listenHttps, Upstreams } from '../../server/index.js';
import type { Config, Table } from './config.js';
import type { Observer } from './observer.js';
import { listening, type Part } from './part.js';

/** What a role has besides its listener. */
interface Backing {
  reload(config: Config): void;
  close(): void;
}

async function serveHttps(
  role: 'target' | 'relay',
  service: OdohTarget | OdohRelay,
  backing: Backing,
  config: Config,
  observer: Observer,
): Promise<Part> {
  const { listen } = config[role] as Table<typeof role>;
  const { limits } = config;
  const opening = listenHttps(service, {
    ...listen,
    ...(config.tls as Table<'tls'>),
    maxConnections: limits.connections,
    maxRequests: limits.requests,
    requestTimeout: limits.request_timeout,
    idleTimeout: limits.idle_timeout,
    onEvent: (event) => observer.onListener(role, event),
  });
  const listener = await listening(role, listen, opening);
  observer.metrics.connections(() => [[listener.connections, role]]);
  observer.metrics.inFlight(() => [[listener.requests, role]]);
  return {
    addresses: { [role]: listener.address },
    reload(next) {
      listener.setCertificate(next.tls as Table<'tls'>);
      backing.reload(next);
    },
    async close() {
      await listener.close({ grace: limits.drain_timeout });
      backing.close();
    },
  };
}

function startTarget(config: Config, keys: Keyring, observer: Observer): Promise<Part> {
  const { upstreams: servers, timeout, doh, cors } = config.target as Table<'target'>;
  const upstreams = new Upstreams({ servers, timeout, onEvent: observer.onUpstream });
  observer.metrics.upstreamHealth(() => upstreams.health.map(({ server, healthy }) => [Number(healthy), server]));
  const target = new OdohTarget({ keys, resolve: upstreams.resolve, doh, cors, onEvent: observer.onService });
  const backing: Backing = {
    reload: (next) => upstreams.setServers((next.target as Table<'target'>).upstreams),
    close: () => upstreams.close(),
  };
  return serveHttps('target', target, backing, config, observer);
}

function startRelay(config: Config, observer: Observer): Promise<Part> {
  let { allow, ca, addresses, timeout, cors } = config.relay as Table<'relay'>;
  const transport = new HttpsClient({ ca, addresses });
  const relay = new OdohRelay({ allow, transport, timeout, cors, onEvent: observer.onService });
  const backing: Backing = {
    reload(next) {
      const table = next.relay as Table<'relay'>;
      relay.setAllow(table.allow);
      // New roots cost the pooled connections.
      if (table.ca !== ca) transport.setCa(table.ca);
      ca = table.ca;
    },
    close: () => transport.close(),
  };
  return serveHttps('relay', relay, backing, config, observer);
}

/** Adds each to `parts` as it starts, so that the caller can close the first if the second fails. */
export async function startHttpsRoles(
  config: Config,
  keyring: Keyring | undefined,
  observer: Observer,
  parts: Part[],
): Promise<void> {
  if (config.target) parts.push(await startTarget(config, keyring as Keyring, observer));
  if (config.relay) parts.push(await startRelay(config, observer));
  if (config.target || config.relay) observer.metrics.workers(() => [[1]]);
}
