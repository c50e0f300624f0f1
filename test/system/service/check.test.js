// `--check` against a real PostgreSQL: only an outage is a warning.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { initialize } from '../../keyring/helpers.js';
import { runCli } from '../../support/cli.js';
import { query, startPostgres } from '../../support/postgres.js';
import { certificates, writeConfig } from '../../support/service.js';

const postgres = await startPostgres();
after(() => postgres.close());

function check(url) {
  const toml = `[keys]\nstore = "${url}"\n[target]\ntls = false\nupstreams = "127.0.0.1"`;
  const path = writeConfig(toml, { 'master.key': '11'.repeat(32), 'other.pem': certificates.ca });
  return runCli(['serve', '--check', path]);
}

test('a wrong password, database or certificate file ends with status 1', async () => {
  for (const [url, reason] of [
    [postgres.url.replace(postgres.password, 'hunter2'), /password authentication failed/],
    [`${postgres.url}x`, /database "postgresx" does not exist/],
    [`${postgres.url}?sslmode=verify-full&sslrootcert=/absent/ca.pem`, /\/absent\/ca\.pem: no such file/],
    [`${postgres.url}?sslmode=verify-full`, /does not support SSL/],
  ]) {
    const { status, stdout, stderr } = await check(url);
    assert.deepEqual([status, stdout], [1, ''], stderr);
    assert.match(stderr, reason);
    assert.doesNotMatch(stderr, new RegExp(`hunter2|${postgres.password}`));
  }
});

test('ssl=false and a password with a space work', async () => {
  await query(postgres.url, "CREATE ROLE spaced LOGIN SUPERUSER PASSWORD 'two words/more'");
  const { status, stderr } = await check(
    `postgres://spaced:two words%2Fmore@127.0.0.1:${postgres.port}/postgres?ssl=false`,
  );
  assert.deepEqual([status, stderr], [0, '']);
});

test('a role that can read the store but not write it is warned of', async () => {
  const url = await postgres.createDatabase();
  await initialize({
    store: url,
    masterKeyFile: join(writeConfig('', { 'master.key': '11'.repeat(32) }), '../master.key'),
  });
  await query(url, "CREATE ROLE reader LOGIN PASSWORD 'secret'; GRANT SELECT, INSERT ON hpkit_keyring TO reader");
  const { status, stderr } = await check(url.replace(`hpkit:${postgres.password}`, 'reader:secret'));
  assert.equal(status, 0);
  assert.match(stderr, /^hpkit: warning: keys\.store: this account may not write/);
});

test('a server that is stopped is a warning', async () => {
  await postgres.stop();
  const { status, stderr } = await check(postgres.url);
  assert.equal(status, 0);
  assert.match(stderr, /^hpkit: warning: keys\.store: it could not be checked: .*connection refused/);
});
