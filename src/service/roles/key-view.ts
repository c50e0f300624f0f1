// The keys of the profiles that one role uses, which a reload may change.

import { MAX_DELAY } from '../../base/settings.js';
import type { AcceptedKey, Keyring, KeyringKey, PublishedKey } from '../../keyring/index.js';

type Names = readonly string[] | undefined;

const select = <Key extends KeyringKey>(keys: readonly Key[], names: Names): readonly Key[] =>
  names?.flatMap((name) => keys.filter((key) => key.profile === name)) ?? keys;

/** `current` and `accepted` stay the same arrays until something changes, because callers cache by their identity. */
export class KeyView {
  readonly #keyring: Keyring;
  readonly #names: () => Names;
  #current: readonly PublishedKey[] = [];
  #accepted: readonly AcceptedKey[] = [];
  /** What the two arrays were made from. */
  #sources: { current: unknown; accepted: unknown; names: Names } | undefined;
  /** Profiles that the role no longer publishes, but whose keys clients may still hold. */
  readonly #leaving = new Map<string, NodeJS.Timeout>();

  /** `names` is asked at each use, and gives `undefined` for all profiles. */
  constructor(keyring: Keyring, names: () => Names) {
    this.#keyring = keyring;
    this.#names = names;
    this.#update();
  }

  get current(): readonly PublishedKey[] {
    this.#update();
    return this.#current;
  }

  get accepted(): readonly AcceptedKey[] {
    this.#update();
    return this.#accepted;
  }

  readonly refresh = (): Promise<void> => this.#keyring.refresh();

  #update(): void {
    const { current, accepted } = this.#keyring;
    const names = this.#names();
    const last = this.#sources;
    if (last?.current === current && last.accepted === accepted && last.names === names) return;
    this.#sources = { current, accepted, names };

    const before = this.#current;
    this.#current = select(current, names);
    // A new profile takes two seconds to get its first key. Until then the old keys go on serving.
    if (this.#current.length === 0) {
      this.#current = before.filter((old) => accepted.some(({ publicKey }) => publicKey.equals(old.publicKey)));
    }
    const published = this.#current.map(({ profile }) => profile);
    for (const { profile, ttl } of before) if (!published.includes(profile)) this.#acceptFor(profile, ttl);
    this.#accepted = select(accepted, names && [...new Set([...names, ...published, ...this.#leaving.keys()])]);
  }

  #acceptFor(profile: string, ttl: number): void {
    const forget = (): void => {
      this.#leaving.delete(profile);
      this.#sources = undefined;
    };
    clearTimeout(this.#leaving.get(profile));
    this.#leaving.set(profile, setTimeout(forget, Math.min(ttl, MAX_DELAY)).unref());
  }
}
