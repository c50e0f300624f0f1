import assert from 'node:assert/strict';
import { test } from 'node:test';
import pg from 'pg';
import { parseDatabaseUrl } from '../../dist/keyring/stores/database-url.js';

/** What the driver makes of a URL. It connects to nothing. */
const readByDriver = (url) => new pg.Client({ connectionString: parseDatabaseUrl(url).connectionString });

test('raw spaces and stray percent signs do not spoil the escapes beside them', () => {
  for (const [written, password] of [
    ['two words%2Fand%40more', 'two words/and@more'],
    ['100%sure%2F', '100%sure/'],
    ['caf%C3%A9 noir', 'café noir'],
  ]) {
    const client = readByDriver(`postgres://me:${written}@[::1]:5433/my db `);
    assert.deepEqual([client.password, client.host, client.database], [password, '::1', 'my db']);
  }
});

test('ssl=false means no TLS, and a value that the driver would throw for is refused', () => {
  const url = 'postgres://me:hunter2@127.0.0.1/db?';
  assert.deepEqual(
    ['ssl=false', 'port=1&ssl=False', 'ssl=0', 'ssl=true', 'ssl=TRUE'].map((query) => readByDriver(url + query).ssl),
    [false, false, false, true, true],
  );
  for (const query of ['ssl=off', 'ssl=require', 'ssl=true&ssl=no', 'port=http', 'port=70000', 'password=%e9']) {
    const isClear = ({ code, message }) => code === 'INVALID_ARGUMENT' && !message.includes('hunter2');
    assert.throws(() => parseDatabaseUrl(url + query), isClear, query);
  }
});

test("sslmode=require stays full verification, unless the URL asks for libpq's meaning", () => {
  const url = 'postgres://127.0.0.1/db?sslmode=require';
  assert.equal(parseDatabaseUrl(url).connectionString, url.replace('require', 'verify-full'));
  assert.equal(readByDriver(`${url}&uselibpqcompat=true`).ssl.rejectUnauthorized, false);
});
