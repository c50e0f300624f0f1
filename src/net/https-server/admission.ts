// How a server notices that it has more work than it can do.
//
// If each request were served as it is read, a server short of CPU would never have more than a few in flight: the
// rest would wait unseen in the kernel's buffers, for longer and longer. So requests are read first, and served from a
// queue between reads. The backlog is then here, where it can be counted and refused.

/** The least and most milliseconds of serving between two looks at the network. */
const MIN_SLICE = 4;
const MAX_SLICE = 100;

/** A request that has waited this many milliseconds for its turn is refused: its client is about to give up. */
const MAX_WAIT = 1000;

export interface Work {
  /** How many requests it counts as: more than one if it is long. Such work has cost too much to refuse for a delay. */
  readonly weight?: number;
  /** Never rejects. */
  serve(): Promise<void>;
  refuse(): void;
}

export class Admission {
  readonly #limit: number;
  #queue: { work: Work; weight: number; since: number }[] = [];
  #inFlight = 0;
  #load = 0;
  /** When the event loop last got its turn with work still to be done. */
  #yieldedAt = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Waiting or being served. One whose client has left still counts, or leaving would be a way past the limit. */
  get inFlight(): number {
    return this.#inFlight;
  }

  submit(work: Work): void {
    if (this.#load >= this.#limit) {
      work.refuse();
      return;
    }
    const { weight = 1 } = work;
    this.#inFlight++;
    this.#load += weight;
    if (this.#queue.push({ work, weight, since: performance.now() }) === 1) this.#schedule();
  }

  #schedule(): void {
    this.#yieldedAt = performance.now();
    setImmediate(this.#serveSlice);
  }

  /** Serving gets as long as reading and refusing just took, so that a flood cannot crowd it out. */
  readonly #serveSlice = (): void => {
    let now = performance.now();
    const end = now + Math.min(Math.max(now - this.#yieldedAt, MIN_SLICE), MAX_SLICE);
    let taken = 0;
    for (const { work, weight, since } of this.#queue) {
      taken++;
      if (now - since < MAX_WAIT || weight > 1) {
        void work.serve().then(() => this.#leave(weight));
      } else {
        work.refuse();
        this.#leave(weight);
      }
      now = performance.now();
      if (now >= end) break;
    }
    this.#queue = this.#queue.slice(taken);
    if (this.#queue.length > 0) this.#schedule();
  };

  #leave(weight: number): void {
    this.#inFlight--;
    this.#load -= weight;
  }
}
