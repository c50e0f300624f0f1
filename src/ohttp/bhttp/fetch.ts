// Between messages as plain objects, and the `Request` and `Response` of the Fetch standard.

import { MAX_INPUT_LENGTH, wrongType } from '../../base/arguments.js';
import { EMPTY } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { decodeUtf8Lossily } from '../../base/text.js';
import { hasNoBody } from '../../http/messages.js';
import { invalidMessage } from '../errors.js';
import { collect, isWebStream, Pieces, toWebStream } from '../streams.js';
import { type BinaryRequestInit, type BinaryResponseInit, readRequestInit, readResponseInit } from './encode.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  type Content,
  endToEnd,
  type Field,
  type Head,
  isWhole,
  type Streamed,
  tokensOf,
  valuesOf,
  without,
} from './message.js';

/** With `forEach`, because React Native's `Headers` may have no iterator. */
export function fieldsOf(headers: Headers): Field[] {
  const fields: Field[] = [];
  headers.forEach((value, name) => void fields.push([name, value]));
  return fields;
}

/** React Native has no streams, and so no `body`. */
export const contentOf = async (message: Request | Response): Promise<Uint8Array | Pieces> =>
  isWebStream(message.body)
    ? new Pieces(message.body, 'the body')
    : message.body === null
      ? EMPTY
      : new Uint8Array(await message.arrayBuffer());

/** The fragment stays with the client. An empty query keeps its question mark, which `search` leaves out. */
export const targetOf = (url: URL): Pick<BinaryRequest, 'scheme' | 'authority' | 'path'> => ({
  scheme: url.protocol.slice(0, -1),
  authority: url.host,
  path: url.pathname + (url.search || (/^[^#]*\?/.test(url.href) ? '?' : '')),
});

/** RFC 9113 §8.3.1: the authority decides, and the one `host` field stands in for an empty one. */
export function authorityOf({ authority, headers }: Head<BinaryRequest>): string {
  const hosts = valuesOf(headers, 'host');
  const named = authority || (hosts.length === 1 ? (hosts[0] as string) : '');
  if (!/^[\w.:[\]-]+$/.test(named)) throw invalidMessage('names no valid host');
  return named;
}

/** RFC 9292 §3.6: cookies are joined by a semicolon, where `Headers` would use a comma. */
export function joinCookies(fields: readonly Field[]): Field[] {
  const cookies = valuesOf(fields, 'cookie');
  return cookies.length > 1 ? [...without(fields, 'cookie'), ['cookie', cookies.join('; ')]] : [...fields];
}

const percentEncode = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

/** A URL parser would take a byte beyond ASCII for a character, and a backslash before the query for a slash. */
export const escapePath = (path: string): string =>
  path.replace(/[\x80-\xff]/g, percentEncode).replace(/^[^?]*/, (start) => start.replace(/\\/g, percentEncode));

const bodyOf = (content: Content, onEnd?: () => void): BodyInit | null =>
  isWhole(content) ? (content.length > 0 ? (content as BodyInit) : null) : toWebStream(content, onEnd);

export function requestOf(message: Streamed<BinaryRequest>, signal?: AbortSignal): Request {
  const url = `${message.scheme}://${authorityOf(message)}${escapePath(message.path)}`;
  const init = {
    method: message.method,
    headers: joinCookies(without(endToEnd(message.headers), 'host')),
    body: bodyOf(message.content),
    duplex: 'half',
    // A handler that passes the request to `fetch` then leaves redirects to the client.
    redirect: 'manual' as const,
    signal: signal ?? null,
  };
  const isHttp = /^https?$/i.test(message.scheme) && message.path.startsWith('/');
  const request = isHttp ? unlessRefused(() => new Request(url, init)) : undefined;
  if (!request) throw invalidMessage('is one that a Request cannot hold, such as a CONNECT, or a GET with content');
  return request;
}

export function responseOf(
  { status, headers }: Head<BinaryResponse>,
  body: ConstructorParameters<typeof Response>[0],
): Response {
  const fields = headers.filter(([name]) => !name.startsWith(':'));
  const response = new Response(hasNoBody(status) ? null : body, { status, headers: fields });
  // React Native's `Response` would take each byte for a character. Its `json` calls `text`.
  if (response.body === undefined) {
    response.text = async () => decodeUtf8Lossily(new Uint8Array(await response.arrayBuffer())).replace(/^\uFEFF/, '');
  }
  return response;
}

const DECODED_BY_FETCH = ['gzip', 'x-gzip', 'deflate', 'br', 'zstd'];

/** `fetch` decodes a body and leaves the fields that describe the encoded one. Only its responses have a `url`. */
export function headOf(response: Response): Head<BinaryResponse> {
  const headers = endToEnd(fieldsOf(response.headers));
  const codings = tokensOf(headers, 'content-encoding');
  const isDecoded =
    response.url && response.body && codings.length > 0 && codings.every((coding) => DECODED_BY_FETCH.includes(coding));
  return {
    informational: [],
    status: response.status,
    headers: isDecoded ? without(headers, 'content-encoding', 'content-length') : headers,
  };
}

export const isResponse = (value: unknown): value is Response =>
  typeof (value as Partial<Response> | null | undefined)?.arrayBuffer === 'function' &&
  (value as Response).status >= 200;

export const isRequest = (value: unknown): value is Request =>
  typeof (value as Partial<Request> | null | undefined)?.arrayBuffer === 'function' && 'method' in (value as Request);

const wholeContentOf = async (message: Request | Response): Promise<Uint8Array> =>
  collect(await contentOf(message), MAX_INPUT_LENGTH, 'the body');

/** Reads a `Request` to its end. Fields that are about one connection are left out. */
export async function fromRequest(request: Request): Promise<BinaryRequest> {
  if (!isRequest(request)) throw wrongType('request', 'a Request', request);
  const head = {
    method: request.method,
    ...targetOf(new URL(request.url)),
    headers: endToEnd(fieldsOf(request.headers)),
  };
  return { ...head, content: await wholeContentOf(request), trailers: [] };
}

/** Reads a `Response` to its end. If `fetch` has decoded its body, `content-encoding` is left out. */
export async function fromResponse(response: Response): Promise<BinaryResponse> {
  if (!isResponse(response)) throw wrongType('response', 'a Response with a status', response);
  return { ...headOf(response), content: await wholeContentOf(response), trailers: [] };
}

/** A `Request` has no trailers. What it cannot hold at all, such as a GET with content, is `INVALID_MESSAGE`. */
export const toRequest = (request: BinaryRequestInit): Request => requestOf(readRequestInit(request));

/** A `Response` has no trailers or informational responses, and no content with status 204, 205 or 304. */
export function toResponse(response: BinaryResponseInit): Response {
  const message = readResponseInit(response);
  return responseOf(message, bodyOf(message.content));
}
