// The tables of the configuration, each checked by itself. docs/configuration.md describes every key.

import { isIP } from 'node:net';
import type * as v from 'valibot';
import { isPlainObject } from '../../base/arguments.js';
import { encodeName } from '../../dns/names.js';
import { AllowList } from '../../odoh/allow-list.js';
import { encodeConfigs } from '../../odoh/configs.js';
import { Cors } from '../../odoh/cors.js';
import { readTargetUrl } from '../../odoh/endpoints.js';
import { BALANCING_METHODS } from '../../server/discovery/pool.js';
import {
  MAX_PERIOD,
  MAX_WEIGHT,
  readHostName,
  readMemberAddress,
  readParams,
} from '../../server/discovery/settings.js';
import { type Endpoint, formatEndpoint, parseEndpoint } from '../../server/endpoint.js';
import { readCertificates } from '../../server/pem.js';
import { CliError, reasonOf } from '../errors.js';
import { configsIn } from '../odoh/configs-file.js';
import { readSmallFile } from './config-file.js';
import { keysTable } from './config-keys.js';
import {
  duration,
  flag,
  integer,
  listOf,
  oneOf,
  optional,
  required,
  resolvePath,
  type Setting,
  setting,
  table,
  textSetting,
  withDefault,
} from './config-values.js';
import { LOG_LEVELS } from './log.js';

const HOUR = 3_600_000;

/** Text that `check` does not throw for. */
const checkedText = (wanted: string, check: (text: string) => unknown): Setting<string> =>
  textSetting(wanted, (text) => {
    check(text);
    return text;
  });

/** A port alone, or with "localhost", is on loopback: nothing is public unless its address says so. */
const listen = (port: number) =>
  withDefault(
    setting<Endpoint>(`an IP address and a port, such as "127.0.0.1:${port}" or "[::]:${port}"`, (input) => {
      if (typeof input !== 'string' && typeof input !== 'number') return undefined;
      const text = String(input).trim();
      return parseEndpoint(text.replace(/^(?:(?:localhost)?:)?(?=\d+$)/i, '127.0.0.1:'), port);
    }),
    port,
  );

/** The content of the file that the setting names. */
const fileContent = <Value>(
  folder: string,
  wanted: string,
  read: (bytes: Uint8Array, path: string) => Value,
): Setting<Value> =>
  textSetting(`the path of ${wanted}, absolute or relative to the configuration`, (text) => {
    // Neither a path nor something to quote back.
    if (text.includes('-----BEGIN')) throw new Error('it holds PEM, and not the path of a file');
    const path = resolvePath(folder, text);
    try {
      return read(readSmallFile(path), path);
    } catch (cause) {
      // A CliError names the file already.
      throw cause instanceof CliError ? cause : new Error(`cannot use ${path}: ${reasonOf(cause)}`, { cause });
    }
  });

const certificates = (folder: string): Setting<string> =>
  fileContent(folder, 'a file of PEM certificates', (bytes) => readCertificates(bytes, 'the file').join('\n'));

const timeout = duration(1, HOUR);
const hostName = textSetting('a host name such as "odoh.example"', (text) => readHostName(text));
const label = textSetting('a name such as "east"', (text) => (/^[^\p{C}]{1,64}$/u.test(text) ? text : undefined));

const origins = listOf(
  checkedText('an origin such as "https://app.example", or "*"', (origin) => new Cors([origin])),
  'a list of origins',
  0,
);

const addresses = setting('a table such as { "target.example" = ["192.0.2.1"] }', (input) => {
  if (!isPlainObject(input)) return undefined;
  const entries = Object.entries(input).map(([host, value]): [string, string[]] => {
    const list: unknown[] = [value].flat();
    if (list.length === 0 || !list.every((address) => typeof address === 'string' && isIP(address))) {
      throw new Error('each host name goes in quotation marks, and has IP addresses with no port');
    }
    return [readHostName(host, 'each key'), list as string[]];
  });
  return Object.fromEntries(entries);
});

