// Refusing replays, by the `date` field and a memory of recent requests: RFC 9458 §6.5.1.

import { readFields, readInteger, wrongType } from '../../base/arguments.js';
import { toBase64Url } from '../../base/bytes.js';
import { readMilliseconds } from '../../base/settings.js';
import { type Field, valuesOf } from '../bhttp/message.js';
import { DATE_PROBLEM, parseDate } from '../problems.js';
import { type InnerResponse, sealedError } from './errors.js';

/** What a memory of requests says of an id: it has stored it, it had it already, or it has no room. */
export type ReplayVerdict = 'new' | 'seen' | 'full';

/** How a gateway refuses replays. */
export interface ReplayOptions {
  /** The milliseconds by which a request's `date` may differ from the gateway's clock. By default 60,000. */
  window?: number | undefined;
  /** How many requests are remembered. Past it, new ones get 503 until old ones expire. By default 1,000,000. */
  maxEntries?: number | undefined;
  /** Replaces this gateway's own memory with one that nodes share. It must check and store `id` in one step. */
  remember?: ((id: string, milliseconds: number) => ReplayVerdict | Promise<ReplayVerdict>) | undefined;
}

/** As many as a `Set` can hold. */
export const MAX_REPLAY_ENTRIES = 16_000_000;

const secondOf = (time: number): number => Math.floor(time / 1000);

/** It never forgets an id early to make room, or a flood of requests would let a replay through. */
export class ReplayMemory {
  readonly #maxEntries: number;
  readonly #ids = new Set<string>();
  /** The ids, by the last second for which they are kept. */
  readonly #batches = new Map<number, string[]>();
  #sweptAt = 0;

  constructor(maxEntries = 1_000_000) {
    this.#maxEntries = maxEntries;
  }

  /** Ids expire by the wall clock, as dates do. If the clock is set back, old dates are accepted again, and their ids stay. */
  readonly remember = (id: string, milliseconds: number): ReplayVerdict => {
    const now = Date.now();
    this.#sweep(secondOf(now));
    if (this.#ids.has(id)) return 'seen';
    if (this.#ids.size >= this.#maxEntries) return 'full';
    this.#ids.add(id);
    const last = secondOf(now + milliseconds);
    if (!this.#batches.get(last)?.push(id)) this.#batches.set(last, [id]);
    return 'new';
  };

  #sweep(second: number): void {
    if (second === this.#sweptAt) return;
    this.#sweptAt = second;
    for (const [last, ids] of this.#batches) {
      if (last >= second) continue;
      for (const id of ids) this.#ids.delete(id);
      this.#batches.delete(last);
    }
  }
}

/**
 * A request is remembered for as long as its date is accepted, and for two windows at least. A client answers the date
 * problem by sending its request again, so a late replay must not get that answer, and a request that was refused as
 * too early must not be accepted later. Four windows is the most, or a flood could fill the memory for long.
 */
const retention = (ahead: number, window: number): number => Math.min(Math.max(ahead + window, 2 * window), 4 * window);

/** Gives the refusal, if there is one. */
export type ReplayCheck = (enc: Uint8Array, headers: readonly Field[]) => Promise<InnerResponse | undefined>;

export function readReplay(replay: unknown): ReplayCheck | undefined {
  if (replay === undefined || replay === false) return undefined;
  const given = replay === true ? {} : readFields(replay, 'replay', ['window', 'maxEntries', 'remember']);
  const window = readMilliseconds(given.window, 'replay.window', 60_000, 1000);
  const maxEntries =
    given.maxEntries === undefined
      ? undefined
      : readInteger(given.maxEntries, 'replay.maxEntries', 1, MAX_REPLAY_ENTRIES);
  const { remember = new ReplayMemory(maxEntries).remember } = given;
  if (typeof remember !== 'function') throw wrongType('replay.remember', 'a function', remember);

  return async (enc, headers) => {
    const dates = valuesOf(headers, 'date');
    const time = dates.length === 1 ? parseDate(dates[0]) : undefined;
    const ahead = (time ?? Number.NEGATIVE_INFINITY) - Date.now();
    // The start of `enc` is random enough to stand for all of it.
    const verdict: unknown = await remember(toBase64Url(enc.subarray(0, 18)), retention(ahead, window));
    if (verdict === 'seen') return sealedError(400, 'replay', 'This request has been received before.');
    if (verdict !== 'new') {
      return sealedError(503, 'replay_memory_full', 'The gateway is busy.', { headers: [['retry-after', '1']] });
    }
    if (Math.abs(ahead) <= window) return undefined;
    return sealedError(400, 'date', 'The date field is missing, or too far from the present.', { type: DATE_PROBLEM });
  };
}
