// The configuration file as the console found it, and its replacement by an edited copy.

import { createHmac, randomBytes } from 'node:crypto';
import { constants } from 'node:fs';
import { access, realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { equalBytes } from '../../../base/bytes.js';
import { unlessRefused } from '../../../base/errors.js';
import { reasonOf } from '../../../base/node/errors.js';
import { readWholeFile, replaceFile } from '../../../keyring/stores/atomic-file.js';
import { ApiError } from '../reply.js';
import { TextFile } from './text-file.js';

const MAX_LENGTH = 1 << 20;

/** A plain hash of the file would let its reader test guesses at the database's password. */
const VERSION_KEY = randomBytes(32);

export const fileHasChanged = (): ApiError =>
  new ApiError(409, 'the configuration file has changed meanwhile, so nothing was written', {
    hint: 'read it again, and check the change once more',
  });

export class ConfigFile {
  readonly path: string;
  readonly version: string;
  /** The copy to edit. */
  readonly draft: TextFile;
  readonly #bytes: Uint8Array;

  private constructor(path: string, bytes: Uint8Array, draft: TextFile) {
    this.path = path;
    this.version = createHmac('sha256', VERSION_KEY).update(bytes).digest('hex').slice(0, 32);
    this.draft = draft;
    this.#bytes = bytes;
  }

  static async read(path: string): Promise<ConfigFile> {
    const refuse = (reason: string): never => {
      throw new ApiError(409, `cannot read ${path}: ${reason}`);
    };
    const found = await readWholeFile(path, MAX_LENGTH).catch((error) => refuse(reasonOf(error)));
    const bytes = found ?? refuse('no such file or directory');
    const draft = unlessRefused(() => new TextFile(bytes)) ?? refuse('it is not text in UTF-8 or UTF-16');
    return new ConfigFile(path, bytes, draft);
  }

  /** An atomic write needs the folder too. A read-only mode is respected even by root, who could ignore it. */
  async isWritable(): Promise<boolean> {
    try {
      const real = await realpath(this.path);
      await Promise.all([real, dirname(real)].map((path) => access(path, constants.W_OK)));
      return ((await stat(real)).mode & 0o222) !== 0;
    } catch {
      return false;
    }
  }

  /** Writes the draft, with the file's mode and owner, unless the file has changed since it was read. */
  async save(): Promise<void> {
    const refuse = (reason: string): never => {
      throw new ApiError(403, `cannot write ${this.path}: ${reason}`, {
        hint: 'paste the lines into the file yourself, and then reload the service with SIGHUP',
      });
    };
    if (!(await this.isWritable())) refuse('it is read-only');
    const isExpected = (found: Uint8Array | undefined): boolean =>
      found !== undefined && equalBytes(found, this.#bytes);
    const options = { isExpected, maxLength: MAX_LENGTH, keepMode: true };
    const isSaved = await replaceFile(this.path, this.draft.toBytes(), options).catch((error) =>
      refuse(reasonOf(error)),
    );
    if (!isSaved) throw fileHasChanged();
  }
}
