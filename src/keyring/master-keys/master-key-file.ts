// The master key file: a line "ID KEY" for each key, oldest first, and comments after "#".

import { randomBytes } from 'node:crypto';
import { equalBytes } from '../../base/bytes.js';
import { reasonOf } from '../../base/node/errors.js';
import { decodeBase64, decodeHex, decodeTextLossily } from '../../base/text.js';
import { KeyringError } from '../errors.js';
import { MASTER_KEY_ID } from '../generations/state.js';
import { retryLostRaces, systemClock } from '../running/clock.js';
import { checkCreatable, readWholeFile, replaceFile } from '../stores/atomic-file.js';
import { derive, MASTER_KEY_LENGTH } from './master-key.js';

export interface MasterKeyEntry {
  readonly id: string;
  readonly secret: Uint8Array;
}

/** Oldest first, and never empty. */
export type MasterKeys = readonly MasterKeyEntry[];

const MAX_LENGTH = 64 << 10;
const HEADING = '# hpkit master keys, oldest first. Keep this file secret, and back it up apart from the key store.';

export const newestOf = (keys: MasterKeys): MasterKeyEntry => keys.at(-1) as MasterKeyEntry;

export const masterKeyError = (path: string, reason: string): KeyringError =>
  new KeyringError('MASTER_KEY', `the master key file ${path} ${reason}`);

const linesOf = (bytes: Uint8Array): string[] => decodeTextLossily(bytes).split(/\r\n?|\n/);

/** The id of a key that was given none. */
const fingerprint = (secret: Uint8Array): string => Buffer.from(derive(secret, '', 'id', 4)).toString('hex');

/** `undefined` for a line without a key. Errors give the line's number, never its text. */
function parseLine(line: string, index: number, path: string): MasterKeyEntry | undefined {
  const words = (line.split('#', 1)[0] as string).trim().split(/\s+/);
  const encoded = words.pop();
  if (!encoded) return undefined;
  const secret = [decodeHex(encoded), decodeBase64(encoded)].find((bytes) => bytes?.length === MASTER_KEY_LENGTH);
  const id = words.pop() ?? (secret && fingerprint(secret));
  if (secret && id && MASTER_KEY_ID.test(id) && words.length === 0) return { id, secret };
  const expected = 'an id of up to 32 letters and digits, a space, and a 32-byte key in hex or base64';
  throw masterKeyError(path, `is malformed: line ${index + 1} must be ${expected}`);
}

export function parseMasterKeys(bytes: Uint8Array, path: string): MasterKeys {
  const keys = new Map<string, MasterKeyEntry>();
  for (const [index, line] of linesOf(bytes).entries()) {
    const entry = parseLine(line, index, path);
    if (!entry) continue;
    if (!equalBytes(entry.secret, (keys.get(entry.id) ?? entry).secret)) {
      throw masterKeyError(path, `is malformed: line ${index + 1} gives the id ${entry.id} to a second key`);
    }
    keys.set(entry.id, entry);
  }
  if (keys.size === 0) throw masterKeyError(path, 'holds no key');
  return [...keys.values()];
}

/** Without `lines`, the file stays as it is. */
interface Edit<T> {
  readonly result: T;
  readonly lines?: readonly string[];
}

/** The result is the new key's id. */
function withNewKey(lines: readonly string[] = [HEADING]): Edit<string> {
  const secret = randomBytes(MASTER_KEY_LENGTH);
  const id = fingerprint(secret);
  return { result: id, lines: [...lines, `${id} ${secret.toString('hex')}`] };
}

export class MasterKeyFile {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  /** `undefined` if there is no such file. */
  async read(): Promise<MasterKeys | undefined> {
    const bytes = await this.#readBytes();
    return bytes && parseMasterKeys(bytes, this.path);
  }

  /** Makes the file unless it exists, and gives the id of the key if this call made it. */
  create(): Promise<string | undefined> {
    return this.#edit<string | undefined>((lines) => (lines ? { result: undefined } : withNewKey()));
  }

  /** Rejects as `create` would, and changes nothing. */
  async checkCreatable(): Promise<void> {
    if (await this.read()) return;
    await checkCreatable(this.path).catch((error: unknown) => {
      throw masterKeyError(this.path, `cannot be made: ${reasonOf(error)}`);
    });
  }

  /** Adds a random key at the end, and gives its id. */
  add(): Promise<string> {
    return this.#edit(withNewKey);
  }

  /** Removes the keys that come before `id`, and gives their ids. */
  removeBefore(id: string): Promise<string[]> {
    return this.#edit((lines = [], keys = []) => {
      const ids = keys.map((key) => key.id);
      const result = ids.slice(0, Math.max(0, ids.indexOf(id)));
      const kept = lines.filter((line, index) => !result.includes(parseLine(line, index, this.path)?.id ?? ''));
      return result.length > 0 ? { result, lines: kept } : { result };
    });
  }

  #readBytes(): Promise<Uint8Array | undefined> {
    return readWholeFile(this.path, MAX_LENGTH).catch((error: unknown) => {
      throw masterKeyError(this.path, `cannot be read: ${reasonOf(error)}`);
    });
  }

  /** Works on lines, so that comments survive. */
  async #edit<T>(change: (lines?: string[], keys?: MasterKeys) => Edit<T>): Promise<T> {
    const edited = await retryLostRaces(systemClock, this.path, async () => {
      const old = await this.#readBytes();
      const oldLines = old && linesOf(old);
      if (oldLines?.at(-1) === '') oldLines.pop();
      const edit = change(oldLines, old && parseMasterKeys(old, this.path));
      if (!edit.lines) return edit;
      const content = Buffer.from(`${edit.lines.join('\n')}\n`);
      // A file that cannot be read back would lock every key away.
      parseMasterKeys(content, this.path);
      const isExpected = (found?: Uint8Array): boolean => (found && old ? equalBytes(found, old) : found === old);
      const options = { isExpected, maxLength: MAX_LENGTH, keepMode: true };
      const replaced = await replaceFile(this.path, content, options).catch((error: unknown) => {
        throw masterKeyError(this.path, `cannot be written: ${reasonOf(error)}`);
      });
      return replaced ? edit : undefined;
    });
    return edited.result;
  }
}
