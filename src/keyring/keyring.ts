// A running node: it follows the store, does its share of the upkeep, and answers from memory.

import { Backoff } from './clock.js';
import { asKeyringError, KeyringError } from './errors.js';
import { eventsBetween, type KeyringEvent } from './events.js';
import { type AcceptedKey, type KeySet, nextKeySet, type PublishedKey } from './key-set.js';
import { applySettings, emptyProfile, stage } from './lifecycle.js';
import type { Environment } from './location.js';
import { Poller } from './poller.js';
import { type Arrival, Replica } from './replica.js';
import { currentOf, findProfile, type Settings, type StoredProfile, sameSettings } from './state.js';
import { hasOverdueKey, isInService, needsRollover, tend } from './upkeep.js';
import type { Contents } from './vault.js';

/** How long a start waits for the keys of a new profile or suite, which takes two seconds unless nodes keep disagreeing. */
const START_TIMEOUT = 30_000;

/** A service's keys, kept up to date in the background. Made by `openKeyring`. */
export class Keyring {
  readonly #replica: Replica;
  readonly #profiles: readonly Settings[];
  readonly #onEvent: (event: KeyringEvent) => void;
  readonly #poller: Poller;
  readonly #backoff: Backoff;
  #keys: KeySet = { current: [], accepted: [] };
  #seen: Contents | undefined;
  #trouble: 'reading' | 'writing' | undefined;
  #isOpen = false;
  #closed: Promise<void> | undefined;

