// One connection to PostgreSQL, which is made at the first query and replaced when it breaks.

import { Socket } from 'node:net';
import { isAbsolute } from 'node:path';
import type { Pool } from 'pg';
import { codeOf, reasonOf } from '../../base/node/errors.js';
import { parseDatabaseUrl } from './database-url.js';

const TIMEOUT = 5000;
const LOCK_TIMEOUT = 2000;
const CLOSE_TIMEOUT = 1000;
const NO_PASSWORD = 'the server asks for a password; give it in the URL or in PGPASSWORD';

export const UNDEFINED_TABLE = '42P01';

/**
 * An SQL condition that is always true. The driver's time-out does not reach the server, where an abandoned statement
 * would go on waiting for its lock. The limit is set for each transaction, since a pooler may refuse it at login.
 */
export const WITH_LOCK_TIMEOUT = `set_config('lock_timeout', '${LOCK_TIMEOUT}', true) IS NOT NULL`;

/** Network errors, and the SQLSTATEs of a server that is starting, stopping, full or locked. */
const OUTAGE_CODE =
  /^(E(CONN(REFUSED|RESET|ABORTED)|PIPE|TIMEDOUT|(HOST|NET)(UNREACH|DOWN)|AI_AGAIN)|080..|53...|55P03|57...)$/;

/** The driver's errors for a connection that ended or went silent have no code. A stopped server has no Unix socket. */
function isOutage(error: unknown): boolean {
  const { code, syscall } = error as { code?: string; syscall?: string };
  if (code === undefined) return /terminated|timeout/i.test(reasonOf(error));
  return OUTAGE_CODE.test(code) || (code === 'ENOENT' && syscall === 'connect');
}

/** The driver's reason, with what to do about the usual mistakes in a URL. */
function explain(error: unknown, censor: (message: string) => string): string {
  const reason = censor(reasonOf(error));
  const file = (error as { path?: string }).path;
  if (file) return `${censor(file)}: ${reason}${isAbsolute(file) ? '' : '; give an absolute path in the URL'}`;
  if (reasonOf(error).includes('client password must be')) return NO_PASSWORD;
  const isUnknownAuthority = /^UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)|SELF_SIGNED/.test(String(codeOf(error)));
  return isUnknownAuthority ? `${reason}; sslrootcert must name the authority that signed it` : reason;
}

/** It holds no password. The driver's own error is not kept as the cause, since that may hold the URL. */
export class DatabaseError extends Error {
  /** The SQLSTATE, or the code of a failed system call. */
  readonly code: unknown;
  /** Whether it may pass by itself, unlike a wrong password, database name or certificate. */
  readonly isOutage: boolean;

  constructor(message: string, error: unknown) {
    super(message);
    this.code = codeOf(error);
    this.isOutage = isOutage(error);
  }
}

export interface Database {
  /** The server and the database, for messages. */
  readonly name: string;
  /** Gives the result of the last statement in `text`, or rejects with a `DatabaseError`. */
  query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[]; rowCount: number | null }>;
  close(): Promise<void>;
}

async function loadPool(purpose: string): Promise<typeof Pool> {
  try {
    return (await import('pg')).default.Pool;
  } catch (error) {
    const isAbsent = /MODULE_NOT_FOUND$/.test(String(codeOf(error)));
    const reason = isAbsent ? 'install it beside hpkit with "npm install pg"' : reasonOf(error);
    throw new Error(`a PostgreSQL ${purpose} needs the package pg: ${reason}`);
  }
}

/** Connects to nothing yet. It rejects for a malformed URL or a missing driver. */
export async function openDatabase(url: string, purpose = 'store'): Promise<Database> {
  const { name, connectionString, censor } = parseDatabaseUrl(url);
  let socket: Socket | undefined;
  // A pool of one, because a pool replaces a connection that broke.
  const pool = new (await loadPool(purpose))({
    connectionString,
    fallback_application_name: 'hpkit',
    max: 1,
    connectionTimeoutMillis: TIMEOUT,
    query_timeout: TIMEOUT,
    allowExitOnIdle: true,
    // The pool forgets a connection whose login failed on this side, and leaves it open until the server closes it.
    stream() {
      socket?.destroy();
      socket = new Socket();
      return socket;
    },
  });
  // An idle connection broke. If the failure lasts, the next query reports it.
  pool.on('error', () => {});

  // Queries wait here and not in the pool. For a query that waits there, the pool connects from an event handler, where
  // a certificate file that cannot be read would end the process.
  let queue: Promise<unknown> = Promise.resolve();

  return {
    name,
    async query(text, values) {
      const pending = queue.then(() => pool.query(text, values));
      queue = pending.catch(() => {});
      try {
        const result = await pending;
        // Several statements give an array of results, which the driver's types do not know.
        return Array.isArray(result) ? result.at(-1) : result;
      } catch (error) {
        throw new DatabaseError(explain(error, censor), error);
      }
    },
    // A server that has gone silent never confirms the end of the session.
    async close() {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, CLOSE_TIMEOUT);
        pool.end(() => resolve(clearTimeout(timer)));
      });
      socket?.destroy();
    },
  };
}
