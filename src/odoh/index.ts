/**
 * Oblivious DNS over HTTPS (RFC 9230), for every runtime: no one server sees both who asks and what is asked.
 * @module
 */

export type { DnsRecord, RecordData } from '../dns/presentation.js';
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
export type { Resolution } from './resolution.js';
export type { OdohService, ServiceEvent, ServiceOptions } from './service.js';
export { OdohTarget, type TargetOptions } from './target.js';
export type { TargetKeys } from './target-keys.js';
export {
  type Transport,
  TransportError,
  type TransportErrorCode,
  type TransportRequest,
  type TransportResponse,
} from './transport.js';