  private constructor(environment: Environment, profiles: readonly Settings[], onEvent: (event: KeyringEvent) => void) {
    this.#replica = new Replica(environment);
    this.#replica.onState = (arrival) => this.#follow(arrival);
    this.#profiles = profiles;
    this.#onEvent = onEvent;
    this.#backoff = new Backoff(environment.clock);
    this.#poller = new Poller(
      environment.clock,
      () => this.#round(),
      () => this.#replica.timeline.pollInterval,
    );
  }

  /** @internal */
  static async open(
    environment: Environment,
    profiles: readonly Settings[],
    onEvent: (event: KeyringEvent) => void,
  ): Promise<Keyring> {
    const keyring = new Keyring(environment, profiles, onEvent);
    try {
      await keyring.#start();
    } catch (error) {
      await keyring.close();
      throw error;
    }
    return keyring;
  }

  /** The keys to publish, in the order of the profiles. The array is frozen, and the same one until the keys change. */
  get current(): readonly PublishedKey[] {
    return this.#keys.current;
  }

  /**
   * The keys to open messages with: the current ones, earlier ones until they expire, the next ones, and those of
   * profiles that only other nodes have. The array is frozen, and the same one until the keys change.
   */
  get accepted(): readonly AcceptedKey[] {
    return this.#keys.accepted;
  }

  /** Whether the store could be read at the last attempt. The keys work either way. */
  get healthy(): boolean {
    return this.#trouble !== 'reading';
  }

  /**
   * Reads the store again, for a message whose key is not in `accepted`. Safe to call for every such message: callers
   * share at most four reads a second. It never rejects, waits a second at most, and not at all while the store is down.
   */
  refresh(): Promise<void> {
    return this.healthy ? this.#poller.request() : Promise.resolve();
  }

  /** Stops following the store, and disconnects. The keys stay as they are, for requests that are still under way. */
  close(): Promise<void> {
    this.#closed ??= this.#poller.stop().then(() => this.#replica.environment.store.close());
    return this.#closed;
  }

  async #start(): Promise<void> {
    const replica = this.#replica;
    await replica.create(this.#profiles, (event) => this.#emit(event));
    await replica.read();
    // Only a start changes settings. Were running nodes to insist on theirs, two that differ would take turns for ever.
    await replica.update(({ profiles }, { now }) =>
      profiles.map((profile) => {
        const own = this.#profiles.find(({ name }) => name === profile.name);
        return own && !sameSettings(own, profile) ? applySettings(profile, own, now) : profile;
      }),
    );
    await this.#catchUp();
    this.#isOpen = true;
    this.#poller.start();
  }

  /** Does what fell due while no node ran, so that no overdue key is published and no expired one accepted. */
  async #catchUp(): Promise<void> {
    const replica = this.#replica;
    const { timeline, environment } = replica;
    const started = environment.clock.monotonic();
    for (;;) {
      // By then, all that was in the store at the start has settled.
      const hasWatched = environment.clock.monotonic() - started >= timeline.settlingTime;
      await replica.read();
      try {
        await this.#tend();
      } catch (error) {
        // A rollover that fails need not stop a node which has keys to serve.
        if (!this.#ownProfiles().every((profile) => profile && currentOf(profile))) throw error;
        return this.#fail('writing', error);
      }
      const own = this.#ownProfiles() as StoredProfile[];
      const isBehind =
        own.some((profile) => needsRollover(profile, timeline)) ||
        replica.contents.state.profiles.some((profile) => hasOverdueKey(profile, timeline));
      if (own.every(isInService) && (hasWatched || !isBehind)) return;
      if (environment.clock.monotonic() - started > START_TIMEOUT) {
        throw new KeyringError(
          'STORE_UNAVAILABLE',
          `other nodes keep changing the profiles in ${environment.store.name}`,
        );
      }
      await environment.clock.sleep(timeline.pollInterval / 4);
    }
  }

  async #round(): Promise<void> {
    try {
      await this.#replica.read();
    } catch (error) {
      this.#updateKeys();
      return this.#fail('reading', error);
    }
    if (this.#trouble === 'reading') this.#recover();
    if (!this.#backoff.isOver) return;
    try {
      await this.#tend();
      if (this.#trouble) this.#recover();
    } catch (error) {
      this.#fail('writing', error);
    }
  }

  #tend(): Promise<void> {
    return this.#replica.update((state, author) => {
      const isOwn = (profile: StoredProfile): boolean => this.#profiles.some(({ name }) => name === profile.name);
      const absent = this.#profiles.filter(({ name }) => !findProfile(state, name));
      return [
        ...state.profiles.map((profile) => tend(profile, isOwn(profile), this.#replica.timeline, author)),
        ...absent.map((settings) => stage(emptyProfile(settings), author)),
      ];
    });
  }

  #ownProfiles(): (StoredProfile | undefined)[] {
    return this.#profiles.map(({ name }) => findProfile(this.#replica.contents.state, name));
  }

  /** Reads go on at their usual pace, since other nodes count on that. Writes and complaints back off. */
  #fail(trouble: 'reading' | 'writing', cause: unknown): void {
    if (trouble !== this.#trouble) this.#backoff.reset();
    this.#trouble = trouble;
    if (!this.#backoff.isOver) return;
    const { timeline } = this.#replica;
    const error = asKeyringError(cause);
    const retryIn = this.#backoff.extend(timeline.pollInterval);
    this.#emit({ type: 'store-failed', error });
    for (const profile of this.#ownProfiles()) {
      if (profile && needsRollover(profile, timeline)) {
        this.#emit({ type: 'rollover-failed', profile: profile.name, error, retryIn });
      }
    }
  }

  #recover(): void {
    this.#trouble = undefined;
    this.#backoff.reset();
    this.#emit({ type: 'store-recovered' });
  }

  #follow(arrival: Arrival): void {
    const before = this.#seen;
    const after = this.#replica.contents;
    this.#seen = after;
    this.#updateKeys();
    if (arrival === 'restored') this.#emit({ type: 'store-restored' });
    if (!before || before === after) return;
    for (const event of eventsBetween(before, after, arrival === 'written')) this.#emit(event);
  }

  #updateKeys(): void {
    const old = this.#keys;
    this.#keys = nextKeySet(old, this.#replica.contents, this.#profiles, this.#replica.timeline);
    const isSame = old.current === this.#keys.current && old.accepted === this.#keys.accepted;
    if (this.#isOpen && !isSame) this.#emit({ type: 'keys-changed' });
  }

  #emit(event: KeyringEvent): void {
    try {
      this.#onEvent(event);
    } catch (error) {
      // The listener's fault is thrown as any callback's would be, and not taken for a failure of the store.
      queueMicrotask(() => {
        throw error;
      });
    }
  }
}
