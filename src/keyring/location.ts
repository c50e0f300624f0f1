import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { invalidArgument } from '../base/errors.js';
import { readString } from '../base/settings.js';
import { CREATOR } from './generations/state.js';
import { MasterKeyFile } from './master-keys/master-key-file.js';
import { type Clock, systemClock } from './running/clock.js';
import { isDatabaseUrl, parseDatabaseUrl } from './stores/database-url.js';
import { fileStore } from './stores/file-store.js';
import { postgresStore } from './stores/postgres-store.js';
import type { Store } from './stores/store.js';

export { isDatabaseUrl };

/** Where the keys are, and who is asking. */
export interface KeyringLocation {
  /** A file's path, or a `postgres://` URL, which needs the package `pg`. */
  readonly store: string;
  /** The path of the master key file. It is made on the first start, for a new file store only. */
  readonly masterKeyFile: string;
  /** Recorded in the generations that are made: up to 128 ASCII characters. By default, the host's name and the pid. */
  readonly creator?: string;
}

export const LOCATION_FIELDS = ['store', 'masterKeyFile', 'creator'] as const;

/** All that a keyring takes from the world outside it. */
export interface Environment {
  readonly store: Store;
  readonly masterKeyFile: MasterKeyFile;
  readonly creator: string;
  readonly clock: Clock;
}

/** Refuses a mistyped URL or a libpq connection string, which as a path would show its password in messages. */
export function checkStoreName(store: string): void {
  if (isDatabaseUrl(store)) parseDatabaseUrl(store);
  else if (/:\/\/|^\W*postgres(ql)?:|\bpassword\s*=|:[^/\\:]*@/i.test(store)) {
    throw invalidArgument("the store must be a file's path, or a URL that starts with postgres://");
  }
}

function readText(value: unknown, name: string): string {
  const text = readString(value, name);
  if (text === '') throw invalidArgument(`${name} must not be empty`);
  return text;
}

export function thisProcess(): string {
  const host = hostname().replace(/[^!-~]/g, '?');
  return `${host.slice(0, 100)}:${process.pid}`;
}

function readCreator(value: unknown): string {
  if (value === undefined) return thisProcess();
  const creator = readText(value, 'creator');
  if (!CREATOR.test(creator)) throw invalidArgument('creator must be at most 128 printable ASCII characters');
  return creator;
}

/** The caller closes the store. */
export async function openEnvironment(
  fields: { readonly [Name in keyof KeyringLocation]?: unknown },
  clock = systemClock,
): Promise<Environment> {
  const store = readText(fields.store, 'store');
  checkStoreName(store);
  const masterKeyPath = resolve(readText(fields.masterKeyFile, 'masterKeyFile'));
  if (masterKeyPath === resolve(store)) throw invalidArgument('the store and the master key file must be two files');
  return {
    creator: readCreator(fields.creator),
    masterKeyFile: new MasterKeyFile(masterKeyPath),
    store: isDatabaseUrl(store) ? await postgresStore(store) : fileStore(resolve(store), clock),
    clock,
  };
}
