// Between Web Streams, which callers and servers use, and the iterators that the parsers read. Whole messages need
// neither, and so work where there is no `ReadableStream`.

import { isBytes, readData, wrongType } from '../base/arguments.js';
import type { Bytes, Data } from '../base/bytes.js';
import { BoundedBody } from '../http/body.js';
import { ignore } from '../http/streams.js';
import { type Content, isWhole } from './bhttp/message.js';
import { invalidMessage, tooLarge } from './errors.js';

/** Bytes that come in pieces of any size, or all at once. A piece that is a string means its UTF-8. */
export type ByteSource = Bytes | Iterable<Data> | AsyncIterable<Data> | ReadableStream<Uint8Array>;

export const isWebStream = (value: unknown): value is ReadableStream<Uint8Array> =>
  typeof (value as Partial<ReadableStream> | null | undefined)?.getReader === 'function';

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  typeof (value as Partial<AsyncIterable<unknown>> | null | undefined)?.[Symbol.asyncIterator] === 'function';

interface Source {
  read(): IteratorResult<unknown> | Promise<{ done?: boolean; value?: unknown }>;
  cancel(): unknown;
}

function openSource(source: unknown, name: string): Source {
  if (isWebStream(source)) return source.getReader();
  const iterable = isBytes(source) ? [source] : (source as Iterable<unknown> | null | undefined);
  if (!isAsyncIterable(iterable) && !(typeof iterable === 'object' && iterable?.[Symbol.iterator])) {
    throw wrongType(name, 'bytes, a stream or an iterable of bytes', source);
  }
  const iterator = isAsyncIterable(iterable) ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]();
  return { read: () => iterator.next(), cancel: () => iterator.return?.() };
}

/** The pieces of a source. A generator cannot be stopped while it waits, but this can. */
export class Pieces implements AsyncIterableIterator<Uint8Array> {
  /** Whether the source has reported its end. */
  hasEnded = false;
  readonly #source: Source;
  readonly #name: string;
  #isCancelled = false;

  constructor(source: unknown, name: string) {
    this.#source = openSource(source, name);
    this.#name = name;
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    const { done, value } = await this.#source.read();
    // A cancelled stream reports an end, which must not pass for the end of a whole message.
    if (this.#isCancelled) throw invalidMessage('was cancelled');
    this.hasEnded = Boolean(done);
    return done ? { done, value: undefined } : { value: readData(value, `each piece of ${this.#name}`) };
  }

  cancel(): void {
    this.#isCancelled = true;
    Promise.resolve(this.#source.cancel()).catch(ignore);
  }

  cancelOn(signal: AbortSignal): this {
    if (signal.aborted) this.cancel();
    else signal.addEventListener('abort', () => this.cancel());
    return this;
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    this.cancel();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

/** `onEnd` is called when it is read to the end, fails or is cancelled. `readAhead` is in bytes. */
export function toWebStream(
  pieces: AsyncIterable<Uint8Array>,
  onEnd = ignore,
  readAhead = 0,
): ReadableStream<Uint8Array> {
  const iterator = pieces[Symbol.asyncIterator]();
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        try {
          const next = await iterator.next();
          if (!next.done) return controller.enqueue(next.value);
          controller.close();
        } catch (error) {
          controller.error(error);
        }
        onEnd();
      },
      cancel() {
        iterator.return?.().catch(ignore);
        onEnd();
      },
    },
    { highWaterMark: readAhead, size: (piece) => piece.length },
  );
}

/** All of the content, or `TOO_LARGE` as soon as there is more than `maxLength`. */
export async function collect(content: Content, maxLength: number, what: string): Promise<Uint8Array> {
  if (isWhole(content)) {
    if (content.length > maxLength) throw tooLarge(what, maxLength);
    return content;
  }
  const body = new BoundedBody(maxLength);
  for await (const piece of content) {
    if (!body.append(piece)) throw tooLarge(what, maxLength);
  }
  return body.bytes;
}

/** Fails with `TOO_LARGE` past `maxLength`. `onError` learns of any failure, which a reader further on may hide. */
export async function* limited(
  pieces: AsyncIterable<Uint8Array>,
  maxLength: number,
  what: string,
  onError: (error: unknown) => void = ignore,
): AsyncGenerator<Uint8Array> {
  let length = 0;
  try {
    for await (const piece of pieces) {
      length += piece.length;
      if (length > maxLength) throw tooLarge(what, maxLength);
      yield piece;
    }
  } catch (error) {
    onError(error);
    throw error;
  }
}
