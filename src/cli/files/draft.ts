// A file under a temporary name. It is removed however the command ends, except by SIGKILL or a power cut.

import { closeSync, constants, copyFileSync, linkSync, openSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { randomBytes } from '#primitives';
import { toHex } from '../../base/bytes.js';
import { codeOf } from '../../base/node/errors.js';
import { once } from '../../base/once.js';

const temporaryPaths = once(() => {
  const paths = new Set<string>();
  const removeAll = (): void => {
    for (const path of paths) rmSync(path, { force: true });
  };
  process.once('exit', removeAll);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
    process.once(signal, () => {
      removeAll();
      // A shell stops its script only if the command was ended by the signal itself.
      process.kill(process.pid, signal);
    });
  }
  return paths;
});

export class Draft {
  readonly fd: number;
  /** The temporary name. */
  readonly path: string;
  readonly #destination: string;

  /** Made beside its destination, since a rename is atomic only within one file system. */
  constructor(destination: string, mode: number) {
    this.#destination = destination;
    this.path = join(dirname(destination), `.hpkit-${toHex(randomBytes(8))}.tmp`);
    // The handlers come first, so that there is no moment at which a signal would leave the file.
    const paths = temporaryPaths();
    this.fd = openSync(this.path, 'wx', mode);
    paths.add(this.path);
  }

  /** Some file systems report a full disk only now. */
  close(): void {
    closeSync(this.fd);
  }

  /** Takes the destination's place. */
  replace(): void {
    renameSync(this.path, this.#destination);
    temporaryPaths().delete(this.path);
  }

  /** As `replace`, but fails if the destination has come to exist. */
  create(): void {
    try {
      linkSync(this.path, this.#destination);
    } catch (error) {
      if (codeOf(error) === 'EEXIST') throw error;
      // Some file systems, such as FAT, have no hard links.
      copyFileSync(this.path, this.#destination, constants.COPYFILE_EXCL);
    }
  }
}
