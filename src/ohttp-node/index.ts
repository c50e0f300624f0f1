/**
 * Oblivious HTTP on Node's sockets: HTTPS with HTTP/2 and HTTP/1.1.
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
export { createClient, type NodeClientOptions } from './create-client.js';
