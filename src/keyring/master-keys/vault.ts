// A store and its master key file together: states go in encrypted and authenticated, and come out checked.

import type { PrivateKey } from '../../hpke/kem-keys.js';
import type { KeyringError } from '../errors.js';
import { keysOf, type State, type StoredKey } from '../generations/state.js';
import { type Body, checkSuites, damaged, decodeStore, encodeStore, FORMAT, VERSION } from '../stores/format.js';
import type { Store } from '../stores/store.js';
import { bindingOf, MasterKey } from './master-key.js';
import { type MasterKeyFile, masterKeyError } from './master-key-file.js';

/** An authentic state. */
export interface Contents {
  readonly text: string;
  readonly state: State;
  readonly masterKey: MasterKey;
  /** By `handleOf`. */
  readonly privateKeys: ReadonlyMap<string, PrivateKey>;
}

export const handleOf = (profile: string, key: StoredKey): string => `${bindingOf(profile, key)}${key.privateKey}`;

export class Vault {
  readonly #store: Store;
  readonly #masterKeyFile: MasterKeyFile;
  #last: Contents | undefined;

  constructor(store: Store, masterKeyFile: MasterKeyFile) {
    this.#store = store;
    this.#masterKeyFile = masterKeyFile;
  }

  /** Without `contents`, the store is yet to be made. */
  async read(): Promise<{ contents?: Contents; now: number }> {
    let { text, now } = await this.#store.read();
    for (let attempt = 1; text !== undefined; attempt++) {
      try {
        if (text !== this.#last?.text) this.#last = await this.#open(text);
        return { contents: this.#last, now };
      } catch (error) {
        // The text may have been re-encrypted, and its master key pruned, between the reads of the two.
        const failed: string = text;
        ({ text, now } = await this.#store.read());
        if (text === failed || attempt === 5) throw error;
      }
    }
    return { now };
  }

  /** `undefined` if the store no longer holds `previous`. */
  async write(previous: Contents | undefined, state: State, masterKey: MasterKey): Promise<Contents | undefined> {
    const { id, revision, slowestPoll, profiles } = state;
    const reference = { id: masterKey.id, check: masterKey.check };
    const body: Body = { format: FORMAT, version: VERSION, id, revision, slowestPoll, masterKey: reference, profiles };
    // Nothing is written that could not be read back.
    const contents = await this.#open(encodeStore(body, masterKey.mac(body)), masterKey);
    if (!(await this.#store.replace(previous?.text, contents.text))) return undefined;
    this.#last = contents;
    return contents;
  }

  async #open(text: string, given?: MasterKey): Promise<Contents> {
    const { name } = this.#store;
    const { body, mac } = decodeStore(text, name);
    const masterKey = given ?? (await this.#masterKeyFor(body));
    if (!masterKey.verify(body, mac)) throw damaged(name, 'it was changed by something other than hpkit');
    checkSuites(body, name);

    const privateKeys = new Map<string, PrivateKey>();
    const known = masterKey === this.#last?.masterKey ? this.#last.privateKeys : undefined;
    for (const profile of body.profiles) {
      for (const key of keysOf(profile)) {
        if (key.privateKey === null) continue;
        const handle = handleOf(profile.name, key);
        const opened = known?.get(handle) ?? masterKey.open(profile.name, key, key.privateKey);
        if (!opened) throw damaged(name, `generation ${key.id} of profile ${profile.name} cannot be decrypted`);
        privateKeys.set(handle, opened);
      }
    }
    return { text, state: body, masterKey, privateKeys };
  }

  /** Only the key in use is remembered, so that one which was pruned from the file can no longer open the store. */
  async #masterKeyFor({ id: storeId, masterKey: { id, check } }: Body): Promise<MasterKey> {
    const last = this.#last;
    if (last?.state.id === storeId && last.masterKey.id === id && last.masterKey.check === check) return last.masterKey;

    const refuse = (reason: string): KeyringError =>
      masterKeyError(
        this.#masterKeyFile.path,
        `${reason}, and the key store ${this.#store.name} is encrypted under the master key ${id}; ` +
          'copy the right file from another node or a backup',
      );
    const keys = await this.#masterKeyFile.read();
    if (!keys) throw refuse('does not exist');
    const entry = keys.find((key) => key.id === id);
    if (!entry) {
      const renamed = keys.find((key) => new MasterKey(id, key.secret, storeId).check === check);
      if (!renamed) throw refuse('has other keys only');
      throw masterKeyError(
        this.#masterKeyFile.path,
        `has the right key under the id ${renamed.id}; change that to ${id}`,
      );
    }
    const masterKey = new MasterKey(id, entry.secret, storeId);
    if (masterKey.check !== check) throw refuse('has a wrong key under the right id');
    return masterKey;
  }
}
