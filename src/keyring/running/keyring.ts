// A running node: it follows the store, does its share of the upkeep, and answers from memory.

import { asKeyringError, KeyringError } from '../errors.js';
import { applySettings, emptyProfile, stage } from '../generations/lifecycle.js';
import { type Profile, readProfiles } from '../generations/profile.js';
import {
  currentOf,
  findProfile,
  plannedExpiryOf,
  type Settings,
  type StoredProfile,
  sameSettings,
} from '../generations/state.js';
import { hasOverdueKey, isInService, maintain, needsRollover } from '../generations/upkeep.js';
import type { Environment } from '../location.js';
import type { Contents } from '../master-keys/vault.js';
import { Backoff } from './clock.js';
import { eventsBetween, type KeyringEvent } from './events.js';
import { type AcceptedKey, type KeySet, nextKeySet, type PublishedKey } from './key-set.js';
import { Poller } from './poller.js';
import { Replica, type StateSource } from './replica.js';

/** How long a start waits for the keys of a new profile or suite, which takes two seconds unless nodes keep disagreeing. */
const START_TIMEOUT = 30_000;

/** A service's keys, kept up to date in the background. Made by `openKeyring`. */
export class Keyring {
  readonly #replica: Replica;
  #profiles: readonly Settings[];
  /** The profiles that still have to be published while none of the new ones has a key. */
  #outgoing: readonly Settings[] = [];
  /** Settings that this node has yet to write to the store. */
  #unsaved: readonly Settings[];
  /** A follower never changes the stored settings. */
  readonly #isFollower: boolean;
  /** The current keys whose overdue expiry has been reported. */
  readonly #reportedOverdue = new Set<string>();
  readonly #emit: (event: KeyringEvent) => void;
  readonly #poller: Poller;
  readonly #backoff: Backoff;
  #keys: KeySet = { current: [], accepted: [] };
  #seen: Contents | undefined;
  #failure: 'reading' | 'writing' | undefined;
  #isOpen = false;
  #closed: Promise<void> | undefined;

