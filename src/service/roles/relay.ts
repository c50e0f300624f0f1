// [relay]: passes sealed messages on, and hides who sent them.

import { isDeepStrictEqual } from 'node:util';
import { once } from '../../base/once.js';
import { readRange } from '../../http/addresses.js';
import { RateLimit, readHeaderName, readRate } from '../../http/rate-limit.js';
import type { HttpEvent } from '../../http/service.js';
import { formatDuration } from '../../keyring/generations/duration.js';
import { HttpsClient } from '../../net/https-client/client.js';
import { AllowList } from '../../odoh/allow-list.js';
import { OdohRelay } from '../../odoh/relay.js';
import { OhttpRelay } from '../../ohttp/relay.js';
import { readGatewayUrl } from '../../ohttp/urls.js';
import { type Config, memoryWarnings } from '../config/common.js';
import { addresses, certificates, listen, origins, timeout, urlPath, usesTls } from '../config/network-values.js';
import {
  checkedText,
  integer,
  listOf,
  mapOf,
  optional,
  SettingError,
  setting,
  size,
  table,
  withDefault,
} from '../config/values.js';
import { gatewayRole } from './gateway.js';
import { type Role, tableOf } from './role.js';
import { targetRole } from './target.js';

const allowed = checkedText(
  'a host and perhaps a port, such as "target.example", or "*"',
  (host) => new AllowList([host]),
);

const gateways = mapOf(
  urlPath,
  checkedText('a URL such as "https://gateway.example/.well-known/ohttp-gateway"', (url) => readGatewayUrl(url, 'it')),
  'a table of paths and their gateways, such as { "/api" = "https://gateway.example/.well-known/ohttp-gateway" }',
);

const rate = setting('a number of requests a second, such as 50, without quotation marks', (input) =>
  readRate(input, 'it'),
);

const proxies = listOf(
  checkedText('an IP address, or a range such as "10.0.0.0/8"', (range) => readRange(range, 'the proxies')),
  'a list of addresses or ranges',
  0,
);

const relayTable = table({
  listen: listen(8444),
  tls: usesTls,
  path: withDefault(urlPath, '/proxy'),
  allow: optional(listOf(allowed, 'the targets to serve, such as ["target.example"]')),
  timeout: withDefault(timeout, '5s'),
  gateways: optional(gateways),
  gateway_timeout: withDefault(timeout, '65s'),
  max_message_size: withDefault(size(1024, 2 ** 30), '8MiB'),
  max_stream_size: withDefault(size(1024, Number.MAX_SAFE_INTEGER), '16GiB'),
  rate_limit: optional(rate),
  rate_burst: optional(integer(1, 10_000_000)),
  trusted_proxies: withDefault(proxies, []),
  address_header: optional(
    checkedText('the name of a header, such as "X-Real-IP"', (name) => readHeaderName(name, 'it')),
  ),
  ca: optional(certificates),
  addresses: withDefault(addresses, {}),
  cors: withDefault(origins, []),
});

type RelayTable = ReturnType<typeof relayTable>;

const RELOADABLE = ['ca', 'rate_limit', 'rate_burst', 'trusted_proxies', 'address_header'];

const rateLimitOf = (table: RelayTable) =>
  table.rate_limit && {
    perSecond: table.rate_limit,
    burst: table.rate_burst,
    trustedProxies: table.trusted_proxies,
    addressHeader: table.address_header,
  };

function check({ path, allow, gateways, rate_limit, rate_burst, trusted_proxies, address_header }: RelayTable): void {
  if (!allow && !gateways) {
    const hint = 'give the targets to serve, such as ["target.example"], or give gateways for Oblivious HTTP';
    throw new SettingError('relay.allow', 'it is missing', hint);
  }
  if (gateways && Object.keys(gateways).length === 0) {
    throw new SettingError('relay.gateways', 'it is empty', 'give a path and its gateway, or remove the key');
  }
  if (allow && gateways?.[path]) {
    throw new SettingError('relay.gateways', `the relay takes ODoH queries at ${path}`, 'choose another path');
  }
  if (rate_burst && !rate_limit) {
    throw new SettingError('relay.rate_burst', 'there is no rate_limit', 'give rate_limit too, in requests a second');
  }
  if (address_header && trusted_proxies.length === 0) {
    const hint = 'list your proxies in trusted_proxies, such as ["127.0.0.1"]';
    throw new SettingError('relay.address_header', 'any client could send this header', hint);
  }
}

/** The keys that have an effect only beside another key, and what the operator may have meant by them. */
const DEPENDENT_KEYS = [
  ['timeout', 'allow', 'it is for ODoH; the time for a gateway is relay.gateway_timeout'],
  ['path', 'allow', 'it is for ODoH; the paths of Oblivious HTTP are the names in relay.gateways'],
  ['gateway_timeout', 'gateways', 'it is for Oblivious HTTP; the time for a target is relay.timeout'],
  ['max_message_size', 'gateways', 'it is for Oblivious HTTP'],
  ['max_stream_size', 'gateways', 'it is for Oblivious HTTP'],
  ['trusted_proxies', 'rate_limit', 'it only tells the rate limit who the client is'],
] as const;

