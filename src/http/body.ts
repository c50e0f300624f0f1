// Reading an HTTP body of bounded length.

import { EMPTY } from '../base/bytes.js';
import { ignore } from './streams.js';

/** Copies what it is given: a one-byte chunk can be a view that keeps a whole network buffer alive. */
export class BoundedBody {
  readonly #maxLength: number;
  #buffer = EMPTY;
  #length = 0;

  constructor(maxLength: number) {
    this.#maxLength = maxLength;
  }

  /** Gives `false`, and keeps nothing of the chunk, if it would make the body too long. */
  append(chunk: Uint8Array): boolean {
    const length = this.#length + chunk.length;
    if (length > this.#maxLength) return false;
    if (length > this.#buffer.length) {
      const grown = new Uint8Array(Math.min(Math.max(length, 2 * this.#buffer.length), this.#maxLength));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = length;
    return true;
  }

  get length(): number {
    return this.#length;
  }

  get bytes(): Uint8Array {
    return this.#length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.#length);
  }
}

/** Gives `undefined`, and reads no further, once the stream is longer than `maxLength` or `signal` has fired. */
export async function readStream(
  stream: ReadableStream<Uint8Array>,
  maxLength: number,
  signal?: AbortSignal,
): Promise<Uint8Array | undefined> {
  const body = new BoundedBody(maxLength);
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel().catch(ignore);
  signal?.addEventListener('abort', cancel);
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    if (body.append(step.value)) continue;
    cancel();
    return undefined;
  }
  return signal?.aborted ? undefined : body.bytes;
}
