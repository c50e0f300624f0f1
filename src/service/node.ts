// What the admin listener can see of the running service, and do to it.

import type { Config } from './config/common.js';
import type { Addresses } from './host.js';
import type { Context } from './roles/role.js';
import type { Snapshot } from './telemetry/metrics.js';
import type { LogEntry } from './telemetry/recent-log.js';

export interface ReloadOutcome {
  /** Why the reload changed nothing, if it failed. */
  readonly error?: string;
  readonly hint?: string | undefined;
  /** The keys that have changed in the file, and wait for a restart. */
  readonly waiting: readonly string[];
}

/** `running` finds the roles of the main process: the DNS roles always, and the HTTP roles only with one worker. */
export interface ServiceNode extends Context {
  /** The path of the configuration. */
  readonly path: string;
  readonly addresses: Addresses;
  readonly warnings: readonly string[];
  /** The outcome of the last reload or, if that went well, the failure to take up a renewed file. */
  readonly lastReload: ReloadOutcome;
  /** Oldest first, of all workers, and without debug lines. */
  readonly recentLog: readonly LogEntry[];
  /** Why the service should get no traffic, if there is a reason. */
  whyNotReady(): string | undefined;
  /** The metrics of each process. */
  snapshots(): Promise<Snapshot[]>;
  /** Checks `text` as `--check` would, were it the file's content. A wrong setting is a `SettingError`. */
  check(text: string): Promise<{ config: Config; warnings: string[] }>;
  /** Does what SIGHUP does. It never rejects, and reloads take turns. */
  reload(): Promise<ReloadOutcome>;
}
