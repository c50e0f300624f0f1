import type { Clock } from './clock.js';

/** The least time between rounds that were asked for, which is what bounds the load of a flood on the store. */
const MIN_GAP = 250;
const MAX_WAIT = 1000;

/** Runs rounds one at a time: at an interval, and sooner on request. No timer is longer than that interval. */
export class Poller {
  readonly #clock: Clock;
  readonly #round: () => Promise<void>;
  readonly #interval: () => number;
  #startedAt = 0;
  #running: Promise<void> | undefined;
  #cancel = (): void => {};
  #request: { readonly promise: Promise<void>; release(): void } | undefined;
  #isActive = false;

  /** `round` never rejects. */
  constructor(clock: Clock, round: () => Promise<void>, interval: () => number) {
    this.#clock = clock;
    this.#round = round;
    this.#interval = interval;
  }

  start(): void {
    this.#isActive = true;
    this.#startedAt = this.#clock.monotonic();
    this.#schedule();
  }

  /** Waits for a round that starts after this call: one that is under way may have read the store too early. */
  request(): Promise<void> {
    if (!this.#isActive) return Promise.resolve();
    if (!this.#request) {
      let release = (): void => {};
      const promise = new Promise<void>((resolve) => {
        const cancel = this.#clock.schedule(MAX_WAIT, resolve, true);
        release = () => {
          cancel();
          resolve();
        };
      });
      this.#request = { promise, release };
      this.#schedule();
    }
    return this.#request.promise;
  }

  async stop(): Promise<void> {
    this.#isActive = false;
    this.#cancel();
    this.#request?.release();
    await this.#running;
  }

  #schedule(): void {
    if (this.#running || !this.#isActive) return;
    const gap = this.#request ? Math.min(MIN_GAP, this.#interval()) : this.#interval();
    this.#cancel();
    this.#cancel = this.#clock.schedule(this.#startedAt + gap - this.#clock.monotonic(), () => this.#run());
  }

  #run(): Promise<void> {
    const request = this.#request;
    this.#request = undefined;
    this.#startedAt = this.#clock.monotonic();
    this.#running = this.#round().finally(() => {
      request?.release();
      this.#running = undefined;
      this.#schedule();
    });
    return this.#running;
  }
}
