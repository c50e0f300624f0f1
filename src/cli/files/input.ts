// Reading a file, a pipe or standard input, in blocks.

import { fstatSync, open, read } from 'node:fs';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { copy } from '../../base/bytes.js';
import { CliError, codeOf, reasonOf } from '../errors.js';
import { descriptorOf, STDIN } from './paths.js';

const BLOCK_LENGTH = 1024 * 1024;

const readAsync = promisify(read);

/** Each block is good until the next is asked for. */
export type Blocks = AsyncIterable<Uint8Array>;

export interface Input {
  /** For messages. */
  readonly name: string;
  /** Known for a regular file. */
  readonly size: number | undefined;
  readonly isTerminal: boolean;
  readonly blocks: Blocks;
}

const cannotRead = (name: string, cause: unknown): CliError =>
  new CliError(`cannot read ${name}: ${reasonOf(cause)}`, { cause });

async function readBlock(fd: number, buffer: Uint8Array): Promise<Uint8Array> {
  return buffer.subarray(0, (await readAsync(fd, buffer, 0, buffer.length, null)).bytesRead);
}

/** Two buffers take turns, so that the next block is read while this one is worked on, and nothing is allocated. */
async function* readAhead(fd: number): Blocks {
  let [filling, spare] = [Buffer.allocUnsafeSlow(BLOCK_LENGTH), Buffer.allocUnsafeSlow(BLOCK_LENGTH)];
  let next = readBlock(fd, filling);
  for (let block = await next; block.length > 0; block = await next) {
    [filling, spare] = [spare, filling];
    next = readBlock(fd, filling);
    // A failure is met when the block's turn comes.
    next.catch(() => {});
    yield block;
  }
}

/** A read of a pipe cannot be called off, and one that was started ahead could keep a failed command from ending. */
async function* readOnDemand(fd: number): Blocks {
  const buffer = Buffer.allocUnsafeSlow(BLOCK_LENGTH);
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

const MAX_SMALL_FILE_LENGTH = 1024 * 1024;

/** Reads a key or the like. `what` names it for the message about one that is too long: 'a key'. */
export async function readSmallFile(path: string, what: string): Promise<Uint8Array> {
  const { name, blocks } = await openInput(path);
  const parts = [];
  let length = 0;
  for await (const block of blocks) {
    length += block.length;
    if (length > MAX_SMALL_FILE_LENGTH) throw new CliError(`${name} is over 1 MiB, which is too long for ${what}`);
    parts.push(copy(block));
  }
  return Buffer.concat(parts);
}
