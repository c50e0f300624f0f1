// The error that a client gives for a request that went wrong.

import {
  attribute,
  detailsOf,
  explanationOf,
  failureCode,
  type RelayIdentity,
  SENDER_UNKNOWN,
} from '../http/failures.js';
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
  return new OdohError('HTTP_STATUS', message, { hop, ...detailsOf(response) });
}

/** For a response to a query that has no success status. A 401 that no relay claims may be the target's (RFC 9230 §4.3). */
export function queryFailure(response: TransportResponse, relay: RelayIdentity | undefined): OdohError {
  const { from, proxyError } = relay ? attribute(response, relay) : { from: 'next hop', proxyError: undefined };
  if (from === 'next hop' && proxyError) {
    const message = `the relay got no answer from the target: ${proxyError}`;
    return new OdohError(failureCode(proxyError), message, { hop: 'target', ...detailsOf(response) });
  }
  if (response.status !== 401 || from === 'relay')
    return statusFailure(response, from === 'next hop' ? 'target' : 'relay');
  const answered = `answered with status 401${explanationOf(response)}`;
  const message = from
    ? `the target ${answered}; either it does not accept the key of its config, or it wants credentials`
    : `the relay ${answered} (${SENDER_UNKNOWN}); either a server wants credentials, or the target does not accept the key of its config`;
  return new OdohError('UNKNOWN_KEY', message, { hop: 'target', ...detailsOf(response) });
}

/** Some targets answer an unknown key with status 200 and no body. */
export function emptyAnswer(hop: OdohHop): OdohError {
  const message = `the ${hop} answered with status 200 and no body, which may mean that the target does not accept the key of its config`;
  return new OdohError('UNKNOWN_KEY', message, { hop: 'target', status: 200 });
}
