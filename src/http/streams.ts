// Bodies that are passed on as they come. Nothing is read ahead, so a slow reader slows the sender.

/** What a body is read from. A stream's own reader is one. */
export interface ChunkSource {
  /** Rejects if the body is cut short. */
  read(): Promise<{ done: false; value: Uint8Array } | { done: true; value?: unknown }>;
  cancel(): Promise<void>;
}

export type StreamFailure = 'too long' | 'too slow' | 'cut short';

interface StreamBounds {
  readonly maxLength: number;
  /** The milliseconds that one read may wait. Time in which nobody reads does not count. */
  readonly timeout: number;
  errorFor(failure: StreamFailure, cause?: unknown): Error;
  /** Called once, when the body has ended, has failed, or has been cancelled. */
  onOver?(): void;
}

export const ignore = (): void => {};

/** Whatever is not bytes is a stream: `instanceof` fails across realms, and some runtimes have no `ReadableStream`. */
export const isStream = (body: Uint8Array | ReadableStream<Uint8Array>): body is ReadableStream<Uint8Array> =>
  !ArrayBuffer.isView(body);

export const streamOf = (bytes: Uint8Array): ReadableStream<Uint8Array> =>
  new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(bytes);
      controller.close();
    },
  });

/** A body whose stream ends only if all of it came, and within its bounds. Otherwise the stream fails. */
export class BoundedStream {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #source: ChunkSource;
  readonly #bounds: StreamBounds;
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  /** Present while a read waits. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #length = 0;
  #isOver = false;

  constructor(source: ChunkSource, bounds: StreamBounds) {
    this.#source = source;
    this.#bounds = bounds;
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.#controller = controller;
    };
    this.stream = new ReadableStream(
      { start, pull: () => this.#pull(), cancel: () => this.#finish() },
      { highWaterMark: 0 },
    );
  }

  fail(error: Error): void {
    if (!this.#isOver) this.#controller.error(error);
    this.#finish();
  }

  /** Gives a waiting read its whole time again, because the other direction has made progress. */
  extend(): void {
    if (this.#timer !== undefined) this.#startTimer();
  }

  async #pull(): Promise<void> {
    const { maxLength, errorFor } = this.#bounds;
    this.#startTimer();
    try {
      const step = await this.#source.read();
      if (this.#isOver) return;
      this.#stopTimer();
      if (step.done) {
        this.#controller.close();
        return this.#finish();
      }
      this.#length += step.value.length;
      if (this.#length > maxLength) this.fail(errorFor('too long'));
      else this.#controller.enqueue(step.value);
    } catch (cause) {
      this.fail(errorFor('cut short', cause));
    }
  }

  #startTimer(): void {
    this.#stopTimer();
    this.#timer = setTimeout(() => this.fail(this.#bounds.errorFor('too slow')), this.#bounds.timeout);
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #finish(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#stopTimer();
    this.#source.cancel().catch(ignore);
    this.#bounds.onOver?.();
  }
}
