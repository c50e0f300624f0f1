// The responses that a gateway makes itself once it has decrypted a request. They are sealed like any other
// (RFC 9458 §5.2), and their text is always our own, never the client's.

import { utf8 } from '../../base/bytes.js';
import type { BinaryResponse, Field, Streamed } from '../bhttp/message.js';
import { formatDate, PROBLEM_MEDIA_TYPE } from '../problems.js';

/** `error` marks one of the gateway's own, and names the cause for logs and metrics. */
export type InnerResponse = Streamed<BinaryResponse> & { readonly error?: string };

export function sealedError(
  status: number,
  error: string,
  title: string,
  { type = 'about:blank', headers = [] as readonly Field[] } = {},
): InnerResponse {
  return {
    informational: [],
    status,
    headers: [
      ['content-type', PROBLEM_MEDIA_TYPE],
      ['cache-control', 'no-store'],
      ['date', formatDate(Date.now())],
      ...headers,
    ],
    content: utf8(JSON.stringify({ type, title })),
    trailers: [],
    error,
  };
}

/** Proxy-Status tells the client that the origin did not make this response, and what went wrong (RFC 9209). */
export const originError = (status: number, type: string, title: string): InnerResponse =>
  sealedError(status, type, title, { headers: [['proxy-status', `gateway; error=${type}`]] });

export const invalidRequest = (reason: string): InnerResponse =>
  sealedError(400, 'invalid_request', `The request is invalid: ${reason}.`);
