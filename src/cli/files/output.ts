// Writing a result. A regular file appears whole or not at all; a pipe, terminal or device is written as it is.

import { accessSync, type BigIntStats, constants, fchmodSync, fsync, lstatSync, open, writev } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { unlessRefused } from '../../primitives/types.js';
import { CliError, failToWrite } from '../errors.js';
import { Draft } from './draft.js';
import { descriptorOf, destinationOf, STDOUT, statOf } from './paths.js';

export interface OutputOptions {
  /** For its owner's eyes alone: mode 0600. */
  secret?: boolean;
  /** Refuses to replace a file. */
  exclusive?: boolean;
  /** Waits until the bytes are on the disk. */
  durable?: boolean;
}

/** Calls must not overlap. */
export interface Sink {
  write(pieces: readonly Uint8Array[]): Promise<void>;
  end(): Promise<void>;
}

export interface Output extends Sink {
  /** Gives the file its name, after `end`. Without it, nothing is left of the file when the command ends. */
  publish(): void;
}

const writevAsync = promisify(writev);

/** A write may be short, as when the disk has room for only a part of it. The next one then says why. */
async function writeAll(fd: number, pieces: readonly Uint8Array[]): Promise<void> {
  let rest = pieces.filter((piece) => piece.length > 0);
  while (rest.length > 0) {
    let written = (await writevAsync(fd, rest)).bytesWritten;
    rest = rest.flatMap((piece) => {
      const left = written < piece.length ? [piece.subarray(Math.max(written, 0))] : [];
      written -= piece.length;
      return left;
    });
  }
}

/** Node has made these two non-blocking, so they are written through its streams, which know to wait. */
async function writeToStream(stream: NodeJS.WriteStream, pieces: readonly Uint8Array[]): Promise<void> {
  if (pieces.length === 0) return;
  await new Promise<void>((resolve, reject) => {
    stream.cork();
    for (const piece of pieces.slice(0, -1)) stream.write(piece);
    stream.write(pieces.at(-1) as Uint8Array, (error) => (error ? reject(error) : resolve()));
    stream.uncork();
  });
}

function directOutput(fd: number, stats: BigIntStats | undefined): Output {
  const waits = stats?.isFIFO() || stats?.isSocket() || isatty(fd);
  const stream = waits && (fd === 1 ? process.stdout : fd === 2 && process.stderr);
  return {
    write: (pieces) => (stream ? writeToStream(stream, pieces) : writeAll(fd, pieces)),
    end: async () => {},
    publish() {},
  };
}

function fileOutput(path: string, old: BigIntStats | undefined, options: OutputOptions): Output {
  // A rename asks only the folder's permission, and would replace a file that its owner has protected.
  if (old) accessSync(path, constants.W_OK);
  const mode = options.secret ? 0o600 : old && Number(old.mode) & 0o777;
  const draft = new Draft(destinationOf(path), mode ?? 0o666);
  // Undoes the umask. A file system without modes refuses, and is no less private for that.
  if (mode !== undefined) unlessRefused(() => fchmodSync(draft.fd, mode));
  return {
    write: (pieces) => writeAll(draft.fd, pieces),
    async end() {
      if (options.durable) await promisify(fsync)(draft.fd);
      draft.close();
    },
    publish: () => (options.exclusive ? draft.create() : draft.replace()),
  };
}

async function chooseOutput(path: string, options: OutputOptions): Promise<Output> {
  const fd = descriptorOf(path, STDOUT);
  const stats = statOf(path, STDOUT);
  if (fd !== undefined) return directOutput(fd, stats);
  // For a folder, this is what fails with the right words.
  if (stats ? !stats.isFile() : path.endsWith('/')) return directOutput(await promisify(open)(path, 'w'), stats);
  if (options.exclusive && lstatSync(path, { throwIfNoEntry: false })) {
    throw new CliError(`${path} exists already`, {
      hint: 'a key is never overwritten: choose another name, or remove it',
    });
  }
  return fileOutput(path, stats, options);
}

/** Without a path, or with `-`, standard output. */
export async function openOutput(path = '-', options: OutputOptions = {}): Promise<Output> {
  const fail = (error: unknown): never => failToWrite(path === '-' ? 'standard output' : path, error);
  const output = await chooseOutput(path, options).catch(fail);
  return {
    write: (pieces) => output.write(pieces).catch(fail),
    end: () => output.end().catch(fail),
    publish() {
      try {
        output.publish();
      } catch (error) {
        fail(error);
      }
    },
  };
}

/** Publishes outputs that belong together, once all are written and with no wait in between for a signal to use. */
export async function publishAll(...outputs: readonly (Output | undefined)[]): Promise<void> {
  // Ctrl-C also ends whatever feeds our input, which looks like the input's end. A signal that has come is handled first.
  await setImmediate();
  await setImmediate();
  for (const output of outputs) output?.publish();
}

/** Whether the output is a terminal that was not asked for by name. */
export const defaultsToTerminal = (path: string | undefined): boolean => path === undefined && isatty(STDOUT);

export const binaryOnTerminal = (alternative: string): CliError =>
  new CliError('the output is binary, and would be printed to the terminal', {
    hint: `${alternative}write a file with -o FILE, or insist with -o -`,
  });
