// The store as one row. No lock outlives a statement, so a node that dies or is cut off holds nobody up.

import { Socket } from 'node:net';
import type { Pool, QueryResult } from 'pg';
import { parseDatabaseUrl } from './database-url.js';
import { codeOf, KeyringError, reasonOf } from './errors.js';
import { MAX_STORE_LENGTH } from './format.js';
import type { Store } from './store.js';

const TIMEOUT = 5000;
const LOCK_TIMEOUT = 2000;
const CLOSE_TIMEOUT = 1000;
const UNDEFINED_TABLE = '42P01';
const SERIALIZATION_FAILURE = '40001';
const NO_PASSWORD = 'the server asks for a password; give it in the URL or in PGPASSWORD';

// The driver's time-out does not reach the server, where each statement that was given up on would go on waiting for its
// lock, and hold a connection. This is set for each transaction, since a pooler may refuse it at login.
const IMPATIENTLY = `set_config('lock_timeout', '${LOCK_TIMEOUT}', true) IS NOT NULL`;

const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::text AS now';
const READ = `SELECT ${IMPATIENTLY}; SELECT ${NOW},
  (SELECT left(document, ${MAX_STORE_LENGTH}) FROM hpkit_keyring WHERE name = 'default') AS document`;

// Two sessions that create a table at once collide, even with IF NOT EXISTS. The lock's number is "hpkit" in ASCII.
const CREATE = `SELECT ${IMPATIENTLY}; SELECT pg_advisory_xact_lock(${0x68706b6974});
  CREATE TABLE IF NOT EXISTS hpkit_keyring (name text PRIMARY KEY, document text NOT NULL)`;

const MAY_CREATE = `SELECT WHERE coalesce(
  has_table_privilege(to_regclass('hpkit_keyring'), 'INSERT'), has_schema_privilege(current_schema(), 'CREATE'))`;

// True always. A key is published once the write returns, so the write must be on disk whatever the server's default.
const DURABLY = `CASE current_setting('synchronous_commit')
  WHEN 'off' THEN set_config('synchronous_commit', 'on', true) = 'on' ELSE true END`;
const INSERT = `INSERT INTO hpkit_keyring SELECT 'default', $1 WHERE ${DURABLY} AND ${IMPATIENTLY}
  ON CONFLICT DO NOTHING`;
const UPDATE = `UPDATE hpkit_keyring SET document = $1
  WHERE name = 'default' AND document = $2 AND ${DURABLY} AND ${IMPATIENTLY}`;

async function loadPool(): Promise<typeof Pool> {
  try {
    return (await import('pg')).default.Pool;
  } catch (error) {
    const isAbsent = /MODULE_NOT_FOUND$/.test(String(codeOf(error)));
    const reason = isAbsent ? 'install it beside hpkit with "npm install pg"' : reasonOf(error);
    throw new KeyringError('STORE_UNAVAILABLE', `a PostgreSQL key store needs the package pg: ${reason}`);
  }
}

export async function postgresStore(url: string): Promise<Store> {
  const { name, censor } = parseDatabaseUrl(url);
  let socket: Socket | undefined;
  // A pool of one, because it replaces a connection that broke. It connects at the first query.
  const pool = new (await loadPool())({
    connectionString: url,
    fallback_application_name: 'hpkit',
    max: 1,
    connectionTimeoutMillis: TIMEOUT,
    query_timeout: TIMEOUT,
    allowExitOnIdle: true,
    // The pool forgets a connection whose login failed on this side, and leaves it open until the server tires of it.
    stream() {
      socket?.destroy();
      socket = new Socket();
      return socket;
    },
  });
  // An idle connection broke. If the trouble lasts, the next query reports it.
  pool.on('error', () => {});

  // The driver's error is not kept as the cause: it may hold the URL.
  function cannotBe(verb: string, reason: string): KeyringError {
    const text = reason.includes('client password must be') ? NO_PASSWORD : censor(reason);
    return new KeyringError('STORE_UNAVAILABLE', `the key store ${name} cannot be ${verb}: ${text}`);
  }

  async function select(): Promise<QueryResult<{ now: string; document?: string | null }>> {
    try {
      // Two statements give two results, which the driver's types do not know.
      return ((await pool.query(READ)) as unknown as [QueryResult, QueryResult])[1];
    } catch (error) {
      if (codeOf(error) !== UNDEFINED_TABLE) throw error;
      return pool.query(`SELECT ${NOW}`);
    }
  }

  async function insert(text: string): Promise<QueryResult> {
    try {
      return await pool.query(INSERT, [text]);
    } catch (error) {
      // Only now, so that a role which may not create tables can use one that was made for it.
      if (codeOf(error) !== UNDEFINED_TABLE) throw error;
      await pool.query(CREATE);
      return pool.query(INSERT, [text]);
    }
  }

  return {
    name,
    isShared: true,
    async read() {
      try {
        const [row] = (await select()).rows;
        return { text: row?.document ?? undefined, now: Number(row?.now) };
      } catch (error) {
        throw cannotBe('read', reasonOf(error));
      }
    },
    async replace(expected, text) {
      if (text.length > MAX_STORE_LENGTH) {
        throw cannotBe('written', `it would pass the limit of ${MAX_STORE_LENGTH} bytes`);
      }
      try {
        return (await (expected === undefined ? insert(text) : pool.query(UPDATE, [text, expected]))).rowCount === 1;
      } catch (error) {
        // How a lost race looks where the default isolation is above READ COMMITTED.
        if (codeOf(error) === SERIALIZATION_FAILURE) return false;
        throw cannotBe('written', reasonOf(error));
      }
    },
    async checkCreatable() {
      const { rowCount } = await pool.query(MAY_CREATE).catch((error: unknown) => {
        throw cannotBe('read', reasonOf(error));
      });
      if (rowCount === 0) throw cannotBe('made', 'this role may not create the table hpkit_keyring, or insert into it');
    },
    // A server that has gone silent never answers the goodbye.
    async close() {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, CLOSE_TIMEOUT);
        pool.end(() => resolve(clearTimeout(timer)));
      });
      socket?.destroy();
    },
  };
}
