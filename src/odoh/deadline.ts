// Puts an end to a client's waiting, whether or not what it waits for heeds a signal.

import { OdohError, type OdohHop } from './errors.js';

export class Deadline {
  /** Who is being waited for, and so is named when time runs out. */
  #hop: OdohHop = 'target';
  readonly #controller = new AbortController();
  readonly #ended: Promise<never>;
  readonly #timer: ReturnType<typeof setTimeout>;
  readonly #callerSignal: AbortSignal | undefined;
  readonly #onAbort = (): void => this.abort('the query was aborted', this.#callerSignal?.reason);

  constructor(timeout: number, callerSignal?: AbortSignal) {
    this.#ended = new Promise((_, reject) => this.signal.addEventListener('abort', () => reject(this.signal.reason)));
    this.#ended.catch(() => {});
    this.#timer = setTimeout(() => {
      const message = `no answer from the ${this.#hop} within ${timeout} ms`;
      this.#controller.abort(new OdohError('TIMEOUT', message, { hop: this.#hop }));
    }, timeout);
    this.#callerSignal = callerSignal;
    if (callerSignal?.aborted) this.#onAbort();
    else callerSignal?.addEventListener('abort', this.#onAbort);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Starts the work unless it is too late, and waits for it until then. */
  async wait<T>(hop: OdohHop, work: () => T | Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    this.#hop = hop;
    return Promise.race([this.#ended, work()]);
  }

  abort(message: string, cause?: unknown): void {
    this.#controller.abort(new OdohError('ABORTED', message, { cause }));
  }

  release(): void {
    clearTimeout(this.#timer);
    this.#callerSignal?.removeEventListener('abort', this.#onAbort);
  }
}
