// The requests that wait on their client, to send a body or to take a response: bounded in time and in memory.
// They do not count as in flight, so that a few slow clients cannot lock everyone else out.

/** The bytes that they may hold between them. Past it, the one that has waited longest goes. */
const MIN_BUDGET = 64 << 20;
/** The budget has room for at least this many of the longest messages. */
const MIN_MESSAGES = 32;
/** About what Node holds for a request, besides its body. */
const OVERHEAD = 8192;

export interface Waiter {
  giveUp(): void;
}

export class SlowClients {
  readonly #timeout: number;
  /** In the order of their deadlines. */
  readonly #waits = new Map<Waiter, { deadline: number; bytes: number }>();
  #bytes = 0;
  #budget = MIN_BUDGET;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  expectLength(maxLength: number): void {
    this.#budget = Math.max(this.#budget, MIN_MESSAGES * maxLength);
  }

  /** Starts the waiter's time again, for one that is making progress with a long message of `bytes`. */
  renew(waiter: Waiter, bytes: number): void {
    this.release(waiter);
    this.hold(waiter, bytes);
  }

  /** Starts the waiter's time, unless it has started, and charges it for holding `bytes` more. */
  hold(waiter: Waiter, bytes: number): void {
    let wait = this.#waits.get(waiter);
    if (!wait) {
      wait = { deadline: performance.now() + this.#timeout, bytes: OVERHEAD };
      this.#waits.set(waiter, wait);
      this.#bytes += OVERHEAD;
    }
    wait.bytes += bytes;
    this.#bytes += bytes;
    if (this.#bytes > this.#budget) this.sweep();
  }

  release(waiter: Waiter): void {
    this.#bytes -= this.#waits.get(waiter)?.bytes ?? 0;
    this.#waits.delete(waiter);
  }

  sweep(): void {
    const now = performance.now();
    const overdue: Waiter[] = [];
    for (const [waiter, { deadline }] of this.#waits) {
      // Going well below the budget leaves room for the refusals that these get.
      if (deadline > now && this.#bytes <= this.#budget * 0.75) break;
      this.release(waiter);
      overdue.push(waiter);
    }
    for (const waiter of overdue) waiter.giveUp();
  }
}
