// [stub]: takes plain DNS from this machine or network, and sends it on through a relay.

import { isDeepStrictEqual } from 'node:util';
import { reasonOf } from '../../base/node/errors.js';
import { type ForwardEvent, Forwarders, readForward } from '../../dns-roles/stub/forwarders.js';
import { type StubQueryEvent, StubResolver } from '../../dns-roles/stub/resolver.js';
import { isWildcard } from '../../net/dns/udp-sockets.js';
import { formatEndpoint } from '../../net/endpoint.js';
import { checkKey, SettingError } from '../config/values.js';
import type { Observer } from '../telemetry/observer.js';
import { listenOnAll, wildcardWarnings } from './dns-listeners.js';
import type { Role } from './role.js';
import { CLIENT_KEYS, checkClients, hostsToLookUp, openClients } from './stub-clients.js';
import { type StubTable, stubTable } from './stub-table.js';

const EVENTS = {
  'stub.query_failed': 'warn',
  'stub.configs_failed': 'warn',
  'stub.forward_down': 'warn',
  'stub.forward_up': 'info',
} as const;

function observe(observer: Observer) {
  const { counter, latency } = observer.metrics;
  const log = observer.log.of(EVENTS);
  const queries = counter('hpkit_stub_queries_total', "The stub's answers, by where they came from.", 'source');
  return {
    onQuery({ source, duration, error }: StubQueryEvent): void {
      queries.inc({ source });
      latency.observe({ role: 'stub' }, duration / 1000);
      if (!error) return;
      log.writeSparingly('stub.query_failed', { role: 'stub', code: error.code, hop: error.hop, error: error.message });
    },
    onForward: ({ server, healthy }: ForwardEvent): void =>
      log.write(healthy ? 'stub.forward_up' : 'stub.forward_down', { server }),
    onPrefetchError: (error: unknown): void => log.write('stub.configs_failed', { error: reasonOf(error) }),
  };
}

function checkForward({ forward, listen }: StubTable): void {
  const routes = checkKey('stub.forward', 'list each suffix once', () => readForward(forward));
  const spellingsOf = (host: string): string[] => {
    if (isWildcard(host)) return ['localhost', '127.0.0.1', ...(host.includes(':') ? ['::1'] : [])];
    return host === '127.0.0.1' || host === '::1' ? ['localhost', host] : [host];
  };
  const own = listen.flatMap(({ host, port }) => spellingsOf(host).map((each) => formatEndpoint({ host: each, port })));
  const loop = [...routes.values()].flat().find((server) => own.includes(server));
  if (loop)
    throw new SettingError('stub.forward', `${loop} is the stub itself`, 'give the server that knows those names');
}

/** Only on port 53 can the stub be the machine's resolver. */
function bootstrapWarnings(table: StubTable): string[] {
  const hosts = table.listen.some(({ port }) => port === 53) ? hostsToLookUp(table) : [];
  if (hosts.length === 0) return [];
  return [
    `stub.addresses: it lacks ${hosts.join(', ')}; if the stub is this machine's resolver, it cannot look that up`,
  ];
}

export const stubRole: Role<StubTable> = {
  name: 'stub',
  kind: 'dns',
  table: stubTable,
  isReloadable: (key) => key !== 'listen' && key !== 'cache_size',

  check(table) {
    checkClients(table);
    checkForward(table);
  },

  warnings: (table) => [...bootstrapWarnings(table), ...wildcardWarnings('stub', table.listen)],

  async start(first, context) {
    const { onQuery, onForward, onPrefetchError } = observe(context.observer);
    let table = first;
    let clients = openClients(table);
    let forwarders = new Forwarders(table.forward, onForward);
    const settings = () => ({ route: clients.route, forwarders, localNames: table.local_names });
    const release = (): void => {
      clients.close();
      forwarders.close();
    };
    const resolver = new StubResolver(settings(), table.cache_size, onQuery);
    const listeners = await listenOnAll('stub', table.listen, (query) => resolver.answer(query), context).catch(
      (error) => {
        release();
        throw error;
      },
    );
    clients.route.prefetch().catch(onPrefetchError);

    return {
      addresses: listeners.addresses,
      reload(next) {
        const hasChanged = (key: keyof StubTable): boolean => !isDeepStrictEqual(table[key], next[key]);
        if (CLIENT_KEYS.some(hasChanged)) {
          const old = clients;
          clients = openClients(next);
          clients.route.prefetch().catch(onPrefetchError);
          // The queries under way finish on the old clients.
          setTimeout(old.close, table.timeout).unref();
        } else if (hasChanged('ca')) {
          clients.setCa(next.ca);
        }
        if (hasChanged('forward')) {
          forwarders.close();
          forwarders = new Forwarders(next.forward, onForward);
        }
        table = next;
        resolver.update(settings());
      },
      async close() {
        await listeners.close();
        release();
      },
    };
  },
};
