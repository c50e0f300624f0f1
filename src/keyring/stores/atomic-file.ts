// Compare-and-swap on a file, between processes, without a lock that a killed process could leave behind.
//
// A writer (1) writes its draft beside the file, (2) deletes every other draft, (3) compares the file with what it
// expects, and (4) renames its draft over the file. Of two writers, the one whose draft came later finds the other's in
// step 2, unless it has been renamed already. So either the other's step 4 fails, or this one's step 3 sees its result.
// Nobody waits for anybody, and nothing depends on a process id or a clock.

import { randomBytes } from 'node:crypto';
import { constants, type Stats } from 'node:fs';
import {
  access,
  type FileHandle,
  mkdir,
  open,
  readdir,
  readlink,
  realpath,
  rename,
  stat,
  unlink,
} from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf } from '../../base/node/errors.js';

const DRAFT_SUFFIX = /^[\da-f]{24}\.tmp$/;

const unlessMissing = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  });

async function closing<T>(handle: FileHandle, work: (handle: FileHandle) => Promise<T>): Promise<T> {
  try {
    return await work(handle);
  } finally {
    await handle.close();
  }
}

/** `undefined` if there is no such file. */
export async function readWholeFile(path: string, maxLength: number): Promise<Uint8Array | undefined> {
  // Without O_NONBLOCK, opening a named pipe would wait for ever.
  const handle = await unlessMissing(open(path, constants.O_RDONLY | constants.O_NONBLOCK));
  if (!handle) return undefined;
  return closing(handle, async () => {
    const stats = await handle.stat();
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > maxLength) throw new Error(`it is larger than the limit of ${maxLength} bytes`);
    return handle.readFile();
  });
}

/** Where a symbolic link leads, even to a file that is yet to be made: a rename would replace the link itself. */
async function followLinks(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  if (real) return real;
  const target = await readlink(path).catch(() => undefined);
  return target === undefined ? path : followLinks(resolve(await realpath(dirname(path)), target));
}

async function syncFolder(folder: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform !== 'win32') await closing(await open(folder, 'r'), (handle) => handle.sync());
}

async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true, mode: 0o700 });
  if (first === undefined) return;
  for (let made = folder; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Rejects unless this process may make the file, and any folders that lead to it. */
export async function checkCreatable(path: string): Promise<void> {
  let folder = dirname(await followLinks(path));
  while (folder !== dirname(folder) && !(await unlessMissing(stat(folder)))) folder = dirname(folder);
  await access(folder, constants.W_OK);
}

/** When root changes a service's file, or makes one in the service's folder, the service must be able to read it. */
async function inheritOwner(draft: FileHandle, old: Stats, mode: number): Promise<void> {
  const { uid, gid } = await draft.stat();
  const groupMatters = (mode & 0o070) !== 0;
  if (uid !== old.uid || (groupMatters && gid !== old.gid)) await draft.chown(old.uid, old.gid);
}

interface ReplaceOptions {
  /** Whether the file's content, or its absence, is what the new content was made from. */
  isExpected(found: Uint8Array | undefined): boolean;
  readonly maxLength: number;
  /** Otherwise, and for a new file, the mode is 0600. */
  readonly keepMode?: boolean;
}

/** Replaces or makes a file, atomically and durably. `false` means that it is as others left it: read and try again. */
export async function replaceFile(path: string, content: Uint8Array, options: ReplaceOptions): Promise<boolean> {
  if (content.length > options.maxLength) throw new Error(`it would pass the limit of ${options.maxLength} bytes`);
  const file = await followLinks(path);
  const isUnchanged = async (): Promise<boolean> => options.isExpected(await readWholeFile(file, options.maxLength));
  // A writer who has already lost should not defeat others.
  if (!(await isUnchanged())) return false;

  const folder = dirname(file);
  const prefix = `.${basename(file)}.`;
  const draftName = `${prefix}${randomBytes(12).toString('hex')}.tmp`;
  const draft = join(folder, draftName);
  const old = await unlessMissing(stat(file));
  const mode = old && options.keepMode ? old.mode & 0o777 : 0o600;
  if (!old) await makeFolder(folder);
  try {
    await closing(await open(draft, 'wx', 0o600), async (handle) => {
      const owner = old ?? (process.getuid?.() === 0 ? await stat(folder) : undefined);
      if (owner) await inheritOwner(handle, owner, mode);
      await handle.chmod(mode);
      await handle.writeFile(content);
      await handle.sync();
    });
    const names = await readdir(folder);
    if (!names.includes(draftName)) return false;
    for (const name of names) {
      const isRival = name !== draftName && name.startsWith(prefix) && DRAFT_SUFFIX.test(name.slice(prefix.length));
      if (isRival) await unlessMissing(unlink(join(folder, name)));
    }
    if (!(await isUnchanged()) || !(await unlessMissing(rename(draft, file).then(() => true)))) return false;
    await syncFolder(folder);
    return true;
  } finally {
    // Should this fail, the next writer deletes the draft.
    await unlink(draft).catch(() => {});
  }
}
