// The tables through which discovery nodes share their verdicts and what is disabled. The key store's table is not used.

import { codeOf } from '../../base/node/errors.js';
import { printable } from '../../base/printable.js';
import { type Database, UNDEFINED_TABLE, WITH_LOCK_TIMEOUT } from '../../keyring/stores/database.js';
import type { Verdict } from './verdicts.js';

const PROBERS = 'hpkit_discovery_probers';
const DISABLED = 'hpkit_discovery_disabled';
const MAX_REASON_LENGTH = 200;

// Two sessions that create a table at once collide, even with IF NOT EXISTS. The lock's number is "hpdns" in ASCII.
const CREATE = `SELECT ${WITH_LOCK_TIMEOUT}; SELECT pg_advisory_xact_lock(${0x6870646e73});
  CREATE TABLE IF NOT EXISTS ${PROBERS} (node text PRIMARY KEY, instance text NOT NULL, datacenter text,
    verdicts jsonb NOT NULL, expires_at timestamptz NOT NULL);
  CREATE TABLE IF NOT EXISTS ${DISABLED} (subject text PRIMARY KEY, disabled_at timestamptz NOT NULL DEFAULT now())`;

// Only the database's clock is used, so the nodes' clocks need not agree. A dead prober is shown for a day.
const IS_FORGOTTEN = "expires_at < now() - interval '1 day'";
const READ = `SELECT ${WITH_LOCK_TIMEOUT}; SELECT ARRAY(SELECT subject FROM ${DISABLED}) AS disabled,
  ARRAY(SELECT json_build_object('node', node, 'instance', instance, 'datacenter', datacenter, 'alive', expires_at > now(),
      'verdicts', CASE WHEN expires_at > now() THEN verdicts END)
    FROM ${PROBERS} WHERE NOT ${IS_FORGOTTEN} ORDER BY node) AS probers`;

const PUBLISH = `INSERT INTO ${PROBERS} SELECT $1, $2, $3, $4, now() + $5 * interval '1 ms' WHERE ${WITH_LOCK_TIMEOUT}
  ON CONFLICT (node) DO UPDATE SET instance = excluded.instance, datacenter = excluded.datacenter,
    verdicts = excluded.verdicts, expires_at = excluded.expires_at`;
const WITHDRAW = `UPDATE ${PROBERS} SET expires_at = now() WHERE instance = $1 AND ${WITH_LOCK_TIMEOUT}`;
const PRUNE = `DELETE FROM ${PROBERS} WHERE ${IS_FORGOTTEN} AND ${WITH_LOCK_TIMEOUT}`;
const DISABLE = `INSERT INTO ${DISABLED} SELECT $1 WHERE ${WITH_LOCK_TIMEOUT} ON CONFLICT DO NOTHING`;
const ENABLE = `DELETE FROM ${DISABLED} WHERE subject = $1 AND ${WITH_LOCK_TIMEOUT}`;

const may = (right: string, table: string): string =>
  `coalesce(has_table_privilege(to_regclass('${table}'), '${right}'), has_schema_privilege(current_schema(), 'CREATE'))`;
const MAY_USE = `SELECT WHERE ${may('SELECT', DISABLED)}
  AND ${['SELECT', 'INSERT', 'UPDATE'].map((right) => may(right, PROBERS)).join(' AND ')}`;

/** What one node says. */
export interface Report {
  readonly node: string;
  readonly datacenter: string | undefined;
  /** By the member's key. */
  readonly verdicts: ReadonlyMap<string, Verdict>;
}

export interface StoredReport extends Report {
  /** A random id of the process that wrote it. */
  readonly instance: string;
  /** Once it is false, the report has no verdicts. */
  readonly alive: boolean;
}

export interface Snapshot {
  readonly reports: readonly StoredReport[];
  /** The keys of the names, data centres and members that are disabled. */
  readonly disabled: ReadonlySet<string>;
}

type Row = Omit<StoredReport, 'datacenter' | 'verdicts'> & { datacenter: string | null; verdicts: unknown };

const shortReason = (reason: unknown): string | undefined =>
  typeof reason === 'string' ? printable(reason.slice(0, MAX_REASON_LENGTH)) : undefined;

/** Another node wrote the verdicts, perhaps with another version. What is not understood is no verdict. */
function readReport({ node, instance, datacenter, alive, verdicts }: Row): StoredReport {
  const understood = new Map<string, Verdict>();
  for (const [key, value] of Object.entries(verdicts ?? {})) {
    const { healthy, reason } = (value ?? {}) as { healthy?: unknown; reason?: unknown };
    if (typeof healthy === 'boolean') understood.set(key, { healthy, reason: shortReason(reason) });
  }
  return { node, instance, datacenter: datacenter ?? undefined, alive, verdicts: understood };
}

export class DiscoveryStore {
  readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async read(): Promise<Snapshot> {
    const [row] = (await this.#query<{ disabled: string[]; probers: Row[] }>(READ)).rows;
    return { reports: row?.probers.map(readReport) ?? [], disabled: new Set(row?.disabled) };
  }

  /** The verdicts count for `lifetime` milliseconds, unless they are published again. */
  async publish({ node, datacenter, verdicts }: Report, instance: string, lifetime: number): Promise<void> {
    const entries = Array.from(verdicts, ([key, { healthy, reason }]) => [
      key,
      { healthy, reason: shortReason(reason) },
    ]);
    await this.#query(PUBLISH, [node, instance, datacenter, JSON.stringify(Object.fromEntries(entries)), lifetime]);
  }

  /** Ends the verdicts of a process at once. */
  async withdraw(instance: string): Promise<void> {
    await this.database.query(WITHDRAW, [instance]);
  }

  /** Deletes the rows of nodes that are long gone, such as containers that had random names. */
  async prune(): Promise<void> {
    await this.database.query(PRUNE);
  }

  async setEnabled(key: string, enabled: boolean): Promise<void> {
    await this.#query(enabled ? ENABLE : DISABLE, [key]);
  }

  /** Rejects unless the role can share verdicts. It changes nothing. */
  async checkRights(): Promise<void> {
    if ((await this.database.query(MAY_USE)).rowCount === 1) return;
    const rights = `SELECT, INSERT and UPDATE on ${PROBERS} and SELECT on ${DISABLED}`;
    throw new Error(`this role needs ${rights}, or the right to create those tables`);
  }

  async #query<Result>(text: string, values?: unknown[]): Promise<{ rows: Result[] }> {
    try {
      return await this.database.query(text, values);
    } catch (error) {
      // Only now, so that a role which may not create tables can use those that were made for it.
      if (codeOf(error) !== UNDEFINED_TABLE) throw error;
      await this.database.query(CREATE);
      return this.database.query(text, values);
    }
  }
}
