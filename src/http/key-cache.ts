// A server's public keys, kept fresh. Every fetch shows the server the client's address, so fetches follow a timer and
// not the requests: a fetch that came just before a request would tell the server who sent it.

import { isBytes, readFields, wrongType } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import type { TransportResponse } from './transport.js';

export interface FetchedKeys<Keys> {
  readonly keys: Keys;
  /** The seconds for which they may be used, if their source says. */
  readonly maxAge?: number | undefined;
}

/** Where a client gets a server's keys. */
export interface KeySource<Keys> {
  current(): Keys | Promise<Keys>;
  /** The keys to try once more with, now that the server has refused these; none if there is nothing new to try. */
  afterRefusal(refused: Keys): Promise<Keys | undefined>;
  close(): void;
}

export const pinnedKeys = <Keys>(keys: Keys): KeySource<Keys> => ({
  current: () => keys,
  afterRefusal: async () => undefined,
  close() {},
});

/** RFC 9111 §4.2: what is left of `max-age` after the time spent in caches on the way. */
export function maxAgeOf(response: TransportResponse): number | undefined {
  const directives = (response.header('cache-control') ?? '')
    .toLowerCase()
    .split(',')
    .map((text) => text.trim());
  if (directives.includes('no-store') || directives.includes('no-cache')) return 0;
  const digits = directives.map((text) => /^max-age="?(\d+)"?$/.exec(text)?.[1]).find(Boolean);
  if (digits === undefined) return undefined;
  const age = Number(/^\d{1,10}$/.exec(response.header('age') ?? '') ?? 0);
  return Number(digits) && Math.max(Number(digits) - age, 1);
}

/** The result of the caller's own function `name`: bytes, or an object with the bytes in `field` and a `maxAge`. */
export function readFetched(result: unknown, name: string, field: 'keys' | 'configs'): FetchedKeys<Bytes> {
  if (isBytes(result)) return { keys: result };
  const { [field]: keys, maxAge } = readFields(result, `the result of ${name}`, [field, 'maxAge']);
  if (maxAge !== undefined && !(typeof maxAge === 'number' && maxAge >= 0)) {
    throw wrongType('maxAge', 'a number of seconds', maxAge);
  }
  return { keys: keys as Bytes, maxAge };
}

const SECOND = 1000;
const DEFAULT_LIFETIME = 3600 * SECOND;
/** Keys should change daily (RFC 9230 §5). */
const MAX_LIFETIME = 24 * 3600 * SECOND;
/** For keys that are not to be kept at all: obeying would put a fetch before every request. */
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

type Weak<T> = { deref(): T | undefined };

/** Some engines of React Native have no `WeakRef`. There a client lives until it is closed. */
const weakly = <T extends object>(value: T): Weak<T> =>
  typeof WeakRef === 'function' ? new WeakRef(value) : { deref: () => value };

interface CacheOptions<Keys> {
  /** Whether a refusal may cause a fetch. */
  readonly refetch: boolean;
  /** The milliseconds that a request waits for fresh keys when it has expired ones. */
  readonly maxWait: number;
  /** Whether the keys that are held are worth a try after the server has refused the others. */
  isReplaced(held: Keys, refused: Keys): boolean;
}

export class KeyCache<Keys> implements KeySource<Keys> {
  readonly #fetch: () => Promise<FetchedKeys<Keys>>;
  readonly #options: CacheOptions<Keys>;
  #held: { keys: Keys; since: number; lifetime: number } | undefined;
  #pending: Promise<Keys> | undefined;
  /** Present while the latest fetch is one that failed. */
  #failure: { error: unknown; at: number; count: number } | undefined;
  #refetchedAt = Number.NEGATIVE_INFINITY;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  /** `fetch` must end by itself. */
  constructor(fetch: () => Promise<FetchedKeys<Keys>>, options: CacheOptions<Keys>) {
    this.#fetch = fetch;
    this.#options = options;
  }

  current(): Keys | Promise<Keys> {
    const held = this.#held;
    const failure = this.#failure;
    if (!held) return failure && isWithin(FIRST_RETRY, failure.at) ? Promise.reject(failure.error) : this.#refresh();
    // Expired keys may still work. After a failure only the timer tries again, or a server could fail on purpose.
    if (failure || isWithin(held.lifetime, held.since)) return held.keys;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#options.maxWait, held.keys);
      this.#refresh()
        .then(resolve, () => resolve(held.keys))
        .finally(() => clearTimeout(timer));
    });
  }

  async afterRefusal(refused: Keys): Promise<Keys | undefined> {
    if (this.#held && this.#options.isReplaced(this.#held.keys, refused)) return this.#held.keys;
    if (this.#pending) return this.#pending;
    if (!this.#options.refetch || isWithin(REFETCH_INTERVAL, this.#refetchedAt)) return undefined;
    this.#refetchedAt = Date.now();
    return this.#refresh();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #refresh(): Promise<Keys> {
    this.#pending ??= this.#fetchAndSchedule().finally(() => {
      this.#pending = undefined;
    });
    return this.#pending;
  }

  async #fetchAndSchedule(): Promise<Keys> {
    // The lifetime starts before the request does, so that a slow response cannot stretch it.
    const since = Date.now();
    try {
      const { keys, maxAge } = await this.#fetch();
      const lifetime = lifetimeOf(maxAge);
      this.#held = { keys, since, lifetime };
      this.#failure = undefined;
      this.#scheduleWithin(lifetime);
      return keys;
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
    this.#timer = KeyCache.#refreshLater(weakly(this), span * (0.5 + 0.3 * Math.random()));
  }

  /** The timer keeps neither the process alive nor a client that was dropped without being closed. */
  static #refreshLater<Keys>(weak: Weak<KeyCache<Keys>>, delay: number): ReturnType<typeof setTimeout> {
    const timer = setTimeout(() => {
      const cache = weak.deref();
      // A failure has been recorded, and has scheduled the next attempt.
      if (cache) cache.#refresh().catch(() => {});
    }, delay);
    (timer as { unref?(): void }).unref?.();
    return timer;
  }
}
