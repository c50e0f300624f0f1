// What a client makes of a request that went wrong: which kind of failure it is, and whose.

import { escapeText } from '../dns/names.js';
import { OdohError, type OdohHop } from './errors.js';
import { mediaTypeOf } from './http.js';
import { TransportError, type TransportResponse } from './transport.js';

const MAX_REASON_LENGTH = 200;

/** An `OdohError` stays as it is. Any other comes from a transport, or from the caller's own way to fetch. */
export function requestFailure(error: unknown, hop: OdohHop, doing = `reach the ${hop}`): OdohError {
  if (error instanceof OdohError) return error;
  const message = `could not ${doing}: ${error instanceof Error ? error.message : 'the request failed'}`;
  return new OdohError(codeOf(error instanceof TransportError ? error.code : ''), message, { hop, cause: error });
}

/** From an error type of RFC 9209 §2.3. */
function codeOf(type: string): OdohError['code'] {
  if (type === 'tls_certificate_error') return 'CERTIFICATE';
  if (type.endsWith('_timeout')) return 'TIMEOUT';
  return /^http_(response|protocol)_/.test(type) ? 'BAD_RESPONSE' : 'UNREACHABLE';
}

/** The start of a plain-text body, which is the server's own text and so is escaped. */
function reasonOf({ body }: TransportResponse, contentType: string | undefined): string {
  if (mediaTypeOf(contentType) !== 'text/plain') return '';
  const start = body.subarray(0, MAX_REASON_LENGTH);
  const lineEnd = start.findIndex((byte) => byte === 0x0a || byte === 0x0d);
  const line = escapeText(lineEnd < 0 ? start : start.subarray(0, lineEnd), '').trim();
  return line && `: ${line}`;
}

/** The error types by which a relay says that its own request to the target failed. */
const BEYOND_THE_RELAY =
  /^(dns_|tls_|connection_(?!limit)|http_response_|http_protocol_|destination_(unavailable|ip_unroutable))/;

/**
 * Only a relay that made a response itself puts an `error` in Proxy-Status (RFC 9209 §2.1.1). Without that header
 * nothing tells the hops apart, except that a 401 is the target's (RFC 9230 §4.3).
 */
function attribute(response: TransportResponse): { hop: OdohHop; proxyError?: string } {
  const proxyStatus = response.header('proxy-status');
  if (proxyStatus === undefined) return { hop: response.status === 401 ? 'target' : 'relay' };
  const unquoted = proxyStatus.slice(0, 1024).replace(/"(?:\\.|[^"\\])*"/g, '""');
  const proxyError = /; *error=([a-z_]{1,64})/.exec(unquoted)?.[1];
  if (!proxyError) return { hop: 'target' };
  return { hop: BEYOND_THE_RELAY.test(proxyError) ? 'target' : 'relay', proxyError };
}

export function statusFailure(response: TransportResponse, hop: OdohHop, what = ''): OdohError {
  const { status } = response;
  const message = `the ${hop} answered ${what}with status ${status}${reasonOf(response, response.header('content-type'))}`;
  return new OdohError('HTTP_STATUS', message, { hop, status });
}

/** For a response to a query that has no success status. */
export function queryFailure(response: TransportResponse, relayed: boolean): OdohError {
  const { status } = response;
  const { hop, proxyError } = relayed ? attribute(response) : { hop: 'target' as const, proxyError: undefined };
  if (hop === 'target' && proxyError) {
    return new OdohError(codeOf(proxyError), `the relay got no answer from the target: ${proxyError}`, { hop, status });
  }
  return hop === 'target' && status === 401 ? unknownKey(status) : statusFailure(response, hop);
}

export const unknownKey = (status: number): OdohError =>
  new OdohError('UNKNOWN_KEY', 'the target does not accept the key of its config', { hop: 'target', status });
