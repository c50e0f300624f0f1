// What a path on the command line stands for, and which paths must not stand for the same thing.

import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { unlessRefused } from '../../base/errors.js';
import { UsageError } from '../errors.js';

export const STDIN = 0;
export const STDOUT = 1;

/** Paths by what the user knows them as: `{ '--to': 'public.jwk', 'the input': '-' }`. */
export type Paths = Readonly<Record<string, string | undefined>>;

/** The open descriptor that a path names, if it does. `standard` is the one that `-` means. */
export function descriptorOf(path: string, standard: number): number | undefined {
  if (path === '-') return standard;
  const named = ['/dev/stdin', '/dev/stdout', '/dev/stderr'].indexOf(path);
  if (named >= 0) return named;
  const number = path.match(/^\/(?:dev|proc\/self)\/fd\/(\d{1,6})$/)?.[1];
  return number === undefined ? undefined : Number(number);
}

/** Follows links. Gives `undefined` on any error, which is reported later, when the path is opened. */
export function statOf(path: string, standard: number): BigIntStats | undefined {
  const fd = descriptorOf(path, standard);
  return unlessRefused(() => (fd === undefined ? statSync(path, { bigint: true }) : fstatSync(fd, { bigint: true })));
}

/** As many as Linux follows. */
const MAX_LINKS = 40;

/** Where a write to `path` would land: past every link, even one that points to nothing yet. */
export function destinationOf(path: string): string {
  let place = path;
  for (let links = 0; links < MAX_LINKS; links++) {
    const folder = realpathSync.native(dirname(place));
    const target = unlessRefused(() => readlinkSync(place));
    if (target === undefined) return join(folder, basename(place));
    // Not `join`, which would cancel a `..` against a folder that is itself a link.
    place = isAbsolute(target) ? target : folder + sep + target;
  }
  return realpathSync.native(place);
}

/** Equal for two paths to one stored file. A terminal, a pipe or /dev/null has none: sharing those loses nothing. */
function identityOf(path: string, standard: number): string | undefined {
  const stats = statOf(path, standard);
  if (!stats) return unlessRefused(() => destinationOf(path));
  return stats.isFile() || stats.isBlockDevice() ? `${stats.dev}:${stats.ino}` : undefined;
}

function usesOf(paths: Paths, standard: number): { role: string; identity: string | undefined }[] {
  const given = Object.entries(paths).filter((entry): entry is [string, string] => entry[1] !== undefined);
  // Most likely a shell variable that was never set.
  const [nameless] = given.find(([, path]) => path === '') ?? [];
  if (nameless) throw new UsageError(`the file name of ${nameless} is empty`);

  const [first, second] = given.filter(([, path]) => descriptorOf(path, standard) === standard);
  if (first && second) {
    const stream = standard === STDIN ? 'standard input' : 'standard output';
    throw new UsageError(`${first[0]} and ${second[0]} cannot both be ${stream}`, { hint: 'name a file for one' });
  }
  return given.map(([role, path]) => ({ role, identity: identityOf(path, standard) }));
}

/** Refuses an output that would destroy an input or another output, under whatever name. */
export function checkPaths(inputs: Paths, outputs: Paths): void {
  const taken = usesOf(inputs, STDIN);
  for (const output of usesOf(outputs, STDOUT)) {
    const other = taken.find(({ identity }) => identity !== undefined && identity === output.identity);
    if (other)
      throw new UsageError(`${output.role} is the same file as ${other.role}`, { hint: 'write to another file' });
    taken.push(output);
  }
}
