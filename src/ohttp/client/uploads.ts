// A chunked upload from a stream, where the runtime's `fetch` can send only bytes.

import { BoundedStream, type StreamFailure } from '../../http/streams.js';
import { OhttpError } from '../errors.js';
import { collect, Pieces, toWebStream } from '../streams.js';
import type { ClientSettings } from './options.js';

const WHY = "this runtime's fetch cannot stream an upload, and the body";

/** A chunked call has no timer of its own, so a stream that waits for the response needs one here. */
export function buffered(
  upload: AsyncIterable<Uint8Array>,
  { maxMessageLength: maxLength, timeout }: ClientSettings,
): Promise<Uint8Array> {
  function errorFor(failure: StreamFailure, cause: unknown): Error {
    if (failure === 'too long') return new OhttpError('TOO_LARGE', `${WHY} has more than ${maxLength} bytes`);
    return failure === 'too slow' ? new OhttpError('TIMEOUT', `${WHY} was silent for ${timeout} ms`) : (cause as Error);
  }
  const { stream } = new BoundedStream(toWebStream(upload).getReader(), { maxLength, timeout, errorFor });
  return collect(new Pieces(stream, 'the body'), maxLength, 'the request');
}
