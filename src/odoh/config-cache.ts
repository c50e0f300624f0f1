// A target's configs, kept fresh. Every fetch shows the target the client's address, so fetches follow a timer and not
// the queries: one that came just before a query would tell the target who asked.

import type { OdohConfig } from './configs.js';

export interface FetchedConfigs {
  readonly configs: readonly OdohConfig[];
  /** The seconds for which they may be used, if their source says. */
  readonly maxAge?: number | undefined;
}

/** Where a client gets its configs. */
export interface ConfigSource {
  current(): readonly OdohConfig[] | Promise<readonly OdohConfig[]>;
  /** The configs to try once more with, now that the target has refused these; none if there is nothing new to try. */
  afterRefusal(refused: readonly OdohConfig[]): Promise<readonly OdohConfig[] | undefined>;
  close(): void;
}

export const pinnedConfigs = (configs: readonly OdohConfig[]): ConfigSource => ({
  current: () => configs,
  afterRefusal: async () => undefined,
  close() {},
});

const SECOND = 1000;
const DEFAULT_LIFETIME = 3600 * SECOND;
/** Keys should change daily (RFC 9230 §5). */
const MAX_LIFETIME = 24 * 3600 * SECOND;
/** For configs that are not to be kept at all: obeying would put a fetch before every query. */
const UNCACHEABLE_LIFETIME = 60 * SECOND;
/** The least time between two fetches that refusals cause. */
const REFETCH_INTERVAL = 10 * SECOND;
const FIRST_RETRY = SECOND;
const LAST_RETRY = 300 * SECOND;

function lifetimeOf(maxAge: number | undefined): number {
  if (maxAge === undefined) return DEFAULT_LIFETIME;
  return maxAge >= 1 ? Math.min(maxAge * SECOND, MAX_LIFETIME) : UNCACHEABLE_LIFETIME;
}

/** By the wall clock, which runs on while a machine sleeps and its timers do not. One that was set back counts as late. */
function isWithin(span: number, since: number): boolean {
  const elapsed = Date.now() - since;
  return elapsed >= 0 && elapsed < span;
}

export class ConfigCache implements ConfigSource {
  readonly #fetch: () => Promise<FetchedConfigs>;
  readonly #refetch: boolean;
  readonly #patience: number;
  #held: { configs: readonly OdohConfig[]; since: number; lifetime: number } | undefined;
  #pending: Promise<readonly OdohConfig[]> | undefined;
  /** Present while the latest fetch is one that failed. */
  #failure: { error: unknown; at: number; count: number } | undefined;
  #refetchedAt = Number.NEGATIVE_INFINITY;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  /** `patience` is how long a query waits for fresh configs when it has expired ones. `fetch` must end by itself. */
  constructor(fetch: () => Promise<FetchedConfigs>, options: { refetch: boolean; patience: number }) {
    this.#fetch = fetch;
    this.#refetch = options.refetch;
    this.#patience = options.patience;
  }

  current(): readonly OdohConfig[] | Promise<readonly OdohConfig[]> {
    const held = this.#held;
    const failure = this.#failure;
    if (!held) return failure && isWithin(FIRST_RETRY, failure.at) ? Promise.reject(failure.error) : this.#refresh();
    // Expired configs may well work. After a failure only the timer tries again, or a target could fail on purpose.
    if (failure || isWithin(held.lifetime, held.since)) return held.configs;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#patience, held.configs);
      this.#refresh()
        .then(resolve, () => resolve(held.configs))
        .finally(() => clearTimeout(timer));
    });
  }

  async afterRefusal(refused: readonly OdohConfig[]): Promise<readonly OdohConfig[] | undefined> {
    if (this.#held?.configs[0]?.hasKeyId((refused[0] as OdohConfig).keyId) === false) return this.#held.configs;
    if (this.#pending) return this.#pending;
    if (!this.#refetch || isWithin(REFETCH_INTERVAL, this.#refetchedAt)) return undefined;
    this.#refetchedAt = Date.now();
    return this.#refresh();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #refresh(): Promise<readonly OdohConfig[]> {
    this.#pending ??= this.#fetchAndSchedule().finally(() => {
      this.#pending = undefined;
    });
    return this.#pending;
  }

  async #fetchAndSchedule(): Promise<readonly OdohConfig[]> {
    // The lifetime starts before the request does, so that a slow response cannot stretch it.
    const since = Date.now();
    try {
      const { configs, maxAge } = await this.#fetch();
      const lifetime = lifetimeOf(maxAge);
      this.#held = { configs, since, lifetime };
      this.#failure = undefined;
      this.#scheduleWithin(lifetime);
      return configs;
    } catch (error) {
      const count = this.#failure?.count ?? 0;
      this.#failure = { error, at: Date.now(), count: count + 1 };
      this.#scheduleWithin(Math.min(FIRST_RETRY * 2 ** count, LAST_RETRY));
      throw error;
    }
  }

  /** At 50% to 80% of `span`, so that clients spread out and there is time left to try again. */
  #scheduleWithin(span: number): void {
    clearTimeout(this.#timer);
    if (this.#closed) return;
    this.#timer = ConfigCache.#refreshLater(new WeakRef(this), span * (0.5 + 0.3 * Math.random()));
  }

  /** The timer keeps neither the process alive nor a client that was dropped without being closed. */
  static #refreshLater(weak: WeakRef<ConfigCache>, delay: number): ReturnType<typeof setTimeout> {
    const timer = setTimeout(() => {
      const cache = weak.deref();
      // A failure has been recorded, and has scheduled the next attempt.
      if (cache) cache.#refresh().catch(() => {});
    }, delay);
    (timer as { unref?(): void }).unref?.();
    return timer;
  }
}
