// One GET through the relay, the gateway and its origin: those of them that this node runs.
// The result has the response's status and length, and nothing of its content.

import { formatEndpoint } from '../../../net/endpoint.js';
import { decodeBinaryResponse } from '../../../ohttp/bhttp/decode.js';
import { encodeBinaryRequest } from '../../../ohttp/bhttp/encode.js';
import { WHOLE } from '../../../ohttp/forms.js';
import { KEYS_MEDIA_TYPE, type KeyConfig, parseKeyConfigs } from '../../../ohttp/messages/key-config.js';
import { sealRequestAsync } from '../../../ohttp/messages/whole.js';
import type { ServiceNode } from '../../node.js';
import { gatewayRole } from '../../roles/gateway.js';
import { relayRole } from '../../roles/relay.js';
import { tableOf } from '../../roles/role.js';
import type { Hop } from '../api-types.js';
import { type OwnListener, sendTo } from '../own-listener.js';
import { ApiError } from '../reply.js';
import { type Attempt, fastestOf, fetchKeysAsRelay, leadsTo, listenerOf, measure, sendOk, skipped } from './hops.js';

const attemptOf = (status: number, content: Uint8Array, time: number): Attempt => ({
  time,
  // A 404 shows that the request arrived. A 403 is how a gateway refuses an origin.
  isOk: status < 500 && status !== 403,
  detail: `status ${status}, with ${content.length} bytes`,
});

async function getObliviously(listener: OwnListener, path: string, keys: Uint8Array, url: URL): Promise<Attempt> {
  const request = encodeBinaryRequest({
    method: 'GET',
    scheme: url.protocol.slice(0, -1),
    authority: url.host,
    path: url.pathname + url.search,
    // A gateway with replay protection asks for it: RFC 9458 §6.5.1.
    headers: { date: new Date().toUTCString() },
  });
  const sealed = await sealRequestAsync(parseKeyConfigs(keys)[0] as KeyConfig, request);
  const { body, time } = await sendOk(listener, path, WHOLE.requestHeaders, sealed.message);
  const { status, content } = decodeBinaryResponse(sealed.openResponse(body));
  return attemptOf(status, content, time);
}

/** Only an origin that the gateway lists is ever asked. One that is this node's own target has no URL. */
async function tryOrigin(node: ServiceNode, url: URL): Promise<Hop | undefined> {
  const table = tableOf(node.config, gatewayRole);
  const listed = Object.entries(table?.origins ?? {}).find(([authority]) => authority === url.host)?.[1];
  if (table && listed === undefined) return skipped('origin', url.host, 'gateway.origins does not list it');
  if (listed === undefined || !URL.canParse(listed)) return undefined;
  const { protocol, host, hostname, port, origin } = new URL(listed);
  const tls = protocol === 'https:' ? { ca: table?.ca } : undefined;
  const server = { host: hostname.replace(/[[\]]/g, ''), port: Number(port || (tls ? 443 : 80)), tls };
  // As the gateway does: a server with a certificate is asked by the name in it, and any other by the listed host.
  const headers = { host: tls ? host : url.host };
  async function get(): Promise<Attempt> {
    const { status, body, time } = await sendTo(server, url.pathname + url.search, headers);
    return attemptOf(status, body, time);
  }
  return measure('origin', origin, () => fastestOf(get));
}

async function tryGateway(node: ServiceNode, url: URL, origin: Hop | undefined): Promise<Hop | undefined> {
  const listener = listenerOf(node, gatewayRole);
  const path = tableOf(node.config, gatewayRole)?.path;
  if (!listener || !path) return undefined;
  const get = async (): Promise<Attempt> => {
    const { body: keys } = await sendOk(listener, path, { accept: KEYS_MEDIA_TYPE });
    return getObliviously(listener, path, keys, url);
  };
  return measure('gateway', formatEndpoint(listener), () => fastestOf(get), origin);
}

/** By the route to this node's own gateway if there is one, and otherwise by the first route. */
async function tryRelay(node: ServiceNode, url: URL, gateway: Hop | undefined): Promise<Hop | undefined> {
  const listener = listenerOf(node, relayRole);
  const table = tableOf(node.config, relayRole);
  const routes = Object.entries(table?.gateways ?? {}).map(([path, to]) => ({ path, to: new URL(to) }));
  const own = routes.find(({ to }) => leadsTo(node, gatewayRole, to));
  const route = own ?? routes[0];
  if (!listener || !table || !route) return undefined;
  const get = async (): Promise<Attempt> => {
    const keys = await fetchKeysAsRelay(table, route.to, KEYS_MEDIA_TYPE);
    return fastestOf(() => getObliviously(listener, route.path, keys, url));
  };
  return measure('relay', formatEndpoint(listener) + route.path, get, own && gateway);
}

export async function tryOhttp(node: ServiceNode, url: URL): Promise<Hop[]> {
  const origin = await tryOrigin(node, url);
  const gateway = await tryGateway(node, url, origin);
  const hops = [await tryRelay(node, url, gateway), gateway, origin].filter((hop) => hop !== undefined);
  if (hops.length === 0) throw new ApiError(422, 'this node runs no gateway, and its relay has no route to one');
  return hops;
}
