// One connection to a server, in either version of HTTP, as a pool sees it.

import type { Readable, Writable } from 'node:stream';
import type { ChunkSource } from '../../http/streams.js';
import { type StreamingRequest, TransportError } from '../../http/transport.js';
import { MAX_WRITE } from '../http-limits.js';
import { oneChunk, pump } from '../streams.js';

export type RequestBody = Uint8Array | ChunkSource | undefined;

export interface ArrivingResponse {
  readonly status: number;
  readonly headers: NodeJS.Dict<string | string[]>;
  readonly body: Readable;
  /** Once `body` has ended or closed: whether the server ended it, as opposed to a reset or a lost connection. */
  isWhole(): boolean;
}

/** What becomes of one attempt to send a request. A failure may follow the response, and may come more than once. */
export interface AttemptObserver {
  onResponse(response: ArrivingResponse): void;
  /** `isUnprocessed` means that the server provably did nothing with the request. */
  onFailure(error: TransportError, isUnprocessed?: boolean): void;
}

export interface ChannelOptions {
  readonly origin: string;
  /** The milliseconds after which a server that owes a reply, and sends nothing at all, counts as silent. */
  readonly silence: number;
  /** The capacity may have changed, or the channel has begun to close. */
  onChange(): void;
  /** A path that drops packets closes nothing, and every request would wait on it in vain. */
  onSilence(): void;
}

export interface Channel {
  /** False from the moment that it is going away. */
  readonly isOpen: boolean;
  /** How many requests it can carry at once. */
  readonly capacity: number;
  /** Gives the function that ends the attempt. It resets whatever has not finished. */
  send(request: StreamingRequest, body: RequestBody, observer: AttemptObserver): () => void;
  destroy(): void;
}

export const terminated = (cause?: unknown): TransportError => new TransportError('connection_terminated', { cause });

export function failureOf(cause: NodeJS.ErrnoException): TransportError {
  const isMalformed = cause.code?.startsWith('HPE_') || cause.code === 'ERR_HTTP2_ERROR';
  return isMalformed ? new TransportError('http_protocol_error', { cause }) : terminated(cause);
}

export const headersOf = ({ headers }: StreamingRequest, body: RequestBody): Record<string, string> =>
  ArrayBuffer.isView(body) ? { ...headers, 'content-length': `${body.length}` } : { ...headers };

export function writeBody(sink: Writable, body: RequestBody, observer: AttemptObserver): void {
  if (!body || (ArrayBuffer.isView(body) && body.length <= MAX_WRITE)) {
    sink.end(body);
    return;
  }
  const source = ArrayBuffer.isView(body) ? oneChunk(body) : body;
  pump(source, sink).catch((cause) => observer.onFailure(new TransportError('aborted', { cause })));
}
