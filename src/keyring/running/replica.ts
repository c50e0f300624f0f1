// One process's copy of a store's state, and the one way in which a state is changed: read, derive, compare-and-swap.

import { randomBytes } from 'node:crypto';
import { KeyringError } from '../errors.js';
import { emptyProfile, rollOver, stage, type WriteContext } from '../generations/lifecycle.js';
import type { Settings, State, StoredProfile } from '../generations/state.js';
import { pollIntervalOf, Timeline } from '../generations/timeline.js';
import type { Environment } from '../location.js';
import { MasterKey } from '../master-keys/master-key.js';
import { type MasterKeyEntry, masterKeyError, newestOf } from '../master-keys/master-key-file.js';
import { type Contents, Vault } from '../master-keys/vault.js';
import { retryLostRaces } from './clock.js';
import type { KeyringEvent } from './events.js';

/** Gives the profiles that the store should hold. It may be called again, with a later state. */
export type Change = (state: State, context: WriteContext) => readonly StoredProfile[];

/** How a state reached the replica. */
export type StateSource = 'read' | 'written' | 'restored';

export class Replica {
  readonly environment: Environment;
  readonly timeline: Timeline;
  /** Called after each read and write that succeeds. */
  onState: (source: StateSource) => void = () => {};
  readonly #vault: Vault;
  #contents: Contents | undefined;

  constructor(environment: Environment) {
    this.environment = environment;
    this.timeline = new Timeline(environment.clock);
    this.#vault = new Vault(environment.store, environment.masterKeyFile);
  }

  /** The last state that was read or written. */
  get contents(): Contents {
    return this.#contents as Contents;
  }

  /** Whether the store has been made, and can be read. */
  async exists(): Promise<boolean> {
    return (await this.#vault.read()).contents !== undefined;
  }

  /**
   * Makes the store unless another process does. Its first keys are published at once, since no node can be running
   * without them. `onEvent` hears of what this call made.
   */
  async create(profiles: readonly Settings[], onEvent: (event: KeyringEvent) => void): Promise<void> {
    const { store, masterKeyFile, creator } = this.environment;
    await this.#retry(async () => {
      const { contents, now } = await this.#vault.read();
      if (contents) return contents;
      const madeId = store.isShared ? undefined : await masterKeyFile.create();
      if (madeId) onEvent({ type: 'master-key-created', id: madeId });
      const id = randomBytes(16).toString('base64url');
      const entry = await this.newestMasterKey();
      const context = { now, creator, masterKey: new MasterKey(entry.id, entry.secret, id) };
      const first = profiles.map((settings) => rollOver(stage(emptyProfile(settings), context), context));
      const state = { id, revision: 1, slowestPoll: pollIntervalOf(first), profiles: first };
      const written = await this.#vault.write(undefined, state, context.masterKey);
      if (written) onEvent({ type: 'store-created' });
      return written;
    });
  }

  async newestMasterKey(): Promise<MasterKeyEntry> {
    const { masterKeyFile } = this.environment;
    const keys = await masterKeyFile.read();
    if (keys) return newestOf(keys);
    const hint = 'copy it from another node, or for the first node make it with "hpkit keys rekey --add"';
    throw masterKeyError(masterKeyFile.path, `does not exist; ${hint}`);
  }

  async read(): Promise<void> {
    try {
      await this.#retry(() => this.#tryRead());
    } catch (error) {
      this.timeline.interrupt();
      throw error;
    }
  }

  /** Starts from the last state, and reads again whenever another writer has been quicker. */
  async update(change: Change, chooseMasterKey?: () => Promise<MasterKey>): Promise<void> {
    let isStale = false;
    await this.#retry(async () => {
      if (isStale) await this.read();
      isStale = true;
      const previous = this.contents;
      const { id, revision, profiles: old } = previous.state;
      const masterKey = (await chooseMasterKey?.()) ?? previous.masterKey;
      const profiles = change(previous.state, { now: this.timeline.now, creator: this.environment.creator, masterKey });
      const isSame = profiles.length === old.length && profiles.every((profile, index) => profile === old[index]);
      const slowestPoll = this.timeline.slowestPollFor(profiles);
      if (isSame && slowestPoll === previous.state.slowestPoll) return previous;
      const written = await this.#vault.write(
        previous,
        { id, revision: revision + 1, slowestPoll, profiles },
        masterKey,
      );
      return written && this.#adopt(written, this.timeline.now, 'written');
    });
  }

  async #tryRead(): Promise<Contents | undefined> {
    const { store } = this.environment;
    const { contents, now } = await this.#vault.read();
    const held = this.#contents;
    if (!contents) {
      const state = held ? 'has disappeared' : 'does not exist yet: the first start makes it';
      throw new KeyringError('STORE_MISSING', `the key store ${store.name} ${state}`);
    }
    if (held?.state.id !== contents.state.id || contents.state.revision >= held.state.revision) {
      return this.#adopt(contents, now, 'read');
    }
    // A backup or a lagging standby server has taken the store's place. To follow it would lose keys that are
    // published, and bring back ones that were revoked.
    return (await store.replace(contents.text, held.text)) ? this.#adopt(held, now, 'restored') : undefined;
  }

  #adopt(contents: Contents, now: number, source: StateSource): Contents {
    this.#contents = contents;
    this.timeline.observe(contents.state, now);
    this.onState(source);
    return contents;
  }

  #retry<T>(attempt: () => Promise<T | undefined>): Promise<T> {
    return retryLostRaces(this.environment.clock, `the key store ${this.environment.store.name}`, attempt);
  }
}