const upstream = textSetting('an IP address and perhaps a port, such as "127.0.0.1:53" or "[::1]:53"', (text) => {
  const endpoint = parseEndpoint(text, 53);
  return endpoint.port === 0 ? undefined : formatEndpoint(endpoint);
});

const targetTable = table({
  listen: listen(8443),
  upstreams: required(listOf(upstream, 'a list of resolvers, such as ["127.0.0.1:53"]')),
  timeout: withDefault(timeout, '4s'),
  doh: withDefault(flag, true),
  cors: withDefault(origins, []),
});

const allowed = checkedText(
  'a host and perhaps a port, such as "target.example", or "*"',
  (host) => new AllowList([host]),
);

const relayTable = (folder: string) =>
  table({
    listen: listen(8444),
    allow: required(listOf(allowed, 'the targets to serve, such as ["target.example"]')),
    ca: optional(certificates(folder)),
    addresses: withDefault(addresses, {}),
    timeout: withDefault(timeout, '5s'),
    cors: withDefault(origins, []),
  });

const stubTable = (folder: string) =>
  table({
    listen: listen(5300),
    relay: required(textSetting('a URL such as "https://relay.example/proxy", a template or a stamp', String)),
    target: required(checkedText('a URL such as "https://target.example/dns-query", or a stamp', readTargetUrl)),
    ca: optional(certificates(folder)),
    addresses: withDefault(addresses, {}),
    configs: optional(
      fileContent(folder, "a file with the target's configs", (bytes, path) => encodeConfigs(configsIn(bytes, path))),
    ),
    refetch: withDefault(flag, true),
    timeout: withDefault(timeout, '10s'),
    cache_size: optional(integer(0, 1 << 30)),
  });

const member = table({
  address: required(
    textSetting('an IP address and a port, such as "192.0.2.1:443"', (text) => readMemberAddress(text).address),
  ),
  datacenter: optional(label),
  weight: withDefault(integer(1, MAX_WEIGHT), 1),
  enabled: withDefault(flag, true),
});

const discoveryTable = (folder: string) =>
  table({
    listen: listen(5301),
    name: required(hostName),
    method: withDefault(oneOf(BALANCING_METHODS), 'round-robin'),
    members: required(listOf(member, 'at least one [[discovery.members]] table, with an address')),
    disabled_datacenters: withDefault(listOf(label, 'a list of names', 0), []),
    ttl: withDefault(duration(0, MAX_PERIOD), '30s'),
    nameservers: withDefault(listOf(hostName, 'a list of host names', 0), []),
    params: optional(checkedText('parameters as a zone file has them, such as "alpn=h3,h2"', readParams)),
    ca: optional(certificates(folder)),
    probe_host: optional(hostName),
    probe_name: withDefault(checkedText('a domain name such as "example.com"', encodeName), 'localhost'),
    probe_interval: withDefault(duration(10, MAX_PERIOD), '5s'),
    probe_timeout: withDefault(timeout, '2s'),
  });

const limitsTable = table({
  connections: withDefault(integer(1, 1_000_000), 4096),
  requests: withDefault(integer(1, 1_000_000), 1024),
  request_timeout: withDefault(timeout, '10s'),
  idle_timeout: withDefault(timeout, '2m'),
  drain_timeout: withDefault(timeout, '10s'),
});

/** `folder` holds the configuration. */
export const configTables = (folder: string) =>
  table({
    workers: withDefault(integer(1, 256), 1),
    tls: optional(
      table({
        cert: required(certificates(folder)),
        key: required(fileContent(folder, "the certificate's private key", (bytes) => bytes)),
      }),
    ),
    keys: optional(keysTable(folder)),
    target: optional(targetTable),
    relay: optional(relayTable(folder)),
    stub: optional(stubTable(folder)),
    discovery: optional(discoveryTable(folder)),
    admin: optional(table({ listen: listen(9090) })),
    limits: withDefault(limitsTable, {}),
    log: withDefault(table({ level: withDefault(oneOf(LOG_LEVELS), 'info') }), {}),
  });

export type Tables = v.InferOutput<ReturnType<typeof configTables>>;
