// What makes the client a `fetch`: its arguments and its `Response`, as the Fetch standard has them.
// Each request goes through the relay, and has only the fields that the caller gave.

import { isBytes, readBytes } from '../../base/arguments.js';
import { copy } from '../../base/bytes.js';
import { invalidArgument, unlessRefused, unsupported } from '../../base/errors.js';
import { readFlag } from '../../base/settings.js';
import { readSignal } from '../../http/deadline.js';
import { isOutgoing, turnBack } from '../../http/global-fetch.js';
import { hasNoBody } from '../../http/messages.js';
import { ignore } from '../../http/streams.js';
import { contentOf, fieldsOf, isRequest, responseOf } from '../bhttp/fetch.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  type Content,
  isWhole,
  type Streamed,
  without,
} from '../bhttp/message.js';
import { collect, isAsyncIterable, isWebStream, Pieces, toWebStream } from '../streams.js';
import { abortReason } from './call.js';
import { decodedContent } from './content-codings.js';
import { type Fetching, followRedirects } from './redirects.js';

/** The options of `fetch`, and two more. Those about cookies, caches and CORS have no effect. */
export interface OhttpRequestInit extends RequestInit {
  /** Overrides the client's `chunked` for this request. */
  chunked?: boolean | undefined;
  /** Allowed beside a body that is a stream, as `fetch` demands, and not needed. */
  duplex?: 'half' | undefined;
}

interface Client {
  refuseLoop(url: URL, method: string, signal: AbortSignal | undefined): void;
  exchange(request: Streamed<BinaryRequest>, chunked: boolean, signal?: AbortSignal): Promise<Streamed<BinaryResponse>>;
}

/** So that a short response which nobody reads still ends, and lets go of its connection. */
const READ_AHEAD = 65_536;

/** A body within these bounds is sent as bytes: every browser can send those, and a retry can send them again. */
const SHORT_BODY = { maxLength: 8 << 20, maxPieces: 1024, maxWait: 20 };

/** A `Request` shows every body as a stream, even a string. Only reading it tells the two apart. */
async function asBytesIfShort(pieces: Pieces): Promise<Content> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, SHORT_BODY.maxWait, undefined);
  });
  const reads: Promise<IteratorResult<Uint8Array>>[] = [];
  const again: AsyncIterator<Uint8Array> = {
    next: () => reads.shift() ?? pieces.next(),
    return: () => pieces.return(),
  };
  const content = { [Symbol.asyncIterator]: () => again };
  try {
    for (let length = 0; length <= SHORT_BODY.maxLength && reads.length < SHORT_BODY.maxPieces; ) {
      reads.push(pieces.next());
      const next = await Promise.race([reads.at(-1), late]);
      if (!next) break;
      if (next.done) return await collect(content, length, 'the body');
      length += next.value.length;
    }
    return content;
  } finally {
    clearTimeout(timer);
  }
}

const hasBody = ({ body }: RequestInit): boolean => body !== undefined && body !== null;

const largeBlobOf = ({ body }: RequestInit): Blob | undefined =>
  ((body as Partial<Blob> | null | undefined)?.size ?? 0) > SHORT_BODY.maxLength && 'arrayBuffer' in (body as Blob)
    ? (body as Blob)
    : undefined;

/** A large `Blob` and the body of a `Request` may become streams. Any other body is read into memory. */
async function readBody(request: Request, init: RequestInit, headers: Headers): Promise<Content> {
  const blob = largeBlobOf(init);
  // Many origins refuse an upload of unknown length, or take it for an empty one.
  if (blob) headers.set('content-length', `${blob.size}`);
  else if (hasBody(init)) return new Uint8Array(await request.arrayBuffer());
  const content = await contentOf(request);
  return isWhole(content) ? content : asBytesIfShort(content);
}

