// What a client makes of a request that went wrong: which kind of failure it is, and at which hop.

import { HpkeError } from '../../base/errors.js';
import {
  attribute,
  detailsOf,
  explanationOf,
  failureCode,
  type RelayIdentity,
  SENDER_UNKNOWN,
} from '../../http/failures.js';
import { CutResponse, TransportError, type TransportResponse } from '../../http/transport.js';
import { hasCode, OhttpError, type OhttpErrorCode, type OhttpHop } from '../errors.js';
import { KEY_PROBLEM, problemTypeOf } from '../problems.js';

/** An error of hpkit stays as it is. Any other comes from a transport, or from the caller's own way to fetch keys. */
export function requestFailure(error: unknown, hop: OhttpHop, doing = `reach the ${hop}`): Error {
  if (error instanceof OhttpError || error instanceof HpkeError) return error;
  if (error instanceof CutResponse) {
    return new OhttpError('BAD_RESPONSE', `the ${hop}'s response was cut short`, { hop, cause: error });
  }
  const type = error instanceof TransportError ? error.code : '';
  const message = `could not ${doing}: ${(error as Partial<Error> | undefined)?.message ?? 'the request failed'}`;
  return new OhttpError(type === 'http_response_body_size' ? 'TOO_LARGE' : failureCode(type), message, {
    hop,
    cause: error,
  });
}

/** For a response that does not decrypt or parse. `hop` is the server that is most likely to have caused it. */
export function responseFailure(error: unknown, hop: OhttpHop): Error {
  if (!(error instanceof OhttpError)) return requestFailure(error, 'relay', 'read the rest of the response');
  if (error.code !== 'INVALID_MESSAGE' && error.code !== 'TOO_LARGE') return error;
  const code = error.code === 'TOO_LARGE' ? error.code : 'BAD_RESPONSE';
  return error.hop
    ? error
    : new OhttpError(code, `the ${hop}'s response is invalid: ${error.message}`, { hop, cause: error });
}

/** The failures of a transport that are the client's own limits. */
const OWN_LIMITS = ['http_response_timeout', 'http_response_body_size'];

/**
 * For a chunked response that fails after it has begun. A gateway can report an origin's failure only by cutting the
 * response, and the client cannot tell that from any other cut. `hasEnded` is whether the outer body ended in order.
 */
export function streamFailure(error: unknown, hasEnded: boolean): Error {
  const type = error instanceof TransportError ? error.code : '';
  const isCut =
    error instanceof OhttpError ? hasEnded && hasCode(error, 'INVALID_MESSAGE') : !OWN_LIMITS.includes(type);
  if (!isCut) return responseFailure(error, 'relay');
  const message = 'the response was cut short: the origin, the gateway, the relay or a connection may have failed';
  return new OhttpError('BAD_RESPONSE', message, { hop: 'relay', cause: error });
}

const answered = (response: TransportResponse, hop: OhttpHop, what = ''): string =>
  `the ${hop} answered ${what}with status ${response.status}${explanationOf(response)}`;

export const statusFailure = (response: TransportResponse, hop: OhttpHop, what: string): OhttpError =>
  new OhttpError('HTTP_STATUS', answered(response, hop, what), { hop, ...detailsOf(response) });

/** Gateways differ in how they refuse a key, and many send no problem type. */
const KEY_REFUSALS = [400, 401, 422];

/** How a message starts when the response itself says that the key is the cause. */
export const KEY_REFUSED = 'the gateway does not accept the key';

/** Cloudflare's gateway answers a chunked request with a bare 400, and others with 415. */
export const mayLackChunks = (status: number | undefined): boolean => status === 400 || status === 415;

/** For a response that is not sealed. Nothing in it is authenticated, so a relay could have made it all up. */
export function plainFailure(response: TransportResponse, relay: RelayIdentity, isChunked: boolean): OhttpError {
  const { status } = response;
  const { from, proxyError } = attribute(response, relay);
  const failure = (code: OhttpErrorCode, hop: OhttpHop, message: string): OhttpError =>
    new OhttpError(code, message, { hop, ...detailsOf(response) });
  if (from === 'next hop' && proxyError) {
    return failure(failureCode(proxyError), 'gateway', `the relay got no answer from the gateway: ${proxyError}`);
  }
  if (from !== 'relay' && problemTypeOf(response.body) === KEY_PROBLEM) {
    return failure('UNKNOWN_KEY', 'gateway', `${KEY_REFUSED}: it answered with status ${status}`);
  }
  const sender = from === 'next hop' ? 'gateway' : 'relay';
  const mayBeKey = from !== 'relay' && KEY_REFUSALS.includes(status);
  const suspect = from ? 'it' : 'a server';
  const causes = [
    status === 401 && `${suspect} may want credentials`,
    isChunked && mayLackChunks(status) && `${suspect} may not support chunked messages`,
    mayBeKey && 'the key may be out of date',
  ].filter(Boolean);
  const guesses = causes.length > 0 ? `${from ? '' : ` (${SENDER_UNKNOWN})`}; ${causes.join(', or ')}` : '';
  const message = answered(response, sender) + guesses;
  return mayBeKey ? failure('UNKNOWN_KEY', 'gateway', message) : failure('HTTP_STATUS', sender, message);
}
