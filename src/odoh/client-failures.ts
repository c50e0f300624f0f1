// The error that a client gives for a request that went wrong.

import { attribute, explanationOf, failureCode, type RelayIdentity } from '../http/failures.js';
import { TransportError, type TransportResponse } from '../http/transport.js';
import { OdohError, type OdohHop } from './errors.js';

/** An `OdohError` stays as it is. Any other comes from a transport, or from the caller's own way to fetch. */
export function requestFailure(error: unknown, hop: OdohHop, doing = `reach the ${hop}`): OdohError {
  if (error instanceof OdohError) return error;
  const message = `could not ${doing}: ${error instanceof Error ? error.message : 'the request failed'}`;
  return new OdohError(failureCode(error instanceof TransportError ? error.code : ''), message, { hop, cause: error });
}

export function statusFailure(response: TransportResponse, hop: OdohHop, what = ''): OdohError {
  const { status } = response;
  const message = `the ${hop} answered ${what}with status ${status}${explanationOf(response)}`;
  return new OdohError('HTTP_STATUS', message, { hop, status });
}

/** For a response to a query that has no success status. A 401 that no relay claims is the target's (RFC 9230 §4.3). */
export function queryFailure(response: TransportResponse, relay: RelayIdentity | undefined): OdohError {
  const { status } = response;
  const { from = status === 401 ? 'next hop' : 'relay', proxyError } = relay ? attribute(response, relay) : {};
  const hop = relay && from === 'relay' ? 'relay' : 'target';
  if (hop === 'target' && proxyError) {
    const message = `the relay got no answer from the target: ${proxyError}`;
    return new OdohError(failureCode(proxyError), message, { hop, status });
  }
  return hop === 'target' && status === 401 ? unknownKey(status) : statusFailure(response, hop);
}

export const unknownKey = (status: number): OdohError =>
  new OdohError('UNKNOWN_KEY', 'the target does not accept the key of its config', { hop: 'target', status });