async function readArguments(input: string | URL | Request, init: RequestInit): Promise<Fetching> {
  const given = isRequest(input) ? input : undefined;
  const stream = isWebStream(init.body) || isAsyncIterable(init.body) ? init.body : undefined;
  // A Node stream that an earlier attempt has read would pass for a shorter body, or an empty one.
  if ((stream as { readableDidRead?: boolean } | undefined)?.readableDidRead) {
    throw new TypeError('the body is a stream that has already been read');
  }
  // Some runtimes' `Request` takes a view that is out of bounds for an empty body.
  if (isBytes(init.body)) readBytes(init.body, 'body');
  // `Request` checks the arguments and encodes the body. Not every runtime's can hold a stream, and a browser's drops
  // fields such as `cookie`, so those two do not go through it.
  const request = new Request(input, { method: init.method, body: stream ? '' : init.body } as RequestInit);
  const headers = new Headers(init.headers ?? given?.headers);
  const impliedType = !stream && hasBody(init) && request.headers.get('content-type');
  if (impliedType && !headers.has('content-type')) headers.set('content-type', impliedType);

  const content = stream ? new Pieces(stream, 'the body') : await readBody(request, init, headers);
  const { url, method } = request;
  const body = largeBlobOf(init);
  const reopen = body && (() => contentOf(new Request(url, { method, body })));
  return { url: new URL(url), method, headers: without(fieldsOf(headers), 'host'), content, reopen };
}

/** A stream of bytes, as the body from `fetch` is, so that a reader may bring its own buffer. */
function bodyOf(content: Content, signal: AbortSignal | undefined): BodyInit {
  if (isWhole(content)) return content as BodyInit;
  // An abort also discards what has been read ahead, so that a loop over a stream of events stops at once. That takes a
  // second stream, which only a call with a signal pays for.
  const pieces = new Pieces(signal ? toWebStream(content, ignore, READ_AHEAD) : content, 'the response');
  const highWaterMark = signal ? 0 : READ_AHEAD;
  async function pull(controller: ReadableStreamController<Uint8Array>): Promise<void> {
    let next = await pieces.next();
    while (!next.done && next.value.length === 0) next = await pieces.next();
    if (signal?.aborted && !next.done) throw abortReason(signal);
    // The stream takes over a piece's whole buffer, which other pieces share.
    if (!next.done) return controller.enqueue(copy(next.value));
    controller.close();
    (controller as Partial<ReadableByteStreamController>).byobRequest?.respond(0);
  }
  const source = { pull, cancel: () => pieces.cancel() };
  // Some browsers have no streams of bytes.
  return (
    unlessRefused(() => new ReadableStream({ ...source, type: 'bytes' }, { highWaterMark })) ??
    new ReadableStream(source, { highWaterMark, size: (piece) => piece.length })
  );
}

/** The constructor of `Response` cannot set `url` and `redirected`. */
function withUrl(response: Response, url: string, isRedirected: boolean): Response {
  const clone = response.clone.bind(response);
  return Object.defineProperties(response, {
    url: { value: url, configurable: true },
    redirected: { value: isRedirected, configurable: true },
    clone: { value: () => withUrl(clone(), url, isRedirected), configurable: true },
  });
}

export async function fetchThrough(
  client: Client,
  isChunkedByDefault: boolean,
  input: string | URL | Request,
  options: OhttpRequestInit | undefined,
): Promise<Response> {
  if (typeof Request !== 'function') throw unsupported('this runtime has no Request; use send in place of fetch');
  const init = options ?? {};
  const given = isRequest(input) ? input : undefined;
  const chunked = readFlag(init.chunked, 'chunked', isChunkedByDefault);
  const signal = readSignal((init.signal === undefined ? given?.signal : init.signal) ?? undefined);
  const redirect = init.redirect ?? given?.redirect ?? 'follow';
  if (!['follow', 'manual', 'error'].includes(redirect))
    throw invalidArgument('redirect must be "follow", "manual" or "error"');
  if (init.integrity ?? given?.integrity) throw unsupported('integrity is not checked; check the body yourself');

  // Before the first wait, while it still shows whether the client itself is the caller.
  const target = unlessRefused(() => new URL(given?.url ?? String(input)));
  const method = String(init.method ?? given?.method ?? 'GET').toUpperCase();
  if (target && isOutgoing(target, method, init.headers ?? given?.headers)) {
    return turnBack(init.body ?? (given && (given.body ?? (await given.arrayBuffer()))));
  }
  if (target) client.refuseLoop(target, method, signal);

  const first = await readArguments(input, init);
  const { request, response } = await followRedirects(first, redirect, (message) =>
    client.exchange(message, chunked, signal),
  );
  const isEmpty = hasNoBody(response.status) || request.method === 'HEAD';
  // With no body that could fail later, the end of the message is checked now.
  if (isEmpty && !isWhole(response.content)) for await (const _ of response.content);
  const url = request.url.href.replace(/#.*/, '');
  const body = isEmpty ? null : bodyOf(decodedContent(response), signal);
  return withUrl(responseOf(response, body), url, request !== first);
}