  private constructor(
    environment: Environment,
    profiles: readonly Settings[],
    onEvent: (event: KeyringEvent) => void,
    isFollower: boolean,
  ) {
    this.#replica = new Replica(environment);
    this.#replica.onState = (source) => this.#follow(source);
    this.#profiles = profiles;
    this.#unsaved = profiles;
    this.#isFollower = isFollower;
    this.#emit = onEvent;
    this.#backoff = new Backoff(environment.clock);
    this.#poller = new Poller(
      environment.clock,
      () => this.#round(),
      () => this.#replica.timeline.pollInterval,
    );
  }

  /** @internal `onEvent` must not throw. */
  static async open(
    environment: Environment,
    profiles: readonly Settings[],
    onEvent: (event: KeyringEvent) => void,
    isFollower = false,
  ): Promise<Keyring> {
    const keyring = new Keyring(environment, profiles, onEvent, isFollower);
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
    return this.#failure !== 'reading';
  }

  /**
   * Reads the store again, for a message whose key is not in `accepted`. Safe to call for every such message: callers
   * share at most four reads a second. It never rejects, waits a second at most, and not at all while the store is down.
   */
  refresh(): Promise<void> {
    return this.healthy ? this.#poller.request() : Promise.resolve();
  }

  /**
   * Replaces this node's profiles. Only those that differ from the node's earlier ones are written to the store, so that
   * a change which another node made to the rest is not undone. It waits for the store as `refresh` does; if the store
   * is down, the change is written once it is back. A new profile or suite has its key two seconds later.
   */
  async setProfiles(profiles: readonly Profile[]): Promise<void> {
    const wanted = readProfiles(profiles);
    const isSaved = (settings: Settings): boolean =>
      this.#profiles.some(
        (old) => old.name === settings.name && sameSettings(old, settings) && !this.#unsaved.includes(old),
      );
    this.#unsaved = wanted.filter((settings) => !isSaved(settings));
    if (this.#outgoing.length === 0) this.#outgoing = this.#profiles;
    this.#profiles = wanted;
    this.#updateKeys();
    if (this.#unsaved.length > 0) await this.refresh();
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
    await this.#saveSettings();
    await this.#catchUp();
    this.#isOpen = true;
    this.#poller.start();
  }

  /** Each setting is written once. If running nodes insisted on theirs, two that differ would take turns for ever. */
  async #saveSettings(): Promise<void> {
    const unsaved = this.#unsaved;
    if (unsaved.length === 0 || this.#isFollower) return;
    await this.#replica.update(({ profiles }, { now }) =>
      profiles.map((profile) => {
        const own = unsaved.find(({ name }) => name === profile.name);
        return own && !sameSettings(own, profile) ? applySettings(profile, own, now) : profile;
      }),
    );
    if (this.#unsaved === unsaved) this.#unsaved = [];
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
        await this.#maintain();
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
    if (this.#failure === 'reading') this.#recover();
    if (!this.#backoff.isOver) return;
    try {
      await this.#saveSettings();
      await this.#maintain();
      if (this.#failure) this.#recover();
    } catch (error) {
      this.#fail('writing', error);
    }
  }

  #maintain(): Promise<void> {
    return this.#replica.update((state, context) => {
      const isOwn = (profile: StoredProfile): boolean => this.#profiles.some(({ name }) => name === profile.name);
      const absent = this.#profiles.filter(({ name }) => !findProfile(state, name));
      return [
        ...state.profiles.map((profile) => maintain(profile, isOwn(profile), this.#replica.timeline, context)),
        ...absent.map((settings) => stage(emptyProfile(settings), context)),
      ];
    });
  }

  #ownProfiles(): (StoredProfile | undefined)[] {
    return this.#profiles.map(({ name }) => findProfile(this.#replica.contents.state, name));
  }

  /** Reads go on at their usual pace, since other nodes count on that. Writes and failure events back off. */
  #fail(failure: 'reading' | 'writing', cause: unknown): void {
    if (failure !== this.#failure) this.#backoff.reset();
    this.#failure = failure;
    if (!this.#backoff.isOver) return;
    const { timeline } = this.#replica;
    const error = asKeyringError(cause);
    const retryIn = this.#backoff.extend(timeline.pollInterval);
    this.#emit({ type: 'store-failed', error });
    if (error.code === 'MASTER_KEY') this.#emit({ type: 'reencryption-failed', error });
    for (const profile of this.#ownProfiles()) {
      if (!profile || !needsRollover(profile, timeline)) continue;
      this.#emit({ type: 'rollover-failed', profile: profile.name, error, retryIn });
      const current = currentOf(profile);
      const planned = current && plannedExpiryOf(profile, current);
      if (!planned || planned > timeline.now || this.#reportedOverdue.has(current.publicKey)) continue;
      this.#reportedOverdue.add(current.publicKey);
      this.#emit({ type: 'expiry-postponed', profile: profile.name, generation: current.id, expiresAt: null });
    }
  }

  #recover(): void {
    this.#failure = undefined;
    this.#reportedOverdue.clear();
    this.#backoff.reset();
    this.#emit({ type: 'store-recovered' });
  }

  #follow(source: StateSource): void {
    const before = this.#seen;
    const after = this.#replica.contents;
    this.#seen = after;
    this.#updateKeys();
    if (source === 'restored') this.#emit({ type: 'store-restored' });
    if (!before || before === after) return;
    for (const event of eventsBetween(before, after, source === 'written')) this.#emit(event);
  }

  #updateKeys(): void {
    const old = this.#keys;
    const keysFor = (own: readonly Settings[]): KeySet =>
      nextKeySet(old, this.#replica.contents, own, this.#replica.timeline);
    this.#keys = keysFor(this.#profiles);
    if (this.#keys.current.length > 0) this.#outgoing = [];
    else this.#keys = keysFor(this.#outgoing);
    const isSame = old.current === this.#keys.current && old.accepted === this.#keys.accepted;
    if (this.#isOpen && !isSame) this.#emit({ type: 'keys-changed' });
  }
}
