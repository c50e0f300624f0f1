// Writing a result. A regular file appears whole or not at all; a pipe, terminal or device is written as it is.

import { accessSync, type BigIntStats, constants, fchmodSync, fsync, lstatSync, open, statSync, writev } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { EMPTY } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import { readSmallFile } from '../../base/node/small-file.js';
import { holdsPrivateKey, isPrivateKey } from '../../keys/secrets.js';
import { failToWrite } from '../errors.js';
import { Draft } from './draft.js';
import { descriptorOf, destinationOf, STDOUT, statOf } from './paths.js';

export interface OutputOptions {
  /** Only its owner can read it: mode 0600. */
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

const contentOf = (path: string | undefined): Uint8Array =>
  unlessRefused(() => (path !== undefined && statSync(path).isFile() ? readSmallFile(path) : undefined)) ?? EMPTY;

/**
 * A private key may be replaced only by a private key, as when `open` restores one from a backup. An archive with a key
 * inside may also be replaced by another such archive.
 */
function protectPrivateKey(path: string, replacement?: string): void {
  const old = contentOf(path);
  if (!holdsPrivateKey(old) || (isPrivateKey(old) ? isPrivateKey : holdsPrivateKey)(contentOf(replacement))) return;
  throw new HintedError(`${path} holds a private key, which this output would destroy`, {
    hint: 'write to another file; if the key is no longer needed, remove it first',
  });
}

function fileOutput(path: string, old: BigIntStats | undefined, options: OutputOptions): Output {
  // A rename asks only the folder's permission, and would replace a file that its owner has protected.
  if (old) accessSync(path, constants.W_OK);
  // Only a secret can turn out to be a key, so any other output is refused before the work starts.
  if (!options.secret) protectPrivateKey(path);
  const mode = options.secret ? 0o600 : old && Number(old.mode) & 0o777;
  const draft = new Draft(destinationOf(path), mode ?? 0o666);
  // Undoes the umask. A file system without modes refuses, and is no less private for that.
  if (mode !== undefined) unlessRefused(() => fchmodSync(draft.fd, mode));
  return {
    write: (pieces) => writeAll(draft.fd, pieces),
    async end() {
      if (options.durable) await promisify(fsync)(draft.fd);
      draft.close();
      protectPrivateKey(path, draft.path);
    },
    publish: () => (options.exclusive ? draft.create() : draft.replace()),
  };
}

/** Refuses a file or a link to nothing. A pipe, a device or an open descriptor loses nothing when it is written to. */
export function refuseExisting(path = '-'): void {
  if (descriptorOf(path, STDOUT) !== undefined || statOf(path, STDOUT)?.isFile() === false) return;
  if (!unlessRefused(() => lstatSync(path))) return;
  throw new HintedError(`${path} exists already`, {
    hint: 'a key is never overwritten: choose another name, or remove it',
  });
}

async function chooseOutput(path: string, options: OutputOptions): Promise<Output> {
  const fd = descriptorOf(path, STDOUT);
  const stats = statOf(path, STDOUT);
  if (fd !== undefined) return directOutput(fd, stats);
  // For a folder, opening it gives the right error.
  if (stats ? !stats.isFile() : path.endsWith('/')) return directOutput(await promisify(open)(path, 'w'), stats);
  if (options.exclusive) refuseExisting(path);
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

/** Publishes outputs that belong together, after all are written. No signal is handled between them. */
export async function publishAll(...outputs: readonly (Output | undefined)[]): Promise<void> {
  // Ctrl-C also ends whatever feeds our input, which looks like the input's end. A signal that has come is handled first.
  await setImmediate();
  await setImmediate();
  for (const output of outputs) output?.publish();
}

/** Whether the output is a terminal that was not asked for by name. */
export const defaultsToTerminal = (path: string | undefined): boolean => path === undefined && isatty(STDOUT);

export const binaryOnTerminal = (alternative: string): HintedError =>
  new HintedError('the output is binary, and would be printed to the terminal', {
    hint: `${alternative}write a file with -o FILE, or insist with -o -`,
  });
