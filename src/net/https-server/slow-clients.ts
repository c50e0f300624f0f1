// The requests that wait on their client, to send a body or to take a response: bounded in time and in memory.
// They do not count as in flight, so that a few slow clients cannot lock everyone else out.

import type { MemoryBudget } from '../../http/memory.js';

/** About what Node holds for a request, besides its body. */
const OVERHEAD = 8192;

export interface Waiter {
  /** If it is not overdue, it is given up for want of memory. */
  giveUp(isOverdue: boolean): void;
}

export class SlowClients {
  /** The share of the budget that short messages may hold here. Past it, the one that has waited longest goes. */
  share = 1 / 4;
  readonly #timeout: number;
  readonly #memory: Pick<MemoryBudget, 'limit'>;
  /** In the order of their deadlines. */
  readonly #waits = new Map<Waiter, { deadline: number; bytes: number }>();
  #bytes = 0;

  constructor(timeout: number, memory: Pick<MemoryBudget, 'limit'>) {
    this.#timeout = timeout;
    this.#memory = memory;
  }

  /** Starts the waiter's time again, for one that is making progress with a long message. */
  renew(waiter: Waiter, bytes: number): void {
    this.release(waiter);
    this.hold(waiter, bytes);
  }

  /** Starts the waiter's time, unless it has started. `bytes` is all that it now holds in a short message. */
  hold(waiter: Waiter, bytes: number): void {
    let wait = this.#waits.get(waiter);
    if (!wait) {
      wait = { deadline: performance.now() + this.#timeout, bytes: 0 };
      this.#waits.set(waiter, wait);
    }
    this.#bytes += OVERHEAD + bytes - wait.bytes;
    wait.bytes = OVERHEAD + bytes;
    if (this.#bytes > this.share * this.#memory.limit) this.sweep();
  }

  release(waiter: Waiter): void {
    this.#bytes -= this.#waits.get(waiter)?.bytes ?? 0;
    this.#waits.delete(waiter);
  }

  sweep(): void {
    const now = performance.now();
    const given: [waiter: Waiter, isOverdue: boolean][] = [];
    for (const [waiter, { deadline }] of this.#waits) {
      // Going well below the share leaves room for the refusals that these get.
      if (deadline > now && this.#bytes <= 0.75 * this.share * this.#memory.limit) break;
      this.release(waiter);
      given.push([waiter, deadline <= now]);
    }
    for (const [waiter, isOverdue] of given) waiter.giveUp(isOverdue);
  }
}
