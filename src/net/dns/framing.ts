// DNS over TCP: each message follows its length (RFC 1035 §4.2.2).

import { concat, uint16 } from '../../base/bytes.js';
import { readUint16 } from '../../dns/message.js';
import { BoundedBody } from '../../http/body.js';

export const frame = (message: Uint8Array): Uint8Array => concat(uint16(message.length), message);

/** Cuts a stream into messages, and holds at most one unfinished message. */
export class FrameReader {
  /** The length of the message that is being read, or `undefined` while its two bytes of length are. */
  #length: number | undefined;
  #part = new BoundedBody(2);

  /** The messages that this chunk completes. */
  *read(chunk: Uint8Array): Generator<Uint8Array, void> {
    for (let offset = 0; ; ) {
      const end = offset + (this.#length ?? 2) - this.#part.bytes.length;
      this.#part.append(chunk.subarray(offset, end));
      if (end > chunk.length) return;
      offset = end;
      const { bytes } = this.#part;
      this.#length = this.#length === undefined ? readUint16(bytes, 0) : undefined;
      this.#part = new BoundedBody(this.#length ?? 2);
      if (this.#length === undefined) yield bytes;
    }
  }
}
