// One DNS query through the stub, the relay, the target and its upstream: those of them that this node runs.

import { type DnsMessage, type DnsQuery, RCODE, readMessage, readQuery } from '../../../dns/message.js';
import { decodeRecords } from '../../../dns/presentation.js';
import { buildQuery, rcodeName } from '../../../dns/records.js';
import { type UpstreamEvent, Upstreams } from '../../../dns-roles/upstreams/index.js';
import { exchangeDns } from '../../../net/dns/exchange.js';
import { type Endpoint, formatEndpoint } from '../../../net/endpoint.js';
import { CONFIGS_PATH, type OdohConfig, parseConfigs } from '../../../odoh/configs.js';
import { ODOH_MEDIA_TYPE, sealQueryAsync } from '../../../odoh/messages.js';
import type { ServiceNode } from '../../node.js';
import { discoveryRole } from '../../roles/discovery.js';
import { relayRole } from '../../roles/relay.js';
import { tableOf } from '../../roles/role.js';
import { stubRole } from '../../roles/stub.js';
import { targetRole } from '../../roles/target.js';
import type { Hop } from '../api-types.js';
import { canonicalName } from '../editing/entries.js';
import type { OwnListener } from '../own-listener.js';
import { ApiError } from '../reply.js';
import { discoveryStatus } from '../views/discovery.js';
import { type Attempt, fastestOf, fetchKeysAsRelay, leadsTo, listenerOf, measure, sendOk, skipped } from './hops.js';

const TIMEOUT = 12_000;

const queryFor = (name: string, type: string) => readQuery(buildQuery(name, type)) as DnsQuery;

function attemptOf(reply: DnsMessage | undefined, time: number): Attempt {
  if (!reply) throw new Error('its answer is no DNS message');
  const records = decodeRecords(reply).answers.map(({ name, ttl, type, text }) => `${name} ${ttl} ${type} ${text}`);
  return {
    time,
    isOk: reply.rcode === RCODE.NOERROR || reply.rcode === RCODE.NXDOMAIN,
    detail: `${rcodeName(reply.rcode)}, with ${records.length} record${records.length === 1 ? '' : 's'}`,
    records,
  };
}

async function askPlainly(server: Endpoint, query: DnsQuery): Promise<Attempt> {
  const start = performance.now();
  return attemptOf(await exchangeDns(server, query, { timeout: TIMEOUT }), performance.now() - start);
}

async function askObliviously(
  listener: OwnListener,
  path: string,
  configs: Uint8Array,
  query: DnsQuery,
): Promise<Attempt> {
  const sealed = await sealQueryAsync(parseConfigs(configs)[0] as OdohConfig, query.bytes);
  const headers = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };
  const { body, time } = await sendOk(listener, path, headers, sealed.message);
  return attemptOf(readMessage(sealed.openResponse(body)), time);
}

async function askUpstream(server: string, timeout: number | undefined, query: DnsQuery): Promise<Attempt> {
  const outcomes = new Set<string>();
  const onEvent = (event: UpstreamEvent): unknown => event.type === 'upstream-query' && outcomes.add(event.outcome);
  const upstream = new Upstreams({ servers: [server], timeout, onEvent });
  async function ask(): Promise<Attempt> {
    outcomes.clear();
    const start = performance.now();
    const reply = await upstream.resolve(query.bytes);
    // Otherwise the reply is a SERVFAIL that `resolve` has made up.
    if (outcomes.has('answered') || outcomes.has('declined'))
      return attemptOf(readMessage(reply), performance.now() - start);
    throw new Error(outcomes.has('timeout') ? 'it did not answer in time' : 'it cannot be reached');
  }
  return fastestOf(ask).finally(() => upstream.close());
}

/** In failover order, up to the first that answers. */
async function tryUpstreams(node: ServiceNode, query: DnsQuery): Promise<Hop[]> {
  const { upstreams = [], timeout } = tableOf(node.config, targetRole) ?? {};
  const hops: Hop[] = [];
  for (const server of upstreams) {
    hops.push(await measure('upstream', server, () => askUpstream(server, timeout, query)));
    if (hops.at(-1)?.outcome === 'ok') break;
  }
  return hops;
}

