/**
 * Oblivious DNS over HTTPS (RFC 9230), for every runtime: no one server sees both who asks and what is asked.
 * @module
 */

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
