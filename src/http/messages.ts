// The little of HTTP that a server role needs, in a form that costs nothing to make from any server's request.

import { EMPTY, utf8 } from '../base/bytes.js';
import type { Account } from './memory.js';

/** Holds neither the client's address nor any other header, so no handler can log or forward them. */
export interface HttpRequest {
  readonly method: string;
  /** With the query string. */
  readonly path: string;
  readonly contentType: string | undefined;
  readonly accept: string | undefined;
  readonly origin: string | undefined;
  /** When the headers arrived, by `performance.now()`. */
  readonly receivedAt: number;
  /** Empty if the body is streamed. */
  body: Uint8Array;
  /** The body, if the service's policy is to stream it. It fails with a `RequestError`, and never ends early. */
  stream?: ReadableStream<Uint8Array>;
  /** Fires when the client leaves. Present if the policy is `streamed` or `cancellable`. */
  signal?: AbortSignal;
  /** @internal Where to count what is gathered for this request, if its server has a budget. */
  memory?: Account;
}

/** Where a request came from. Only a rate limit sees it. */
export interface Peer {
  readonly address: string | undefined;
  header(name: string): unknown;
}

export interface HttpResponse {
  readonly status: number;
  /** By lower-case name. Made anew for each response, so that whoever sends it may add to them. */
  readonly headers: Record<string, string>;
  /** A stream that fails resets the response, and a client that leaves cancels the stream. */
  readonly body: Uint8Array | ReadableStream<Uint8Array>;
  /** For the log: the RFC 9209 type of a relay's own error. */
  readonly error?: string;
  /** Further fields for this request's event. */
  readonly event?: object;
}

/** A request whose body has yet to be read. */
export const httpRequest = (method: string, path: string, header: (name: string) => unknown): HttpRequest => ({
  method,
  path,
  contentType: (header('content-type') ?? undefined) as string | undefined,
  accept: (header('accept') ?? undefined) as string | undefined,
  origin: (header('origin') ?? undefined) as string | undefined,
  receivedAt: performance.now(),
  body: EMPTY,
});

/** `reason` is always our own text, never the client's. */
export const plainText = (status: number, reason: string, headers?: Record<string, string>): HttpResponse => ({
  status,
  headers: { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store', ...headers },
  body: utf8(`${reason}\n`),
});

export const hasNoBody = (status: number): boolean => status === 204 || status === 205 || status === 304;

function before(text: string, separator: string): string {
  const end = text.indexOf(separator);
  return end < 0 ? text : text.slice(0, end);
}

export const pathnameOf = ({ path }: HttpRequest): string => before(path, '?');

/** Every value of a query parameter. */
export function parameterOf({ path }: HttpRequest, name: string): string[] {
  const start = path.indexOf('?');
  // A plus sign means a space only in HTML forms, not in what a URI template expands to.
  return start < 0 ? [] : new URLSearchParams(path.slice(start).replaceAll('+', '%2B')).getAll(name);
}

/** In lower case and without parameters. */
export const mediaTypeOf = (contentType = ''): string => before(contentType, ';').trim().toLowerCase();

/** RFC 9110 §12.5.1: the most specific range that matches decides, and a weight of zero excludes. */
export function accepts(accept: string | undefined, mediaType: string): boolean {
  if (accept === mediaType || !accept?.trim()) return true;
  const ranges = accept.split(',');
  for (const pattern of [mediaType, `${before(mediaType, '/')}/*`, '*/*']) {
    const matches = ranges.filter((range) => mediaTypeOf(range) === pattern);
    if (matches.length > 0) return matches.some((range) => !range.split(';').some(isZeroWeight));
  }
  return false;
}

const isZeroWeight = (parameter: string): boolean => /^q=0(\.0{0,3})?$/i.test(parameter.trim());
