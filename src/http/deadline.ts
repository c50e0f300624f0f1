// Puts an end to a client's waiting, whether or not what it waits for heeds a signal.

import { wrongType } from '../base/arguments.js';

/** The error class of the client's protocol. */
type ErrorClass<Hop> = new (
  code: 'TIMEOUT' | 'ABORTED',
  message: string,
  details: { hop?: Hop; cause?: unknown },
) => Error;

/** By its shape, since under jsdom a `Request`'s signal and the global `AbortSignal` come from different realms. */
export function readSignal(value: unknown): AbortSignal | undefined {
  const signal = value as AbortSignal | undefined;
  if (value === undefined || (typeof signal?.aborted === 'boolean' && 'addEventListener' in signal)) return signal;
  throw wrongType('signal', 'an AbortSignal', value);
}

export class Deadline<Hop extends string> {
  /** Who is being waited for, and so is named when time runs out. */
  hop: Hop;
  readonly #Error: ErrorClass<Hop>;
  readonly #controller = new AbortController();
  readonly #ended: Promise<never>;
  /** It is `undefined` once the work is over, so that a late `restart` leaves no timer behind. */
  #timeout: number | undefined;
  readonly #callerSignal: AbortSignal | undefined;
  readonly #onAbort = (): void => this.abort('the request was aborted', this.#callerSignal?.reason);
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Kept here because React Native's signals have no `reason`. */
  #error: Error | undefined;

  /** With no `timeout`, only the caller's signal or `abort` ends it. */
  constructor(errorClass: ErrorClass<Hop>, firstHop: Hop, timeout: number | undefined, callerSignal?: AbortSignal) {
    this.hop = firstHop;
    this.#Error = errorClass;
    this.#ended = new Promise((_, reject) => this.signal.addEventListener('abort', () => reject(this.#error)));
    this.#ended.catch(() => {});
    this.#timeout = timeout;
    this.restart();
    this.#callerSignal = callerSignal;
    if (callerSignal?.aborted) this.#onAbort();
    else callerSignal?.addEventListener('abort', this.#onAbort);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Starts the work unless it is too late, and waits for it until then. */
  async wait<T>(hop: Hop, work: () => T | Promise<T>): Promise<T> {
    if (this.#error) throw this.#error;
    this.hop = hop;
    return Promise.race([this.#ended, work()]);
  }

  /** Gives the whole time again, for a deadline that is about progress. */
  restart(): void {
    clearTimeout(this.#timer);
    if (this.#timeout === undefined) return;
    this.#timer = setTimeout(() => {
      const { hop } = this;
      this.#end(new this.#Error('TIMEOUT', `no answer from the ${hop} within ${this.#timeout} ms`, { hop }));
    }, this.#timeout);
  }

  abort(message: string, cause?: unknown): void {
    this.#end(new this.#Error('ABORTED', message, { cause }));
  }

  release(): void {
    this.#timeout = undefined;
    clearTimeout(this.#timer);
    this.#callerSignal?.removeEventListener('abort', this.#onAbort);
  }

  #end(error: Error): void {
    this.#error ??= error;
    this.#timeout = undefined;
    clearTimeout(this.#timer);
    this.#controller.abort(error);
  }
}
