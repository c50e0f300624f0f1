// The store as one row. No lock outlives a statement, so a node that dies or is cut off holds nobody up.

import { codeOf, reasonOf } from '../../base/node/errors.js';
import { asKeyringError, KeyringError } from '../errors.js';
import { DatabaseError, openDatabase, UNDEFINED_TABLE, WITH_LOCK_TIMEOUT } from './database.js';
import { MAX_STORE_LENGTH } from './format.js';
import type { Store } from './store.js';

const SERIALIZATION_FAILURE = '40001';

const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::text AS now';
const READ = `SELECT ${WITH_LOCK_TIMEOUT}; SELECT ${NOW},
  (SELECT left(document, ${MAX_STORE_LENGTH}) FROM hpkit_keyring WHERE name = 'default') AS document`;

// Two sessions that create a table at once collide, even with IF NOT EXISTS. The lock's number is "hpkit" in ASCII.
const CREATE = `SELECT ${WITH_LOCK_TIMEOUT}; SELECT pg_advisory_xact_lock(${0x68706b6974});
  CREATE TABLE IF NOT EXISTS hpkit_keyring (name text PRIMARY KEY, document text NOT NULL)`;

const MAY_CREATE = `SELECT WHERE coalesce(
  has_table_privilege(to_regclass('hpkit_keyring'), 'INSERT')
    AND has_table_privilege(to_regclass('hpkit_keyring'), 'UPDATE'),
  has_schema_privilege(current_schema(), 'CREATE'))`;

// Always true. A key is published once the write returns, so the write must be on disk whatever the server's default.
const DURABLY = `CASE current_setting('synchronous_commit')
  WHEN 'off' THEN set_config('synchronous_commit', 'on', true) = 'on' ELSE true END`;
const INSERT = `INSERT INTO hpkit_keyring SELECT 'default', $1 WHERE ${DURABLY} AND ${WITH_LOCK_TIMEOUT}
  ON CONFLICT DO NOTHING`;
const UPDATE = `UPDATE hpkit_keyring SET document = $1
  WHERE name = 'default' AND document = $2 AND ${DURABLY} AND ${WITH_LOCK_TIMEOUT}`;

export async function postgresStore(url: string): Promise<Store> {
  const { name, query, close } = await openDatabase(url, 'key store').catch((error: unknown) => {
    throw asKeyringError(error);
  });

  function cannotBe(verb: string, reason: unknown): KeyringError {
    const error = new KeyringError('STORE_UNAVAILABLE', `the key store ${name} cannot be ${verb}: ${reasonOf(reason)}`);
    return Object.assign(error, { isOutage: reason instanceof DatabaseError && reason.isOutage });
  }

  async function select(): Promise<{ rows: { now: string; document?: string | null }[] }> {
    try {
      return await query(READ);
    } catch (error) {
      if (codeOf(error) !== UNDEFINED_TABLE) throw error;
      return query(`SELECT ${NOW}`);
    }
  }

  async function insert(text: string): Promise<{ rowCount: number | null }> {
    try {
      return await query(INSERT, [text]);
    } catch (error) {
      // Only now, so that a role which may not create tables can use one that was made for it.
      if (codeOf(error) !== UNDEFINED_TABLE) throw error;
      await query(CREATE);
      return query(INSERT, [text]);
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
        throw cannotBe('read', error);
      }
    },
    async replace(expected, text) {
      if (text.length > MAX_STORE_LENGTH) {
        throw cannotBe('written', `it would pass the limit of ${MAX_STORE_LENGTH} bytes`);
      }
      try {
        return (await (expected === undefined ? insert(text) : query(UPDATE, [text, expected]))).rowCount === 1;
      } catch (error) {
        // How a lost race looks where the default isolation is above READ COMMITTED.
        if (codeOf(error) === SERIALIZATION_FAILURE) return false;
        throw cannotBe('written', error);
      }
    },
    async checkCreatable() {
      const { rowCount } = await query(MAY_CREATE).catch((error: unknown) => {
        throw cannotBe('read', error);
      });
      if (rowCount === 0) throw cannotBe('made', 'this role may not create the table hpkit_keyring, or write to it');
    },
    close,
  };
}
