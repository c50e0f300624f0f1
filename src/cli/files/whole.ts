// A message that is sealed or opened in one piece, and so is held in memory.

import { HintedError } from '../../base/node/errors.js';
import { TAG_LENGTH } from '../../primitives/types.js';
import type { Coder, Emit } from '../../stream/coders.js';
import type { Encoding } from './encodings.js';
import type { Input } from './input.js';

const MAX_PLAINTEXT_LENGTH = 2 ** 30;

/** The most that text may take for each byte, as UTF-16 with separators, before a file is refused unread. */
const EXPANSION = { binary: 1, base64: 3, hex: 6 };

export interface Whole {
  readonly input: Input;
  readonly encoding: Encoding;
  /** When opening. */
  readonly encLength?: number;
  readonly finish: (message: Uint8Array<ArrayBuffer>, emit: Emit) => void;
}

/** Gathers all of its input for `finish`. */
export function wholeCoder({ input, encoding, encLength, finish }: Whole): Coder {
  const limit = MAX_PLAINTEXT_LENGTH + (encLength === undefined ? 0 : encLength + TAG_LENGTH);
  const tooLong = (): HintedError =>
    new HintedError(`${input.name} is over 1 GiB, the limit for a message that is held in memory`, {
      hint: 'seal and open it with --stream, which takes any size',
    });
  if ((input.size ?? 0) > limit * EXPANSION[encoding]) throw tooLong();

  // Memory that is never written costs nothing, so there is room to spare from the start.
  let buffer = Buffer.allocUnsafeSlow(Math.min((input.size ?? 0) + 2 ** 20, limit));
  let length = 0;
  return {
    async write(block) {
      const needed = length + block.length;
      if (needed > limit) throw tooLong();
      if (needed > buffer.length) {
        const larger = Buffer.allocUnsafeSlow(Math.min(8 * needed, limit));
        buffer.copy(larger, 0, 0, length);
        buffer = larger;
      }
      buffer.set(block, length);
      length = needed;
    },
    end: async (emit) => finish(buffer.subarray(0, length), emit),
  };
}
