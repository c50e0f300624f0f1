// How the two forms of a sealed message travel in HTTP: RFC 9458 §5, and §3 of draft-ietf-ohai-chunked-ohttp.
// Their header fields are the same for every client and every response, so that they say nothing of any.

import { type HttpRequest, mediaTypeOf } from '../http/messages.js';
import type { BodyPolicy } from '../http/service.js';
import type { Limits } from './limits.js';

function form<Kind extends string>(kind: Kind, more: Readonly<Record<string, string>>) {
  const [requestType, responseType] = [`message/${kind}-req`, `message/${kind}-res`];
  return {
    kind,
    requestType,
    responseType,
    requestHeaders: { 'content-type': requestType, ...more },
    responseHeaders: { 'content-type': responseType, ...more },
  };
}

export const WHOLE = /* @__PURE__ */ form('ohttp', {});
export const CHUNKED = /* @__PURE__ */ form('ohttp-chunked', { incremental: '?1' });

export const WRONG_TYPE = 'The content type must be message/ohttp-req or message/ohttp-chunked-req.';

export function formOf({ method, contentType }: HttpRequest): typeof WHOLE | typeof CHUNKED | undefined {
  const type = method === 'POST' && mediaTypeOf(contentType);
  return type === WHOLE.requestType ? WHOLE : type === CHUNKED.requestType ? CHUNKED : undefined;
}

export function bodyPolicyOf(request: HttpRequest, limits: Limits): BodyPolicy {
  const streamed = formOf(request) === CHUNKED;
  const maxLength = streamed ? limits.maxStreamLength : limits.maxMessageLength;
  return { maxLength, tooLong: `The request has more than ${maxLength} bytes.`, streamed, cancellable: true };
}
