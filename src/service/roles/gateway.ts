// [gateway]: decrypts Oblivious HTTP requests, and passes them to the listed origins.

import { isPlainObject, quote } from '../../base/arguments.js';
import { unlessRefused } from '../../base/errors.js';
import type { HttpService } from '../../http/service.js';
import { normalizeHost } from '../../http/urls.js';
import type { Keyring } from '../../keyring/index.js';
import type { OhttpEvent } from '../../ohttp/events.js';
import { OhttpGateway } from '../../ohttp/gateway/gateway.js';
import { MAX_REPLAY_ENTRIES, ReplayMemory, type ReplayVerdict } from '../../ohttp/gateway/replay.js';
import { GATEWAY_PATH } from '../../ohttp/messages/key-config.js';
import { type OriginEvent, Origins, type OriginTable } from '../../ohttp-node/origins.js';
import { memoryWarnings } from '../config/common.js';
import { profileNames } from '../config/keys.js';
import { certificates, listen, origins, timeout, urlPath, usesTls } from '../config/network-values.js';
import {
  duration,
  flag,
  integer,
  optional,
  SettingError,
  setting,
  size,
  table,
  withDefault,
} from '../config/values.js';
import { type Observer, statusLabel } from '../telemetry/observer.js';
import { KeyView } from './key-view.js';
import { type Context, type Role, tableOf } from './role.js';
import { targetRole } from './target.js';

/** In place of a URL: the [target] of the same process, for DNS over Oblivious HTTP (RFC 9540 §4.2). */
const OWN_TARGET = 'target';

function readOrigin(host: string, value: unknown): string {
  // TOML reads a bare key with a dot in it as a table.
  if (isPlainObject(value)) throw new Error('each host name goes in quotation marks');
  const text = typeof value === 'string' ? value.trim() : '';
  if (text === OWN_TARGET) return text;
  const url = /^https?:\/\/[^\s/?#@\\]+\/?$/i.test(text) ? unlessRefused(() => new URL(text)) : undefined;
  if (url && url.port !== '0') return url.origin;
  throw new Error(
    `${quote(host)} must lead to "target", or to an http:// or https:// URL with no path and no password`,
  );
}

const originTable = setting('a table such as { "api.example" = "http://127.0.0.1:8080" }', (input) => {
  if (!isPlainObject(input)) return undefined;
  const entries = new Map<string, string>();
  for (const [host, value] of Object.entries(input)) {
    const authority = normalizeHost(host.trim());
    if (!authority)
      throw new Error(`${quote(host)} is not an ASCII host with an optional port, and no scheme or wildcard`);
    if (entries.has(authority)) throw new Error(`${quote(authority)} is listed twice`);
    entries.set(authority, readOrigin(host, value));
  }
  if (entries.size === 0) throw new Error('it is empty');
  return Object.fromEntries(entries);
});

const gatewayTable = table({
  listen: listen(8445),
  tls: usesTls,
  path: withDefault(urlPath, GATEWAY_PATH),
  profiles: optional(profileNames),
  origins: originTable,
  ca: optional(certificates),
  timeout: withDefault(timeout, '60s'),
  replay: withDefault(flag, false),
  replay_window: optional(duration(1000, 3_600_000)),
  replay_entries: optional(integer(1, MAX_REPLAY_ENTRIES)),
  padding: optional(size(1, 2 ** 20)),
  max_message_size: withDefault(size(1024, 2 ** 30), '8MiB'),
  max_stream_size: optional(size(1024, Number.MAX_SAFE_INTEGER)),
  cors: withDefault(origins, []),
});

type GatewayTable = ReturnType<typeof gatewayTable>;

const EVENTS = { 'origin.failed': 'warn', 'gateway.replay_memory_full': 'warn' } as const;

function observe(observer: Observer) {
  const { counter, histogram } = observer.metrics;
  const log = observer.log.of(EVENTS);
  const responses = counter('hpkit_gateway_responses_total', 'Sealed responses, by the status inside.', 'status');
  const errors = counter('hpkit_gateway_errors_total', 'Error responses that the gateway made itself.', 'error');
  const requests = counter('hpkit_origin_requests_total', 'Requests to origins.', 'origin', 'outcome');
  const latency = histogram('hpkit_origin_duration_seconds', "Time to the start of an origin's response.", 'origin');
  return {
    onEvent(event: OhttpEvent): void {
      observer.onService(event);
      if (event.type !== 'request') return;
      if (event.innerStatus) responses.inc({ status: statusLabel(event.innerStatus) });
      if (event.error) errors.inc({ error: event.error });
      if (event.error === 'replay_memory_full') {
        log.writeSparingly('gateway.replay_memory_full', { role: 'gateway', hint: 'raise replay_entries' });
      }
    },
    onOrigin({ origin, outcome, duration }: OriginEvent): void {
      requests.inc({ origin, outcome });
      if (outcome === 'answered') latency.observe({ origin }, duration / 1000);
      else if (outcome !== 'aborted') {
        log.writeSparingly('origin.failed', { role: 'gateway', origin, error: outcome }, `${origin} ${outcome}`);
      }
    },
  };
}

function routesOf({ origins }: GatewayTable, context: Context): OriginTable {
  const target = context.running(targetRole)?.services?.[0] as HttpService;
  return new Map(Object.entries(origins).map(([host, to]) => [host, to === OWN_TARGET ? target : new URL(to)]));
}

const isLoopback = (url: string): boolean => /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname);

