/**
 * Oblivious DoH on Node's sockets: HTTPS with HTTP/2 and HTTP/1.1, and DNS over UDP and TCP.
 * @module
 */

export type { Endpoint } from '../net/endpoint.js';
export { HttpsClient, type HttpsClientOptions } from '../net/https-client/client.js';
export {
  type HttpListenerLimits,
  type HttpsListener,
  type HttpsListenerOptions,
  listenHttps,
  type PlainListenerOptions,
} from '../net/https-server/listener.js';
export type { Listener, ListenerEvent, ListenerOptions } from '../net/listener.js';
export type { ServerCertificate } from '../net/tls-files.js';
export { createClient, type NodeClientOptions } from './client/create-client.js';
export { type DiscoveredTarget, type DiscoverOptions, discoverTarget } from './client/discover.js';
export type { DiscoveryEvent } from './discovery/events.js';
export {
  type Discovery,
  type DiscoveryNodeOptions,
  type DiscoveryOptions,
  listenDiscovery,
  type MemberStatus,
} from './discovery/index.js';
export type {
  DiscoveryDatacenter,
  DiscoveryDefaults,
  DiscoveryMember,
  DiscoveryName,
  DiscoveryNodeSettings,
  DiscoverySettings,
  ProberChoice,
} from './discovery/options.js';
export type { BalancingMethod } from './discovery/pool.js';
export type { DiscoveryKeys } from './discovery/published-keys.js';
export type {
  DatacenterStatus,
  DiscoveryStatus,
  Enablement,
  NameStatus,
  PoolMemberStatus,
} from './discovery/status.js';
export type { DiscoverySubject } from './discovery/subjects.js';
export { listenStub, type OhttpStubOptions, type StubEvent, type StubOptions } from './stub/index.js';
export type { StubQueryEvent } from './stub/resolver.js';
export { type UpstreamEvent, Upstreams, type UpstreamsOptions } from './upstreams/index.js';
