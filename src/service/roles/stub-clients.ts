// The clients that a [stub] table asks through, in either protocol.

import { isIP } from 'node:net';
import { NodeClient as OdohNodeClient } from '../../dns-roles/client/create-client.js';
import { overOdoh, overOhttp, type StubRoute } from '../../dns-roles/stub/routes.js';
import { readPairs, readTargetUrl, stampOf } from '../../odoh/endpoints.js';
import { readServerUrl } from '../../ohttp/urls.js';
import { NodeClient as OhttpNodeClient } from '../../ohttp-node/create-client.js';
import { checkKey, SettingError } from '../config/values.js';
import type { StubTable } from './stub-table.js';

export interface StubClients {
  readonly route: StubRoute;
  setCa(ca: string | undefined): void;
  close(): void;
}

/** The keys whose change takes new clients. A new `ca` does not, which spares the target a fetch of its configs. */
export const CLIENT_KEYS = [
  'protocol',
  'relay',
  'target',
  'configs',
  'gateway',
  'keys',
  'addresses',
  'refetch',
  'timeout',
] as const;

/** Room for the longest DNS message, and for the most padding that our gateway can be told to add. */
const MAX_OHTTP_MESSAGE = 2 ** 20 + 2 ** 17;

const RELAY_HINT = 'give a URL such as "https://relay.example/proxy", on another server than stub.target';

const ohttpRelays = ({ relay }: StubTable): URL[] =>
  relay.map((url) => readServerUrl(url, 'relay', 'https://relay.example/dns'));

/** RFC 9540 §5: the gateway is at the well-known path of the target's host. */
const gatewayOf = ({ gateway, target }: StubTable): string => gateway ?? readTargetUrl(target[0]).origin;

const joined = (route: StubRoute, clients: readonly (OdohNodeClient | OhttpNodeClient)[]): StubClients => ({
  route,
  setCa(ca) {
    for (const client of clients) client.setCa(ca);
  },
  close() {
    for (const client of clients) client.close();
  },
});

/** Nothing is sent until the route is used. */
export function openClients(table: StubTable): StubClients {
  const { relay, target, configs, keys, ca, addresses, refetch, timeout } = table;
  const common = { ca, addresses, refetch, timeout };
  if (table.protocol === 'odoh') {
    const client = new OdohNodeClient({ ...common, relay, target, ...(configs && { configs }) });
    return joined(overOdoh(client), [client]);
  }
  const keySource = keys ? { keys } : { gateway: gatewayOf(table) };
  const clients = relay.map(
    (url) => new OhttpNodeClient({ ...common, ...keySource, relay: url, maxMessageLength: MAX_OHTTP_MESSAGE }),
  );
  return joined(overOhttp(clients, readTargetUrl(target[0]), timeout), clients);
}

function checkOdoh(table: StubTable): void {
  const foreign = (['gateway', 'keys'] as const).find((key) => table[key]);
  if (foreign)
    throw new SettingError(`stub.${foreign}`, 'it is only for Oblivious HTTP', 'set protocol = "ohttp", or remove it');
  checkKey('stub.relay', RELAY_HINT, () => readPairs(table.relay, table.target));
  checkKey('stub.configs', 'give one file for all targets, or a table with a file for each', () =>
    openClients(table).close(),
  );
}

function checkOhttp(table: StubTable): void {
  const { target, configs, gateway, keys } = table;
  if (configs) throw new SettingError('stub.configs', 'it is only for ODoH', "pin the gateway's keys with stub.keys");
  if (gateway && keys)
    throw new SettingError('stub.gateway', 'pinned keys are never fetched', 'remove it, or stub.keys');
  if (target.length > 1) {
    throw new SettingError('stub.target', "an Oblivious HTTP relay's URL leads to one gateway", 'give one target');
  }
  const hosts = [readTargetUrl(target[0]).host, new URL(gatewayOf(table)).host];
  if (checkKey('stub.relay', RELAY_HINT, () => ohttpRelays(table)).some(({ host }) => hosts.includes(host))) {
    throw new SettingError('stub.relay', 'one server would see both who asks and what is asked', RELAY_HINT);
  }
}

export const checkClients = (table: StubTable): void => (table.protocol === 'odoh' ? checkOdoh : checkOhttp)(table);

/** The host names that the clients have to look up before they can send a query. */
export function hostsToLookUp(table: StubTable): string[] {
  const { relay, target, configs, keys, addresses } = table;
  const urls =
    table.protocol === 'ohttp'
      ? [...ohttpRelays(table), ...(keys ? [] : [new URL(gatewayOf(table))])]
      : readPairs(relay, target).flatMap((pair) => [
          ...(pair.relay && !stampOf(relay[pair.relay.index], 'relay')?.address ? [pair.relay.url] : []),
          ...(configs ? [] : [pair.target]),
        ]);
  const hosts = new Set(urls.map(({ hostname }) => hostname.replace(/^\[|[\].]$/g, '')));
  return [...hosts].filter((host) => !isIP(host) && host !== 'localhost' && !Object.hasOwn(addresses, host));
}
