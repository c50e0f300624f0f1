/**
 * Oblivious DNS over HTTPS (RFC 9230), for every runtime: no one server sees both who asks and what is asked.
 * @module
 */

export type { DnsRecord, RecordData } from '../dns/presentation.js';
export type { RateLimitOptions } from '../http/rate-limit.js';
export type { HttpRelay, HttpRelayOptions } from '../http/relay.js';
export type { HttpEvent, HttpService, HttpServiceOptions } from '../http/service.js';
export {
  type ResponseHead,
  type StreamingRequest,
  type StreamingResponse,
  type Transport,
  TransportError,
  type TransportErrorCode,
  type TransportRequest,
  type TransportResponse,
} from '../http/transport.js';
export { OdohClient, type QueryOptions, type ResolveOptions } from './client.js';
export type { FetchConfigs, OdohClientOptions } from './client-options.js';
export { defaultOdohSuite, encodeConfigs, OdohConfig, parseConfigs } from './configs.js';
export { OdohError, type OdohErrorCode, type OdohHop } from './errors.js';
export {
  type OdohKey,
  type OpenedQuery,
  openQuery,
  openQueryAsync,
  type PaddingOptions,
  queryKeyId,
  type SealedQuery,
  sealQuery,
  sealQueryAsync,
} from './messages.js';
export { OdohRelay, type RelayOptions } from './relay.js';
export type { DataOf, Resolution } from './resolution.js';
export type { OdohService, RequestKind, ServiceEvent, ServiceOptions } from './service.js';
export { OdohTarget, type TargetOptions } from './target.js';
export type { TargetKeys } from './target-keys.js';