async function tryTarget(node: ServiceNode, query: DnsQuery, upstream: Hop | undefined): Promise<Hop | undefined> {
  const listener = listenerOf(node, targetRole);
  const table = tableOf(node.config, targetRole);
  if (!listener || !table) return undefined;
  const ask = async () => askObliviously(listener, table.path, (await sendOk(listener, CONFIGS_PATH)).body, query);
  return measure('target', formatEndpoint(listener), () => fastestOf(ask), upstream);
}

/** Through the relay to this node's own target if that is allowed, and otherwise to the first that is. */
async function tryRelay(node: ServiceNode, query: DnsQuery, target: Hop | undefined): Promise<Hop | undefined> {
  const listener = listenerOf(node, relayRole);
  const table = tableOf(node.config, relayRole);
  if (!listener || !table?.allow?.length) return undefined;
  const address = formatEndpoint(listener);
  const named = table.allow.filter((host) => host !== '*').map((host) => new URL(CONFIGS_PATH, `https://${host}`));
  const own = named.find((url) => leadsTo(node, targetRole, url));
  const url = own ?? named[0];
  if (!url) return skipped('relay', address, 'relay.allow names no target to send the query to');

  const ask = async (): Promise<Attempt> => {
    const configs = await fetchKeysAsRelay(table, url, '*/*');
    // A target with our keys is of this service, even behind a proxy, and so has our path.
    const { publicKey } = parseConfigs(configs)[0] as OdohConfig;
    const isOurs = node.keyring?.current.some((key) => key.publicKey.equals(publicKey));
    const targetpath = (isOurs && tableOf(node.config, targetRole)?.path) || '/dns-query';
    const path = `${table.path}?${new URLSearchParams({ targethost: url.host, targetpath })}`;
    const attempt = await fastestOf(() => askObliviously(listener, path, configs, query));
    return { ...attempt, detail: `${attempt.detail}, from ${url.host}` };
  };
  return measure('relay', address, ask, own && target);
}

/** The stub is asked once, since it would answer a second query from its cache. */
async function tryStub(node: ServiceNode, query: DnsQuery): Promise<Hop | undefined> {
  const listener = listenerOf(node, stubRole);
  if (!listener) return undefined;
  return measure('stub', formatEndpoint(listener), async () => {
    const attempt = await askPlainly(listener, query);
    return attempt.isOk ? { ...attempt, detail: `${attempt.detail}, perhaps from its cache` } : attempt;
  });
}

/** Discovery gets the query itself if that is for one of its names. Otherwise it is asked what a client asks first. */
async function tryDiscovery(node: ServiceNode, name: string, query: DnsQuery): Promise<Hop | undefined> {
  const listener = listenerOf(node, discoveryRole);
  const names = discoveryStatus(node)?.names.map((each) => each.name) ?? [];
  const [first] = names;
  if (!listener || first === undefined) return undefined;
  const isItsName = names.some((each) => `.${canonicalName('pool', name)}`.endsWith(`.${each}`));
  return measure('discovery', formatEndpoint(listener), async () => {
    const attempt = await fastestOf(() => askPlainly(listener, isItsName ? query : queryFor(first, 'HTTPS')));
    return isItsName ? attempt : { ...attempt, detail: `${attempt.detail}, for the targets of ${first}`, records: [] };
  });
}

export async function tryDns(node: ServiceNode, name: string, type: string): Promise<Hop[]> {
  const query = queryFor(name, type);
  const upstreams = await tryUpstreams(node, query);
  const target = await tryTarget(node, query, upstreams.at(-1));
  const relay = await tryRelay(node, query, target);
  const stub = await tryStub(node, query);
  const discovery = await tryDiscovery(node, name, query);
  const hops = [discovery, stub, relay, target, ...upstreams].filter((hop) => hop !== undefined);
  if (hops.length === 0) throw new ApiError(422, 'this node runs no role that answers DNS queries');
  return hops;
}