const DEFAULTS = relayTable({}, { key: 'relay', folder: '', files: new Map() });

const idleKeyWarnings = (table: RelayTable): string[] =>
  DEPENDENT_KEYS.filter(([key, needed]) => !table[needed] && !isDeepStrictEqual(table[key], DEFAULTS[key])).map(
    ([key, needed, reason]) => `relay.${key}: it has no effect without relay.${needed}, since ${reason}`,
  );

/** A relay that gives up first hides why the next hop failed, and its client may then send the request again. */
function timeoutWarnings(table: RelayTable, config: Config): string[] {
  const hops = [
    ['timeout', 'target', table.allow && tableOf(config, targetRole)?.timeout],
    ['gateway_timeout', 'gateway', table.gateways && tableOf(config, gatewayRole)?.timeout],
  ] as const;
  return hops.flatMap(([key, hop, time]) =>
    time && time >= table[key]
      ? `relay.${key}: at "${formatDuration(table[key])}" the relay gives up no later than the ${hop} does; make it longer than ${hop}.timeout, which is "${formatDuration(time)}"`
      : [],
  );
}

function rateWarnings({ allow, tls, rate_limit, trusted_proxies }: RelayTable): string[] {
  if (!rate_limit && allow?.includes('*')) {
    return [
      'relay.allow: with "*" and no rate limit, one client can use up the relay for everyone; set relay.rate_limit',
    ];
  }
  if (rate_limit && !tls && trusted_proxies.length === 0) {
    return [
      "relay.rate_limit: behind a proxy all clients count as one; list the proxy's address in relay.trusted_proxies",
    ];
  }
  return [];
}

const EVENTS = { 'relay.forward_failed': 'warn' } as const;

/** These say that the relay refused a request itself. Any other error is a failure of the next hop. */
const OWN_ERRORS = /^(http_request_|proxy_|connection_limit_|destination_ip_prohibited)/;

export const relayRole: Role<RelayTable> = {
  name: 'relay',
  kind: 'http',
  table: relayTable,
  paths: ({ path, allow, gateways = {} }) => [...(allow ? [path] : []), ...Object.keys(gateways)],
  check,
  warnings: (table, config) => [
    ...rateWarnings(table),
    ...idleKeyWarnings(table),
    ...timeoutWarnings(table, config),
    ...(table.gateways ? memoryWarnings(config, 'relay', table.max_message_size) : []),
  ],

  /** A list can change, but turning a protocol on or off takes a restart. */
  isReloadable: (key, running, wanted) =>
    key === 'allow' || key === 'gateways' ? !running?.[key] === !wanted?.[key] : RELOADABLE.includes(key),

  start(first, { config, observer }) {
    const errors = observer.metrics.counter(
      'hpkit_relay_errors_total',
      'Responses that the relay made itself.',
      'error',
    );
    const log = once(() => observer.log.of(EVENTS));
    function onEvent(event: HttpEvent): void {
      observer.onService(event);
      if (event.type !== 'request' || !event.error) return;
      const { kind, error } = event;
      errors.inc({ error });
      if (OWN_ERRORS.test(error)) return;
      const key = kind.startsWith('ohttp') ? 'gateway_timeout' : 'timeout';
      const hint = error === 'http_response_timeout' ? `if the next hop is only slow, raise relay.${key}` : undefined;
      log().writeSparingly('relay.forward_failed', { role: 'relay', kind, error, hint }, `${kind} ${error}`);
    }

    const { path, allow, timeout, gateways, ca, addresses, cors } = first;
    // The relay replaces a connection before a next hop with the same setting would ask it to.
    const maxConnectionAge = Math.ceil((config.limits.connection_age * 2) / 3);
    const transport = new HttpsClient({ ca, addresses, maxConnectionAge });
    const common = { transport, cors, onEvent };
    const limits = { maxMessageLength: first.max_message_size, maxStreamLength: first.max_stream_size };
    const odoh = allow && new OdohRelay({ ...common, path, allow, timeout });
    const ohttp = gateways && new OhttpRelay({ ...common, ...limits, gateways, timeout: first.gateway_timeout });
    const services = [odoh, ohttp].filter((service) => service !== undefined);

    function limitRate(table: RelayTable): void {
      const options = rateLimitOf(table);
      const rateLimit = options ? new RateLimit(options) : undefined;
      for (const service of services) service.useRateLimit(rateLimit);
    }
    limitRate(first);

    let running = first;
    return {
      services,
      reload(next) {
        if (next.allow) odoh?.setAllow(next.allow);
        if (next.gateways) ohttp?.setGateways(next.gateways);
        // These are set only if they changed: `setCa` ends the pooled connections, and a new limit forgets every client.
        if (next.ca !== running.ca) transport.setCa(next.ca);
        if (JSON.stringify(rateLimitOf(next)) !== JSON.stringify(rateLimitOf(running))) limitRate(next);
        running = next;
      },
      close: () => transport.close(),
    };
  },
};
