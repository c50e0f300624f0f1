// A request's streamed body. Its start is kept, so that a request which the server refused can still be sent again.

import { type ChunkSource, ignore } from '../../http/streams.js';
import { STREAM_WINDOW } from '../http-limits.js';

/** A server that refuses a stream has taken no more than its window. The rest is for what was read and not yet sent. */
const MAX_KEPT = 4 * STREAM_WINDOW;
/** About what keeping a chunk costs besides its bytes. */
const OVERHEAD = 256;

type Read = ReturnType<ChunkSource['read']>;

export class Upload {
  readonly #reader: ChunkSource;
  readonly #onProgress: () => void;
  #kept: Read[] | undefined = [];
  #length = 0;

  constructor(body: ReadableStream<Uint8Array>, onProgress: () => void) {
    this.#reader = body.getReader();
    this.#onProgress = onProgress;
  }

  get canRestart(): boolean {
    return this.#kept !== undefined;
  }

  /** How many bytes of the start it holds. */
  get keptLength(): number {
    return this.#kept ? this.#length : 0;
  }

  /** The body from its start, for one attempt. That attempt's end does not cancel it. */
  open(): ChunkSource {
    const kept = [...(this.#kept ?? [])];
    return { read: () => kept.shift() ?? this.#readMore(), cancel: async () => {} };
  }

  forgetStart(): void {
    this.#kept = undefined;
  }

  cancel(): void {
    this.#reader.cancel().catch(ignore);
  }

  #readMore(): Read {
    // What was kept so far is all that has been sent. One long chunk more must not cost the chance to start again.
    if (this.#length > MAX_KEPT) this.forgetStart();
    const read = this.#reader.read().then((step) => {
      if (!step.done) this.#length += step.value.length + OVERHEAD;
      this.#onProgress();
      return step;
    });
    this.#kept?.push(read);
    return read;
  }
}
