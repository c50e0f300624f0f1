// When things are due, as one process sees it.
//
// The store's dates can jump. So a date is turned into a point on the monotonic clock when it is first seen, and what
// could do harm if it came early (publishing a key, erasing one) waits for that point. A rollover is harmless whenever it
// comes, and either clock may call for it.

import type { Clock } from '../running/clock.js';
import { currentOf, type Generation, type State, type StoredKey, type StoredProfile } from './state.js';

const MAX_POLL_INTERVAL = 1000;
const MIN_POLL_INTERVAL = 20;

export const MAX_SETTLING_TIME = 2 * MAX_POLL_INTERVAL;

/** A stored expiry that is late by less than this is left alone. */
const LATE_EXPIRY_TOLERANCE = 60_000;

/**
 * How often every node reads the store. A node can lag behind by this interval, so the interval is short enough that
 * such a node never publishes a key that expires within the TTL.
 */
export function pollIntervalOf(profiles: readonly StoredProfile[]): number {
  let interval = MAX_POLL_INTERVAL;
  for (const { rollover, expiration, ttl, standby } of profiles) {
    if (!standby || rollover === null) continue;
    interval = Math.min(interval, rollover / 8, expiration === null ? interval : (expiration - rollover - ttl) / 4);
  }
  return Math.max(MIN_POLL_INTERVAL, Math.floor(interval));
}

type Stage = 'standby' | 'current' | 'retired';

/** What is known of a key in its present stage. Times are monotonic. */
interface Mark {
  readonly stage: Stage;
  readonly since: number;
  /** Whether every node that can reach the store has had the time to learn of this stage. */
  isSettled: boolean;
  expiry?: Generation['expiry'];
  deadline?: number;
}

export class Timeline {
  readonly #clock: Clock;
  #marks: Map<string, Mark> | undefined;
  #pollInterval = MAX_POLL_INTERVAL;
  #slowestPoll = MAX_POLL_INTERVAL;
  #paceChangedAt = 0;
  #isInterrupted = false;
  #watchingSince = 0;
  #observedAt = 0;
  /** The store's date minus the monotonic time, at the last read. */
  #offset = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get pollInterval(): number {
    return this.#pollInterval;
  }

  /** The time in which every node reads the store, with a whole interval to spare. */
  get settlingTime(): number {
    return 2 * this.#slowestPoll;
  }

  /** By the store's clock. */
  get now(): number {
    return Math.round(this.#clock.monotonic() + this.#offset);
  }

  /** A read failed, perhaps for every node. So the settling time starts again for each key that has not settled. */
  interrupt(): void {
    this.#isInterrupted = true;
  }

  observe(state: State, now: number): void {
    const time = this.#clock.monotonic();
    this.#offset = now - time;
    if (!this.#marks || this.#isInterrupted) this.#watchingSince = time;
    const interval = pollIntervalOf(state.profiles);
    if (interval !== this.#pollInterval) this.#paceChangedAt = time;
    this.#pollInterval = interval;
    this.#slowestPoll = state.slowestPoll;
    this.#observedAt = time;
    const marks = new Map<string, Mark>();

    const track = (key: StoredKey, stage: Stage, grace = 0): Mark => {
      let mark = this.#marks?.get(key.publicKey);
      if (!this.#marks) {
        // A process that has just started takes a key's age from its date. The date does not prove that other nodes
        // know the key, since the store may have been unreachable ever since.
        const age = stage === 'current' ? Math.max(0, now - key.createdAt) : 0;
        mark = { stage, since: time - age, isSettled: false };
      } else if (mark?.stage !== stage || (this.#isInterrupted && !mark.isSettled && stage !== 'current')) {
        // This node, or another, may have published a retired key until this moment.
        mark = { stage, since: time, isSettled: false, deadline: time + grace };
      }
      mark.isSettled ||= time - mark.since >= this.settlingTime;
      marks.set(key.publicKey, mark);
      return mark;
    };

    for (const { standby, generations } of state.profiles) {
      if (standby) track(standby, 'standby');
      for (const generation of generations) {
        const { retiredAt, grace, expiry, erasure } = generation;
        if (erasure) continue;
        const mark = track(generation, retiredAt === null ? 'current' : 'retired', grace);
        if (!expiry || expiry.at === mark.expiry?.at) continue;
        const deadline = time + expiry.at - Math.max(now, expiry.setAt);
        mark.deadline = Math.max(mark.deadline ?? deadline, deadline);
        mark.expiry = expiry;
      }
    }
    this.#marks = marks;
    this.#isInterrupted = false;
  }

  /** The `slowestPoll` to store with these profiles. It drops only once every node has had time to read a new interval. */
  slowestPollFor(profiles: readonly StoredProfile[]): number {
    const watched = this.#observedAt - Math.max(this.#paceChangedAt, this.#watchingSince);
    return Math.max(pollIntervalOf(profiles), watched >= this.settlingTime ? this.#pollInterval : this.#slowestPoll);
  }

  isSettled(key: StoredKey): boolean {
    return this.#markOf(key).isSettled;
  }

  isRolloverDue(current: Generation, rollover: number | null): boolean {
    // A date far in the future was written by a clock that has since gone back. The key's age is then unknown.
    return rollover !== null && Math.max(this.#ageOf(current), Math.abs(this.now - current.createdAt)) >= rollover;
  }

  /** For how long a rollover has been overdue. Only the time since this process last lost the store counts. */
  overdueFor(profile: StoredProfile): number {
    const current = currentOf(profile);
    const overdue = current
      ? this.#ageOf(current) - (profile.rollover ?? Number.POSITIVE_INFINITY)
      : this.#ageOf(profile.standby as StoredKey);
    return Math.min(overdue, this.#clock.monotonic() - this.#watchingSince);
  }

  isPastDeadline(generation: Generation): boolean {
    const { expiry, deadline = 0 } = this.#markOf(generation);
    return Boolean(expiry) && this.#clock.monotonic() >= deadline;
  }

  /** A key that other nodes may still be publishing does not expire, however long the store is out of reach. */
  isExpired(generation: Generation): boolean {
    return this.isSettled(generation) && this.isPastDeadline(generation);
  }

  /** The right expiry, if a jump of the clock or an outage has made the stored one wrong for nodes that start later. */
  correctedExpiry(generation: Generation): Generation['expiry'] {
    if (!generation.expiry) return null;
    const at = Math.round((this.#markOf(generation).deadline as number) + this.#offset);
    const error = generation.expiry.at - at;
    return error < -this.settlingTime || error > LATE_EXPIRY_TOLERANCE ? { at, setAt: this.now } : null;
  }

  #ageOf(key: StoredKey): number {
    return this.#clock.monotonic() - this.#markOf(key).since;
  }

  /** For a key of the last state, unless it is erased. */
  #markOf(key: StoredKey): Mark {
    return this.#marks?.get(key.publicKey) as Mark;
  }
}
