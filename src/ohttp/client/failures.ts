// What a client makes of a request that went wrong: which kind of failure it is, and at which hop.

import { HpkeError } from '../../base/errors.js';
import { attribute, explanationOf, failureCode, type RelayIdentity } from '../../http/failures.js';
import { TransportError, type TransportResponse } from '../../http/transport.js';
import { OhttpError, type OhttpHop } from '../errors.js';
import { KEY_PROBLEM, problemTypeOf } from '../problems.js';

/** An error of hpkit stays as it is. Any other comes from a transport, or from the caller's own way to fetch keys. */
export function requestFailure(error: unknown, hop: OhttpHop, doing = `reach the ${hop}`): Error {
  if (error instanceof OhttpError || error instanceof HpkeError) return error;
  const type = error instanceof TransportError ? error.code : '';
  const message = `could not ${doing}: ${(error as Partial<Error> | undefined)?.message ?? 'the request failed'}`;
  return new OhttpError(type === 'http_response_body_size' ? 'TOO_LARGE' : failureCode(type), message, {
    hop,
    cause: error,
  });
}

/** For a response that does not decrypt or parse. `hop` is the server that is most likely to have caused it. */
export function responseFailure(error: unknown, hop: OhttpHop): Error {
  if (!(error instanceof OhttpError)) return requestFailure(error, 'relay', 'read the response from the relay');
  if (error.code !== 'INVALID_MESSAGE' && error.code !== 'TOO_LARGE') return error;
  const code = error.code === 'TOO_LARGE' ? error.code : 'BAD_RESPONSE';
  return error.hop
    ? error
    : new OhttpError(code, `the ${hop}'s response is invalid: ${error.message}`, { hop, cause: error });
}

export function statusFailure(response: TransportResponse, hop: OhttpHop, what = ''): OhttpError {
  const { status } = response;
  return new OhttpError('HTTP_STATUS', `the ${hop} answered ${what}with status ${status}${explanationOf(response)}`, {
    hop,
    status,
  });
}

/** Gateways differ in how they refuse a key, and many send no problem type. */
const KEY_REFUSALS = [400, 401, 422];

/** For a response that is not sealed. Nothing in it is authenticated, so a relay could have made it all up. */
export function plainFailure(response: TransportResponse, relay: RelayIdentity): OhttpError {
  const { status } = response;
  const { from, proxyError } = attribute(response, relay);
  if (from === 'next hop' && proxyError) {
    return new OhttpError(failureCode(proxyError), `the relay got no answer from the gateway: ${proxyError}`, {
      hop: 'gateway',
      status,
    });
  }
  if (from !== 'relay' && (KEY_REFUSALS.includes(status) || problemTypeOf(response.body) === KEY_PROBLEM)) {
    const message = `the gateway does not accept the key: it answered with status ${status}${explanationOf(response)}`;
    return new OhttpError('UNKNOWN_KEY', message, { hop: 'gateway', status });
  }
  return statusFailure(response, from === 'next hop' ? 'gateway' : 'relay');
}
