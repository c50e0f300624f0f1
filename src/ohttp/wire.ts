// Reading and writing what Binary HTTP and chunked messages are made of: bytes behind a variable-length integer.
// A parser is written once, as a generator that pauses when it needs more input. It then runs on a whole message
// without waiting, or on a stream.

import { EMPTY, type OwnedBytes } from '../base/bytes.js';
import { BoundedBody } from '../http/body.js';
import type { Hold } from '../http/memory.js';
import { ignore } from '../http/streams.js';
import { invalidMessage } from './errors.js';

/** The variable-length integer of RFC 9000 §16, in its shortest form. */
export function varint(value: number): OwnedBytes {
  const sizeBits = value < 2 ** 6 ? 0 : value < 2 ** 14 ? 1 : value < 2 ** 30 ? 2 : 3;
  const bytes = new Uint8Array(1 << sizeBits);
  // Bit operators work on 32 bits, so the high bytes are reached by division.
  for (let i = bytes.length - 1, rest = value; rest > 0; i--, rest = Math.floor(rest / 256)) bytes[i] = rest % 256;
  bytes[0] = (bytes[0] as number) | (sizeBits << 6);
  return bytes;
}

const SHORT_CHUNK = 1024;

export type Parser<T> = Generator<void, T, void>;

/** The result of a parser whose reader has the whole message, so that it never pauses. */
export const parseWhole = <T>(parser: Parser<T>): T => parser.next().value as T;

export class Reader {
  /** How many bytes have been read. */
  position = 0;
  /** Where the bytes that it gathers are counted. Whoever has finished with them settles it. */
  readonly hold: Hold | undefined;
  #gathering: BoundedBody | undefined;
  #input = EMPTY;
  #offset = 0;
  /** Absent once there is no more input. */
  #source: AsyncIterator<Uint8Array> | undefined;

  constructor(input: Uint8Array | AsyncIterable<Uint8Array>, hold?: Hold) {
    this.hold = hold;
    if (ArrayBuffer.isView(input)) this.#input = input;
    else this.#source = input[Symbol.asyncIterator]();
  }

  /** Runs a parser, and takes from the stream no more than it needs. A failure closes the stream. */
  async parse<T>(parser: Parser<T>): Promise<T> {
    try {
      for (let step = parser.next(); ; step = parser.next()) {
        if (step.done) return step.value;
        const turn = this.#gathering?.countIn(this.hold);
        if (turn) await turn;
        const next = await (this.#source as AsyncIterator<Uint8Array>).next();
        if (next.done) this.#source = undefined;
        this.#input = next.done ? EMPTY : next.value;
        this.#offset = 0;
      }
    } catch (error) {
      this.close();
      throw error;
    } finally {
      this.#gathering = undefined;
    }
  }

  /** Tells the stream that the rest is not wanted. */
  close(): void {
    this.#source?.return?.().catch(ignore);
  }

  *isAtEnd(): Parser<boolean> {
    while (this.#offset === this.#input.length) {
      if (!this.#source) return true;
      yield;
    }
    return false;
  }

  /** A view of the bytes that have arrived: at least one, and at most `most`. */
  *some(most: number): Parser<Uint8Array> {
    if (this.#offset === this.#input.length) yield* this.#needMore();
    const bytes = this.#input.subarray(this.#offset, this.#offset + Math.min(most, this.#input.length));
    this.#offset += bytes.length;
    this.position += bytes.length;
    return bytes;
  }

  /** Memory grows with the bytes that arrive, and not with a length that the sender merely claims. */
  *bytes(length: number): Parser<Uint8Array> {
    if (length === 0) return EMPTY;
    const first = yield* this.some(length);
    if (first.length === length) return first;
    const joined = new BoundedBody(length, length);
    this.#gathering = joined;
    joined.append(first);
    for (let left = length - first.length; left > 0; ) {
      const more = yield* this.some(left);
      joined.append(more);
      left -= more.length;
    }
    return joined.bytes;
  }

  /** All that is left, or `undefined` as soon as that is more than `most` bytes. */
  *rest(most: number): Parser<Uint8Array | undefined> {
    const joined = new BoundedBody(most);
    this.#gathering = joined;
    while (!(yield* this.isAtEnd())) {
      if (!joined.append(yield* this.some(Number.POSITIVE_INFINITY))) return undefined;
    }
    return joined.bytes;
  }

  /** In any of its forms. A value past 2^53 is rounded, which does no harm: no message is that long. */
  *varint(): Parser<number> {
    let value = 0;
    for (let i = 0, size = 1; i < size; i++) {
      if (this.#offset === this.#input.length) yield* this.#needMore();
      const byte = this.#input[this.#offset++] as number;
      this.position++;
      if (i === 0) size = 1 << (byte >> 6);
      value = i === 0 ? byte & 0x3f : value * 256 + byte;
    }
    return value;
  }

  /**
   * Joins the short, length-prefixed chunks that come next and have arrived whole, if any. Passing them on one by one
   * would let a message of one-byte chunks cost hundreds of times what its size suggests.
   */
  shortChunks(): Uint8Array {
    const input = this.#input;
    let length = 0;
    const walk = (joined?: Uint8Array): number => {
      length = 0;
      for (let offset = this.#offset; ; ) {
        const start = offset + (1 << ((input[offset] ?? 0) >> 6));
        let size = (input[offset] ?? 0) & 0x3f;
        for (let i = offset + 1; i < start; i++) size = size * 256 + (input[i] ?? 0);
        if (size === 0 || size > SHORT_CHUNK || start + size > input.length) return offset;
        if (joined) for (let i = 0; i < size; i++) joined[length + i] = input[start + i] as number;
        length += size;
        offset = start + size;
      }
    };
    if (walk() === this.#offset) return EMPTY;
    const joined = new Uint8Array(length);
    const end = walk(joined);
    this.position += end - this.#offset;
    this.#offset = end;
    return joined;
  }

  *#needMore(): Parser<void> {
    if (yield* this.isAtEnd()) throw invalidMessage('is cut short');
  }
}
