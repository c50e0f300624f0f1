// The requests that wait on their client, to send a body or to take a response: bounded in time and in memory.
// They do not count as in flight, so that a few slow clients cannot lock everyone else out.

/** The bytes that they may hold between them. Past it, the one that has waited longest goes. */
const BUDGET = 64 << 20;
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

  constructor(timeout: number) {
    this.#timeout = timeout;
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
    if (this.#bytes > BUDGET) this.sweep();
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
      if (deadline > now && this.#bytes <= BUDGET * 0.75) break;
      this.release(waiter);
      overdue.push(waiter);
    }
    for (const waiter of overdue) waiter.giveUp();
  }
}
