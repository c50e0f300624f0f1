import { setTimeout as sleep } from 'node:timers/promises';
import { KeyringError } from '../errors.js';

export interface Clock {
  /** The date, which can jump. */
  now(): number;
  /** Milliseconds by a clock that never jumps. */
  monotonic(): number;
  /** Keeps the process alive. */
  sleep(milliseconds: number): Promise<void>;
  /** Does not keep the process alive unless asked to. Returns a function that cancels. */
  schedule(milliseconds: number, task: () => void, keepAlive?: boolean): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  sleep: (milliseconds) => sleep(milliseconds),
  schedule(milliseconds, task, keepAlive = false) {
    const timer = setTimeout(task, Math.max(0, Math.ceil(milliseconds)));
    if (!keepAlive) timer.unref();
    return () => clearTimeout(timer);
  },
};

const MAX_ATTEMPTS = 60;

/** Repeats a compare-and-swap until it gives a result. The random pause keeps two writers from colliding again. */
export async function retryLostRaces<T>(clock: Clock, name: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let count = 1; count <= MAX_ATTEMPTS; count++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await clock.sleep(Math.random() * Math.min(2 ** count, 250));
  }
  throw new KeyringError('STORE_UNAVAILABLE', `${name} was changed by others at each of ${MAX_ATTEMPTS} attempts`);
}

const MAX_BACKOFF = 60_000;

/** Spaces out the attempts at something that keeps failing. */
export class Backoff {
  readonly #clock: Clock;
  #delay = 0;
  #until = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get isOver(): boolean {
    return this.#clock.monotonic() >= this.#until;
  }

  /** Doubles the wait, and returns it. */
  extend(firstDelay: number): number {
    this.#delay = Math.min(this.#delay * 2 || firstDelay, MAX_BACKOFF);
    this.#until = this.#clock.monotonic() + this.#delay;
    return this.#delay;
  }

  reset(): void {
    this.#delay = 0;
    this.#until = Number.NEGATIVE_INFINITY;
  }
}
