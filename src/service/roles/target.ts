// [target]: decrypts ODoH queries, and asks recursive resolvers.

import { reasonOf } from '../../base/node/errors.js';
import { type UpstreamEvent, Upstreams } from '../../dns-roles/upstreams/index.js';
import { readUpstream } from '../../dns-roles/upstreams/server.js';
import type { Keyring } from '../../keyring/index.js';
import { CONFIGS_PATH } from '../../odoh/configs.js';
import { OdohTarget } from '../../odoh/target.js';
import type { Config } from '../config/common.js';
import { checkProfileNames, profileNames } from '../config/keys.js';
import { listen, origins, timeout, urlPath, usesTls } from '../config/network-values.js';
import { flag, listOf, mapOf, optional, SettingError, table, textSetting, withDefault } from '../config/values.js';
import type { Observer } from '../telemetry/observer.js';
import { KeyView } from './key-view.js';
import { type Role, tableOf } from './role.js';

const upstream = textSetting(
  'an address or a name, and perhaps a port, such as "127.0.0.1:53" or "unbound"',
  readUpstream,
);

const extraConfigs = mapOf(
  urlPath,
  profileNames,
  'a table of paths and their profiles, such as { "/.well-known/odohconfigs-pq" = ["pq"] }',
);

const targetTable = table({
  listen: listen(8443),
  tls: usesTls,
  path: withDefault(urlPath, '/dns-query'),
  profiles: optional(profileNames),
  extra_configs: withDefault(extraConfigs, {}),
  upstreams: listOf(upstream, 'a list of resolvers, such as ["127.0.0.1:53"]'),
  timeout: withDefault(timeout, '4s'),
  doh: withDefault(flag, true),
  cors: withDefault(origins, []),
});

type TargetTable = ReturnType<typeof targetTable>;

const EVENTS = { 'upstream.up': 'info', 'upstream.down': 'warn' } as const;

function openUpstreams({ upstreams: servers, timeout }: TargetTable, observer: Observer): Upstreams {
  const { counter, histogram, gauge } = observer.metrics;
  const log = observer.log.of(EVENTS);
  const queries = counter('hpkit_upstream_queries_total', 'Queries to upstreams.', 'upstream', 'outcome');
  const latency = histogram('hpkit_upstream_duration_seconds', "Time to an upstream's answer.", 'upstream');
  const health = gauge('min', 'hpkit_upstream_healthy', '0 while any worker finds it down.', 'upstream');

  function onEvent(event: UpstreamEvent): void {
    const upstream = event.server;
    if (event.type === 'upstream-health') {
      log.write(event.healthy ? 'upstream.up' : 'upstream.down', {
        upstream,
        error: event.error && reasonOf(event.error),
      });
      return;
    }
    queries.inc({ upstream, outcome: event.outcome });
    if (event.outcome === 'answered') latency.observe({ upstream }, event.duration / 1000);
  }

  const upstreams = new Upstreams({ servers, timeout, onEvent });
  health(() => upstreams.health.map(({ server, healthy }) => [Number(healthy), server]));
  return upstreams;
}

const extraProfiles = ({ extra_configs }: TargetTable): string[] => Object.values(extra_configs).flat();

/** The profiles in the target's main list of configs, or `undefined` if that is all of them or there is no target. */
export function publishedProfiles(config: Config): readonly string[] | undefined {
  const target = tableOf(config, targetRole);
  if (!target || extraProfiles(target).length === 0) return target?.profiles;
  const names = target.profiles ?? config.keys?.profiles.map(({ name }) => name);
  return names?.filter((name) => !extraProfiles(target).includes(name));
}

const pathsOf = ({ path, extra_configs }: TargetTable): string[] => [CONFIGS_PATH, path, ...Object.keys(extra_configs)];

export const targetRole: Role<TargetTable> = {
  name: 'target',
  kind: 'http',
  table: targetTable,
  paths: pathsOf,
  keyProfiles: (table) => table.profiles && [...new Set([...table.profiles, ...extraProfiles(table)])],
  isReloadable: (key) => key === 'upstreams' || key === 'profiles',

  check(table, config) {
    const twice = pathsOf(table).find((path, index, all) => all.indexOf(path) < index);
    const key = table.path === CONFIGS_PATH ? 'target.path' : 'target.extra_configs';
    if (twice) throw new SettingError(key, `the target serves something else at ${twice}`, 'choose another path');
    checkProfileNames(key, extraProfiles(table), config.keys);
    if (publishedProfiles(config)?.length !== 0) return;
    throw new SettingError(key, `it leaves no profile for ${CONFIGS_PATH}`, 'name only the further profiles in it');
  },

  warnings(_, config) {
    const names = publishedProfiles(config);
    const published = config.keys?.profiles.filter(({ name }) => names?.includes(name) ?? true) ?? [];
    if (new Set(published.map(({ suite }) => `${suite.kem.id} ${suite.kdf.id} ${suite.aead.id}`)).size < 2) return [];
    return [
      `keys.profiles: ${CONFIGS_PATH} has more than one suite, and clients built on odoh-rs refuse such a list; ` +
        'publish the further suites at a path of their own with target.extra_configs',
    ];
  },

  start(table, { config, keyring, observer }) {
    const { path, doh, cors } = table;
    const upstreams = openUpstreams(table, observer);
    const keysOf = (names: () => readonly string[] | undefined) => new KeyView(keyring as Keyring, names);
    let published = publishedProfiles(config);
    const target = new OdohTarget({
      keys: keysOf(() => published),
      extraConfigs: Object.fromEntries(
        Object.entries(table.extra_configs).map(([at, names]) => [at, keysOf(() => names)]),
      ),
      resolve: upstreams.resolve,
      path,
      doh,
      cors,
      onEvent: observer.onService,
    });
    return {
      services: [target],
      reload(next, nextConfig) {
        upstreams.setServers(next.upstreams);
        published = publishedProfiles(nextConfig);
      },
      close: () => upstreams.close(),
    };
  },
};
