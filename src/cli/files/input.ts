// Reading a file, a pipe or standard input, in blocks.

import { fstatSync, open, read } from 'node:fs';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { codeOf, HintedError, reasonOf } from '../../base/node/errors.js';
import { readSmallFile } from '../../base/node/small-file.js';
import { allocateForReading } from '../../primitives/node/memory.js';
import { descriptorOf, STDIN } from './paths.js';
import { looksLikeKey } from './typed-keys.js';

const BLOCK_LENGTH = 1024 * 1024;

const readAsync = promisify(read);

/** A block's memory is used again as soon as the next block is asked for. */
export type Blocks = AsyncIterable<Uint8Array>;

export interface Input {
  /** For messages. */
  readonly name: string;
  /** Known for a regular file. */
  readonly size: number | undefined;
  readonly isTerminal: boolean;
  readonly blocks: Blocks;
}

const KEYS_COME_FROM_FILES = 'keys come from files or standard input, since other users can see arguments';

/** `keyHint` is for a key that was given in place of a file. */
function cannotRead(name: string, cause: unknown, keyHint = KEYS_COME_FROM_FILES): HintedError {
  if (['ENOENT', 'ENAMETOOLONG'].includes(String(codeOf(cause))) && looksLikeKey(name)) {
    return new HintedError("there is no such file, and the name given looks like a key's content", { hint: keyHint });
  }
  return new HintedError(`cannot read ${name}: ${reasonOf(cause)}`, { cause });
}

async function readBlock(fd: number, buffer: Uint8Array): Promise<Uint8Array> {
  return buffer.subarray(0, (await readAsync(fd, buffer, 0, buffer.length, null)).bytesRead);
}

/** Two buffers take turns, so that the next block is read while this one is worked on, and nothing is allocated. */
async function* readAhead(fd: number): Blocks {
  let [filling, spare] = [allocateForReading(BLOCK_LENGTH), allocateForReading(BLOCK_LENGTH)];
  let next = readBlock(fd, filling);
  for (let block = await next; block.length > 0; block = await next) {
    [filling, spare] = [spare, filling];
    next = readBlock(fd, filling);
    // A failed read is reported when the loop awaits it.
    next.catch(() => {});
    yield block;
  }
}

/** A read from a pipe cannot be cancelled, so reading ahead could keep a failed command from ending. */
async function* readOnDemand(fd: number): Blocks {
  const buffer = allocateForReading(BLOCK_LENGTH);
  for (;;) {
    const block = await readBlock(fd, buffer).catch((error) => {
      if (codeOf(error) !== 'EAGAIN') throw error;
    });
    // Whoever shares the descriptor has made it non-blocking.
    if (!block) await new Promise((resolve) => setTimeout(resolve, 1));
    else if (block.length > 0) yield block;
    else return;
  }
}

async function* named(name: string, blocks: Blocks): Blocks {
  try {
    yield* blocks;
  } catch (cause) {
    throw cannotRead(name, cause);
  }
}

export const nameOfInput = (path: string): string => (path === '-' ? 'standard input' : path);

/** The file stays open until the command ends. */
export async function openInput(path: string): Promise<Input> {
  const name = nameOfInput(path);
  try {
    const fd = descriptorOf(path, STDIN) ?? (await promisify(open)(path, 'r'));
    const stats = fstatSync(fd);
    return {
      name,
      size: stats.isFile() ? stats.size : undefined,
      isTerminal: isatty(fd),
      blocks: named(name, stats.isFile() ? readAhead(fd) : readOnDemand(fd)),
    };
  } catch (cause) {
    throw cannotRead(name, cause);
  }
}

/** Reads a key or another short input. `what` names it in the error about a file that is too long: 'a key'. */
export function readSmallInput(path: string, what: string, keyHint?: string): Uint8Array {
  try {
    return readSmallFile(descriptorOf(path, STDIN) ?? path);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cannotRead(nameOfInput(path), cause, keyHint);
    throw new HintedError(`${nameOfInput(path)} is over 1 MiB, which is too long for ${what}`);
  }
}
