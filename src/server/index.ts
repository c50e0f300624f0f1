/**
 * Oblivious DoH on Node's sockets: HTTPS with HTTP/2 and HTTP/1.1, and DNS over UDP and TCP.
 * @module
 */

export { createClient, type NodeClientOptions } from './client.js';
export { type DiscoveredTarget, type DiscoverOptions, discoverTarget } from './discover.js';
export type { DiscoveryKeys } from './discovery/directory.js';
export {
  type Discovery,
  type DiscoveryEvent,
  type DiscoveryOptions,
  listenDiscovery,
  type MemberStatus,
} from './discovery/index.js';
export type { BalancingMethod } from './discovery/pool.js';
export type { DiscoveryMember, DiscoverySettings } from './discovery/settings.js';
export type { Endpoint } from './endpoint.js';
export { HttpsClient, type HttpsClientOptions } from './https-client.js';
export { type HttpsListener, type HttpsListenerOptions, listenHttps } from './https-listener.js';
export type { Listener, ListenerEvent, ListenerOptions } from './listener.js';
export type { ServerCertificate } from './pem.js';
export { listenStub, type StubEvent, type StubOptions } from './stub.js';
export { type UpstreamEvent, Upstreams, type UpstreamsOptions } from './upstreams.js';
