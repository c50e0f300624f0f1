// Where the parts of a stream begin and end: the request format of draft-ietf-ohai-chunked-ohttp, from `enc` on.
//
//   enc ‖ { length ‖ sealed chunk } ‖ 0x00 ‖ sealed final chunk

import type { OwnedBytes } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { TAG_LENGTH } from '../primitives/types.js';
import { Cutter } from './cutter.js';

/** The plaintext in each chunk that is written, but for the final one, which has less. */
export const CHUNK_LENGTH = 64 * 1024;

/** A chunk that is read has at most 1 MiB of plaintext. */
const MAX_SEALED_LENGTH = 1024 * 1024 + TAG_LENGTH;

/** The bytes in the shortest variable-length integer (RFC 9000 §16) for a value under 2³⁰. */
const widthOf = (value: number): number => (value < 2 ** 6 ? 1 : value < 2 ** 14 ? 2 : 4);

/** The top two bits are the logarithm of the width. */
export function encodeLength(length: number): OwnedBytes {
  const width = widthOf(length);
  const tagged = length | (Math.log2(width) << (8 * width - 2));
  return Uint8Array.of(tagged >>> 24, tagged >>> 16, tagged >>> 8, tagged).slice(-width);
}

/** Splits a sealed stream into its parts. A fault in the framing is `OPEN_FAILED`, like any other. */
export class Deframer {
  readonly #cutter = new Cutter();
  #expecting: 'enc' | 'length' | 'rest of length' | 'chunk' | 'final chunk' = 'enc';
  #wanted: number;
  #lengthPrefix = 0;

  constructor(encLength: number) {
    this.#wanted = encLength;
  }

  /** The parts that `input` completes, each good until the next: `enc` first, then all chunks but the final one. */
  *push(input: Uint8Array): Generator<Uint8Array> {
    this.#cutter.feed(input);
    for (;;) {
      const bytes = this.#cutter.take(this.#wanted);
      if (!bytes) return;
      switch (this.#expecting) {
        case 'enc':
        case 'chunk':
          yield bytes;
          this.#expect('length', 1);
          break;
        case 'length':
          this.#beginLength(bytes[0] as number);
          break;
        case 'rest of length':
          this.#endLength(bytes);
          break;
        case 'final chunk':
          throw openFailed();
      }
    }
  }

  /** The final chunk, once the input has ended. */
  end(): Uint8Array {
    if (this.#expecting !== 'final chunk') throw openFailed();
    return this.#cutter.takeRest();
  }

  #beginLength(first: number): void {
    // The final chunk runs to the end, so to get all that is wanted here is to get one byte too many.
    if (first === 0) this.#expect('final chunk', MAX_SEALED_LENGTH + 1);
    else this.#expect('rest of length', 2 ** (first >>> 6) - 1);
    this.#lengthPrefix = first & 0x3f;
  }

  #endLength(rest: Uint8Array): void {
    const length = rest.reduce((value, byte) => value * 256 + byte, this.#lengthPrefix);
    // Lengths are not authenticated. A second spelling of one would be a change to the stream that still opens.
    if (1 + rest.length !== widthOf(length)) throw openFailed();
    if (length <= TAG_LENGTH || length > MAX_SEALED_LENGTH) throw openFailed();
    this.#expect('chunk', length);
  }

  #expect(part: 'length' | 'rest of length' | 'chunk' | 'final chunk', length: number): void {
    this.#expecting = part;
    this.#wanted = length;
  }
}
