// The keys of [stub], each checked by itself. docs/reference/stub.md describes them.

import { isPlainObject } from '../../base/arguments.js';
import { readSuffix } from '../../dns-roles/stub/forwarders.js';
import { DEFAULT_CACHE_SIZE } from '../../dns-roles/stub/index.js';
import { readUpstream } from '../../dns-roles/upstreams/server.js';
import { encodeConfigs } from '../../odoh/configs.js';
import { readTargetUrl } from '../../odoh/endpoints.js';
import { encodeKeyConfigs } from '../../ohttp/messages/key-config.js';
import { parseSavedKeys } from '../../ohttp/messages/saved-keys.js';
import { readGatewayUrl } from '../../ohttp/urls.js';
import { configsIn } from '../config/configs-file.js';
import { addresses, certificates, listen, timeout } from '../config/network-values.js';
import {
  checkedText,
  fileContent,
  flag,
  listOf,
  mapOf,
  oneOf,
  optional,
  type Setting,
  size,
  table,
  textSetting,
  withDefault,
} from '../config/values.js';

const RELAY_WANTED = 'a URL such as "https://relay.example/proxy", a template or a stamp';
const TARGET_WANTED = 'a URL such as "https://target.example/dns-query", or a stamp';

const target = checkedText(TARGET_WANTED, readTargetUrl);

const configsFile = fileContent("a file with the target's configs", (bytes, path) =>
  encodeConfigs(configsIn(bytes, path)),
);
const configsByTarget = mapOf(target, configsFile, 'a file for each target');
const configs: Setting<Uint8Array | Record<string, Uint8Array>> = (input, place) =>
  (isPlainObject(input) ? configsByTarget : configsFile)(input, place);

const server = textSetting(
  'a server such as "192.168.1.1"; a suffix with a dot in it goes in quotation marks, as in { "home.arpa" = ["192.168.1.1"] }',
  readUpstream,
);

const forward = mapOf(
  checkedText('a table such as { lan = ["192.168.1.1"] }', readSuffix),
  listOf(server, 'the servers of that suffix, such as ["192.168.1.1"]'),
  'a table such as { lan = ["192.168.1.1"] }',
);

export const stubTable = table({
  listen: listen(5300),
  protocol: withDefault(oneOf(['odoh', 'ohttp']), 'odoh'),
  relay: listOf(textSetting(RELAY_WANTED, String), RELAY_WANTED),
  target: listOf(target, TARGET_WANTED),
  configs: optional(configs),
  gateway: optional(checkedText('a URL such as "https://target.example"', (url) => readGatewayUrl(url, 'gateway'))),
  keys: optional(fileContent("a file with the gateway's keys", (bytes) => encodeKeyConfigs(parseSavedKeys(bytes)))),
  ca: optional(certificates),
  addresses: withDefault(addresses, {}),
  refetch: withDefault(flag, true),
  timeout: withDefault(timeout, '10s'),
  forward: withDefault(forward, {}),
  local_names: withDefault(flag, true),
  cache_size: withDefault(size(0, 1 << 30), DEFAULT_CACHE_SIZE),
});

export type StubTable = ReturnType<typeof stubTable>;
