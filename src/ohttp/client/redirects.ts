// Following redirects as the Fetch standard does. Each is a new request through the relay, in a new context.

import { EMPTY } from '../../base/bytes.js';
import { invalidArgument, unlessRefused } from '../../base/errors.js';
import { escapePath, targetOf } from '../bhttp/fetch.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  type Content,
  controlDataError,
  type Field,
  fieldsError,
  isWhole,
  type Streamed,
  valuesOf,
  without,
} from '../bhttp/message.js';
import { OhttpError } from '../errors.js';
import { Pieces } from '../streams.js';

/** A request with its URL in one piece. */
export interface Fetching {
  url: URL;
  method: string;
  headers: Field[];
  content: Content;
  /** Gives the content anew, if it is a stream that can be read again. */
  reopen?(): Promise<Content>;
}

const MAX_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
const CONTENT_FIELDS = ['content-encoding', 'content-language', 'content-length', 'content-location', 'content-type'];

function messageOf({ url, method, headers, content }: Fetching): Streamed<BinaryRequest> {
  if (!/^https?:$/.test(url.protocol)) throw invalidArgument('the URL must start with https:// or http://');
  const message = { method, ...targetOf(url), headers, content, trailers: [] };
  // React Native's `URL` and `Headers` check little. The rules for trailers also refuse pseudo-fields.
  const error = controlDataError(message) ?? fieldsError(headers, 'trailers');
  if (error) throw invalidArgument(`the request has ${error}`);
  return message;
}

const badRedirect = (reason: string, status: number): OhttpError =>
  new OhttpError('REDIRECT', `the response is a redirect${reason}`, { status });

/** "HTTP-redirect fetch" of the Fetch standard. */
async function redirected(request: Fetching, status: number, given: string): Promise<Fetching> {
  // The URL standard drops tabs, and takes a backslash before the query or the fragment for a slash.
  const location = given.replace(/\t/g, '').replace(/^[^?#]*/, (start) => start.replace(/\\/g, '/'));
  // React Native's `URL` would append an absolute path to the path of the base.
  const reference = /^\/(?!\/)/.test(location) ? request.url.origin + location : location;
  const url = unlessRefused(() => new URL(escapePath(reference), request.url.href));
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password)
    throw badRedirect(' to an invalid URL', status);
  const { method } = request;
  const isSameOrigin = url.origin === request.url.origin;
  const headers = isSameOrigin
    ? request.headers
    : without(request.headers, 'authorization', 'cookie', 'proxy-authorization');
  if (status === 303 ? method !== 'GET' && method !== 'HEAD' : status < 303 && method === 'POST') {
    return { url, method: 'GET', headers: without(headers, ...CONTENT_FIELDS), content: EMPTY };
  }
  const content = isWhole(request.content) ? request.content : await request.reopen?.();
  if (!content) throw badRedirect(', and a body that is a stream cannot be sent again', status);
  return { ...request, url, headers, content };
}

/** Gives the last response, and the request that it answers. */
export async function followRedirects(
  first: Fetching,
  mode: Request['redirect'],
  send: (message: Streamed<BinaryRequest>) => Promise<Streamed<BinaryResponse>>,
): Promise<{ request: Fetching; response: Streamed<BinaryResponse> }> {
  for (let request = first, count = 0; ; count++) {
    const response = await send(messageOf(request));
    const { status, headers, content } = response;
    const [location] = valuesOf(headers, 'location');
    const isFinal = !REDIRECTS.includes(status) || mode === 'manual' || (mode === 'follow' && location === undefined);
    if (isFinal) return { request, response };
    if (!isWhole(content)) new Pieces(content, 'the response').cancel();
    if (mode === 'error') throw badRedirect(', and redirect is "error"', status);
    if (count === MAX_REDIRECTS) throw badRedirect(` after ${MAX_REDIRECTS} others`, status);
    request = await redirected(request, status, location as string);
  }
}
