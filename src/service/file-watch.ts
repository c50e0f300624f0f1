// Notices when the files that the configuration names are replaced, as certificates are at each renewal.

import { equalBytes } from '../base/bytes.js';
import { readWholeFile } from '../keyring/stores/atomic-file.js';

/** It polls, since `fs.watch` misses a change behind a symbolic link, which is how certbot and Kubernetes renew. */
const INTERVAL = 2000;
/** A change that could not be taken up is tried again after this many polls, since the cause may lie elsewhere. */
const RETRY_POLLS = 15;
const MAX_LENGTH = 1 << 20;

type Contents = ReadonlyMap<string, Uint8Array | undefined>;

const isSame = (a: Contents, b: Contents): boolean =>
  [...a].every(([path, bytes]) => {
    const other = b.get(path);
    return bytes && other ? equalBytes(bytes, other) : bytes === other;
  });

export class FileWatch {
  #inUse: Contents = new Map();
  #pollsUnchanged = 0;
  #seen: Contents = new Map();
  readonly #onChange: () => void;
  readonly #timer: NodeJS.Timeout;

  /** `onChange` calls `reset` if it takes the change up. */
  constructor(onChange: () => void, interval = INTERVAL) {
    this.#onChange = onChange;
    this.#timer = setTimeout(() => this.#poll().then(() => this.#timer.refresh()), interval).unref();
  }

  /** From now on it watches these files, which were read with these contents. */
  reset(files: Contents): void {
    this.#inUse = files;
    this.#seen = files;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  async #poll(): Promise<void> {
    const inUse = this.#inUse;
    const found = new Map<string, Uint8Array | undefined>();
    // A pipe or a device could be read only once, and so counts as unchanged, as does a file that cannot be read now.
    for (const [path, old] of inUse) found.set(path, await readWholeFile(path, MAX_LENGTH).catch(() => old));
    if (inUse !== this.#inUse) return;
    // A change counts once two polls agree, so that a chain which is still being written is not taken for whole.
    this.#pollsUnchanged = isSame(found, this.#seen) ? this.#pollsUnchanged + 1 : 0;
    this.#seen = found;
    if (this.#pollsUnchanged % RETRY_POLLS === 1 && !isSame(found, inUse)) this.#onChange();
  }
}
