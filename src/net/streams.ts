// Between Node's streams and the portable bodies, with back-pressure in both directions.

import type { IncomingMessage } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import { type ChunkSource, ignore } from '../http/streams.js';
import { MAX_WRITE } from './http-limits.js';

/** What is not yet wanted stays in the readable, which then holds its sender back and can be measured. */
const MAX_READ = 64 << 10;

/**
 * `isWhole` is asked at the end, because an HTTP/2 stream also ends when it is reset. Cancelling discards the rest:
 * only the owner of `readable` knows whether to close it.
 */
export function chunksOf(readable: Readable, isWhole: () => boolean): ChunkSource {
  let wake = ignore;
  const onChange = (): void => wake();
  readable.on('readable', onChange).on('end', onChange).on('close', onChange);
  return {
    async read() {
      for (;;) {
        // What has arrived can still be read after the connection has closed.
        const value: Uint8Array | null = readable.read(readable.readableLength > MAX_READ ? MAX_READ : undefined);
        if (value) return { done: false, value };
        if (readable.readableEnded || readable.destroyed) break;
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (isWhole()) return { done: true };
      throw new Error('the body was cut short');
    },
    async cancel() {
      readable.off('readable', onChange).resume();
    },
  };
}

/**
 * Gives the `isWhole` of a response in HTTP/1.1 that has a body. A body with no length ends with its connection, and is whole only if
 * that was closed in order (RFC 9112 §8). Node takes a reset for such an end, and reports no error at all if the reset
 * came together with the last bytes. But a connection that was reset no longer has a peer.
 */
export function wholenessOf(response: IncomingMessage): () => boolean {
  const { headers, socket } = response;
  const isFramed = headers['content-length'] !== undefined || /chunked/i.test(headers['transfer-encoding'] ?? '');
  if (isFramed) return () => response.complete;
  let isClosedInOrder = false;
  socket.prependOnceListener('end', () => {
    isClosedInOrder = socket.remoteAddress !== undefined;
  });
  return () => response.complete && isClosedInOrder;
}

/** A whole body as a source of one chunk. */
export function oneChunk(value: Uint8Array): ChunkSource {
  let reads = 0;
  return { read: async () => (reads++ === 0 ? { done: false, value } : { done: true }), cancel: async () => {} };
}

/**
 * Writes all of `source` and ends `sink`. If the sink closes first, the source is cancelled. If the source fails, this
 * rejects and leaves the sink open, to be reset. `onStall` is called when the sink takes nothing for `timeout` ms.
 */
export async function pump(
  source: ChunkSource,
  sink: Writable,
  stall?: { timeout: number; onStall(): void },
): Promise<void> {
  let wake = ignore;
  const isClosed = (): boolean => sink.destroyed || sink.writableEnded;
  const onClose = (): void => {
    source.cancel().catch(ignore);
    wake();
  };
  const untilTaken = async (): Promise<void> => {
    const timer = stall && setTimeout(stall.onStall, stall.timeout);
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
    clearTimeout(timer);
  };
  sink.on('drain', () => wake()).once('close', onClose);
  while (!isClosed()) {
    const step = await source.read();
    if (isClosed()) break;
    if (step.done) {
      sink.end(() => wake());
      return untilTaken();
    }
    for (let start = 0; start < step.value.length && !isClosed(); start += MAX_WRITE) {
      if (!sink.write(step.value.subarray(start, start + MAX_WRITE))) await untilTaken();
    }
  }
  onClose();
}
