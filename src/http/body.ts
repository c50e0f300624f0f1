// Reading an HTTP body of bounded length.

import { EMPTY } from '../base/bytes.js';
import type { Hold } from './memory.js';
import { ignore } from './streams.js';

/** Copies what it is given: a one-byte chunk can be a view that keeps a whole network buffer alive. */
export class BoundedBody {
  readonly #maxLength: number;
  readonly #isStated: boolean;
  #buffer = EMPTY;
  #length = 0;
  #hold: Hold | undefined;

  /** `statedLength` is the `content-length`, if the server that reads the body enforces it. */
  constructor(maxLength: number, statedLength = Number.NaN) {
    this.#isStated = statedLength <= maxLength;
    this.#maxLength = this.#isStated ? statedLength : maxLength;
  }

  /** Gives `false`, and keeps nothing of the chunk, if it would make the body too long. */
  append(chunk: Uint8Array): boolean {
    const length = this.#length + chunk.length;
    if (length > this.#maxLength) return false;
    if (length > this.#buffer.length) {
      // A turn has set all of it aside, and growing in steps would leave as much again in garbage.
      const wanted = this.#hold?.hasTurn ? this.#maxLength : Math.max(length, 2 * this.#buffer.length);
      const grown = new Uint8Array(Math.min(wanted, this.#maxLength));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = length;
    return true;
  }

  /** Counts what has been appended against a budget. If this gives a promise, append no more until it resolves. */
  countIn(hold: Hold | undefined): Promise<void> | undefined {
    this.#hold = hold;
    return hold?.grow(this.#length, this.#maxLength, this.#isStated);
  }

  get length(): number {
    return this.#length;
  }

  get bytes(): Uint8Array {
    if (2 * this.#length < this.#buffer.length) this.#buffer = this.#buffer.slice(0, this.#length);
    return this.#length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.#length);
  }
}

/** Gives `undefined`, and reads no further, once the stream is longer than `maxLength` or `signal` has fired. */
export async function readStream(
  stream: ReadableStream<Uint8Array>,
  maxLength: number,
  signal?: AbortSignal,
  hold?: Hold,
): Promise<Uint8Array | undefined> {
  const body = new BoundedBody(maxLength);
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel().catch(ignore);
  signal?.addEventListener('abort', cancel);
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    if (!body.append(step.value)) {
      cancel();
      return undefined;
    }
    const turn = body.countIn(hold);
    if (turn) await Promise.race([turn, reader.closed]);
  }
  return signal?.aborted ? undefined : body.bytes;
}
