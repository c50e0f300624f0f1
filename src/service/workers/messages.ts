// What the main process and its workers say to each other.

import { suiteFromIds } from '../../hpke/registry.js';
import type { Config } from '../config/common.js';
import type { Addresses } from '../host.js';
import type { Snapshot } from '../telemetry/metrics.js';

/** Holds a worker's number. `cluster.isWorker` alone would also be true under a process manager that uses clusters. */
export const WORKER_VARIABLE = 'HPKIT_WORKER';

/** A worker reads no file but the keys: one that replaces another must not pick up a half-edited configuration. */
export function packConfig({ keys, ...tables }: Config) {
  const profiles = keys?.profiles.map(({ suite: { kem, kdf, aead }, ...profile }) => ({
    ...profile,
    suite: { kem: kem.id, kdf: kdf.id, aead: aead.id },
  }));
  return { ...tables, keys: keys && profiles && { ...keys, profiles } };
}

export type PackedConfig = ReturnType<typeof packConfig>;

export function unpackConfig({ keys, ...tables }: PackedConfig): Config {
  const profiles = keys?.profiles.map((profile) => ({ ...profile, suite: suiteFromIds(profile.suite) }));
  return { ...tables, keys: keys && profiles && { ...keys, profiles } };
}

/** What a worker does when asked, one thing at a time. */
export interface WorkerCalls {
  start(config: PackedConfig): Promise<Addresses>;
  reload(config: PackedConfig): Promise<void>;
  snapshot(): Promise<Snapshot>;
}

export interface Call {
  readonly id: number;
  readonly name: keyof WorkerCalls;
  readonly config?: PackedConfig;
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: { readonly message: string; readonly hint: string | undefined };
}

/** The id of the reply with which a new worker says that it is listening for calls. */
export const GREETING = 0;

/** A line that a worker has logged. */
export interface LogLine {
  readonly line: string;
}

/** A worker's `askMain`. */
export interface Question {
  readonly ticket: number;
  readonly role: string;
  readonly question: unknown;
}

export interface Answer {
  readonly ticket: number;
  readonly answer?: unknown;
  readonly error?: string;
}
