/**
 * Oblivious HTTP (RFC 9458), whole and chunked, for every runtime: no one server sees both who asks and what is asked.
 * @module
 */

export type { RateLimitOptions } from '../http/rate-limit.js';
export type { HttpRelay, HttpRelayOptions } from '../http/relay.js';
export type { HttpService, HttpServiceOptions } from '../http/service.js';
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
export { decodeBinaryRequest, decodeBinaryResponse } from './bhttp/decode.js';
export {
  type BinaryMessageInit,
  type BinaryRequestInit,
  type BinaryResponseInit,
  type EncodeOptions,
  encodeBinaryRequest,
  encodeBinaryResponse,
  type FieldsInit,
} from './bhttp/encode.js';
export { fromRequest, fromResponse, toRequest, toResponse } from './bhttp/fetch.js';
export type { BinaryRequest, BinaryResponse, Field, InformationalResponse } from './bhttp/message.js';
export { OhttpClient, type SendOptions } from './client/client.js';
export type { OhttpRequestInit } from './client/fetch.js';
export type { FetchKeys, OhttpClientOptions } from './client/options.js';
export { OhttpError, type OhttpErrorCode, type OhttpHop } from './errors.js';
export type { OhttpEvent } from './events.js';
export { type GatewayOptions, OhttpGateway } from './gateway/gateway.js';
export type { GatewayKey, GatewayKeys } from './gateway/keys.js';
export type { ReplayOptions, ReplayVerdict } from './gateway/replay.js';
export type { MessageLimits } from './limits.js';
export {
  type OpenedChunkedRequest,
  openChunkedRequest,
  type SealedChunkedRequest,
  sealChunkedRequest,
} from './messages/chunked.js';
export type { OhttpKey, OpenRequestOptions, SealRequestOptions } from './messages/encapsulation.js';
export { encodeKeyConfigs, KeyConfig, parseKeyConfigs } from './messages/key-config.js';
export {
  type OpenedRequest,
  openRequest,
  openRequestAsync,
  type SealedRequest,
  sealRequest,
  sealRequestAsync,
} from './messages/whole.js';
export { OhttpRelay, type OhttpRelayOptions } from './relay.js';
export type { ByteSource } from './streams.js';