export const gatewayRole: Role<GatewayTable> = {
  name: 'gateway',
  kind: 'http',
  table: gatewayTable,
  paths: ({ path }) => [path],
  keyProfiles: ({ profiles }) => profiles,
  isReloadable: (key) => key === 'origins' || key === 'ca' || key === 'profiles',

  check(table, config) {
    if (Object.values(table.origins).includes(OWN_TARGET) && !tableOf(config, targetRole)?.doh) {
      throw new SettingError(
        'gateway.origins',
        '"target" needs a [target] that serves DoH',
        'add [target], with doh = true',
      );
    }
    const idle = (['replay_window', 'replay_entries'] as const).find((key) => key in table && !table.replay);
    if (idle)
      throw new SettingError(`gateway.${idle}`, 'it has no effect, since replays are not refused', 'set replay = true');
  },

  warnings: ({ origins, ca, max_message_size }, config) => [
    ...Object.entries(origins)
      .filter(([, to]) => to.startsWith('http:') && !isLoopback(to))
      .map(
        ([host]) =>
          `gateway.origins: requests for ${host} leave this machine without encryption; use https:// unless the network is private`,
      ),
    ...(ca && !Object.values(origins).some((to) => to.startsWith('https:'))
      ? ['gateway.ca: it has no effect, since no origin is an https:// URL']
      : []),
    ...memoryWarnings(config, 'gateway', max_message_size),
  ],

  share({ replay_entries }) {
    const memory = new ReplayMemory(replay_entries);
    return (question) => memory.remember(...(question as [id: string, milliseconds: number]));
  },

  start(table, context) {
    const { onEvent, onOrigin } = observe(context.observer);
    let { profiles, ca } = table;
    const origins = new Origins(routesOf(table, context), ca, onOrigin);
    const remember = (...question: [string, number]) => context.askMain('gateway', question) as Promise<ReplayVerdict>;
    const options = {
      keys: new KeyView(context.keyring as Keyring, () => profiles),
      path: table.path,
      timeout: table.timeout,
      replay: table.replay && { window: table.replay_window, remember },
      padding: table.padding,
      maxMessageLength: table.max_message_size,
      maxStreamLength: table.max_stream_size,
      cors: table.cors,
      onEvent,
    };
    return {
      services: [new OhttpGateway(options, origins.forward)],
      reload(next) {
        origins.table = routesOf(next, context);
        if (next.ca !== ca) origins.client.setCa(next.ca);
        ({ profiles, ca } = next);
      },
      close: () => origins.client.close(),
    };
  },
};
