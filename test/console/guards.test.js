import assert from 'node:assert/strict';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { verifyConfig } from '../../dist/service/check.js';
import { writeConfig } from '../support/service.js';
import { ADMIN_TABLE, startNode } from './support.js';

// The pool is not probed, so nothing is ever sent to its address.
const POOL = '[discovery]\nlisten = 0\nname = "odoh.example"\nprobe = false\nmembers = [{ address = "192.0.2.1" }]\n';
const DISABLE = { kind: 'member', action: 'disable', pool: 'odoh.example', name: '192.0.2.1' };
const READS = ['status', 'traffic', 'keys', 'pools', 'events', 'settings'];
const ACTIONS = ['changes', 'changes/preview', 'keys/rotate', 'keys/revoke', 'try'];

test('without token_file there is no console and no API', async (t) => {
  const { api } = await startNode(t, `${POOL}[admin]\nlisten = 0\n`);
  for (const path of ['/', '/console.js', '/api/status']) assert.equal((await api(path)).status, 404, path);
  assert.equal((await api('/api/changes', DISABLE)).status, 405);
});

test('with the console', async (t) => {
  const { api, token, port, path, file, events, service } = await startNode(
    t,
    `${POOL}${ADMIN_TABLE}hosts = ["console.example"]\n`,
  );
  const before = file();

  async function assertRefused(headers, status) {
    for (const name of [...READS, ...ACTIONS]) {
      const response = await api(`/api/${name}`, ACTIONS.includes(name) ? DISABLE : undefined, headers);
      assert.equal(response.status, status, name);
      assert.equal(response.headers['access-control-allow-origin'], undefined);
    }
    assert.equal(file(), before);
  }

  await t.test('the token opens the API, and nothing else does', async () => {
    for (const name of READS) assert.equal((await api(`/api/${name}`)).status, 200, name);
    await assertRefused({ authorization: undefined }, 401);
    await assertRefused({ authorization: undefined, cookie: `token=${token}` }, 401);
    assert.equal((await api(`/api/status?token=${token}`, undefined, { authorization: undefined })).status, 401);
    const wrong = await api('/api/changes', DISABLE, { authorization: `Bearer ${token.slice(1)}` });
    assert.deepEqual([wrong.status, wrong.headers['www-authenticate'], file()], [401, 'Bearer', before]);
  });

  await t.test('another origin can neither read nor act, even with the token', async () => {
    await assertRefused({ origin: 'http://other.example' }, 403);
    await assertRefused({ 'sec-fetch-site': 'cross-site' }, 403);
  });

  await t.test('a rebound host name can neither read nor act, nor get the page', async () => {
    const rebound = { host: `other.example:${port}`, origin: `http://other.example:${port}` };
    await assertRefused(rebound, 403);
    assert.equal((await api('/', undefined, rebound)).status, 403);
    assert.equal(
      (await api('/api/status', undefined, { host: 'console.example', origin: 'https://console.example' })).status,
      200,
    );
  });

  await t.test('the health checks and the metrics need no token, under any host name', async () => {
    for (const path of ['/metrics', '/healthz', '/readyz']) {
      assert.equal((await api(path, undefined, { authorization: undefined, host: 'other.example' })).status, 200);
      assert.equal((await api(path, '')).status, 405);
    }
  });

  await t.test('the page may load nothing from elsewhere, and may not be framed', async () => {
    const { status, headers } = await api('/', undefined, { authorization: undefined });
    assert.equal(status, 200);
    assert.match(headers['content-security-policy'], /^default-src 'none';.* frame-ancestors 'none'/);
    assert.doesNotMatch(headers['content-security-policy'], /unsafe|https?:|\*/);
  });

  await t.test('bad requests get a clear error', async () => {
    for (const [path, body, status, error, headers] of [
      ['/api/changes', '{', 400, /not valid JSON/],
      ['/api/changes', '[]', 400, /^the body: /],
      ['/api/changes', 'null', 400, /^the body: /],
      ['/api/changes', { ...DISABLE, nmae: 'x' }, 400, /^nmae: there is no such key/],
      ['/api/changes', { ...DISABLE, pool: undefined }, 400, /^pool: it is missing/],
      ['/api/changes', { ...DISABLE, name: '192.0.2.9' }, 404, /no member "192.0.2.9:443"/],
      ['/api/changes', DISABLE, 415, /application\/json/, { 'content-type': 'text/plain' }],
      ['/api/changes', ' '.repeat(65_537), 413, /at most 65536 bytes/],
      ['/api/changes', undefined, 405, /must be POST/],
      ['/api/events?level=loud', undefined, 400, /^level: /],
      ['/api/keys/rotate', { profile: 'default' }, 404, /no profile/],
      ['/api/try', { name: 'a..b' }, 400, /^name: /],
      ['/api/try', { url: 'file:///etc/hosts' }, 400, /^url: /],
      ['/api/try', { url: 'https://api.example/' }, 422, /no gateway/],
      ['/api/nothing', undefined, 404, /no such path/],
    ]) {
      const response = await api(path, body, headers);
      assert.equal(response.status, status, path);
      assert.match(response.json.error, error);
    }
    assert.equal(file(), before);
  });

  await t.test('the log tells of refusals, with neither a token nor an address', () => {
    assert.equal(events('admin.token_created').length, 1);
    const [{ sequence, time, pid, ...refusal }] = events('admin.refused');
    assert.deepEqual(refusal, { level: 'warn', event: 'admin.refused', role: 'admin', reason: 'token' });
    assert.ok(!JSON.stringify(service.recentLog).includes(token.slice(1)));
  });

  await t.test('a reload takes up a new token, and the old one stops working', async () => {
    writeFileSync(join(dirname(path), 'admin.token'), 'another-token-of-enough-length\n');
    await service.reload();
    assert.equal((await api('/api/status')).status, 401);
    assert.equal(
      (await api('/api/status', undefined, { authorization: 'bearer another-token-of-enough-length' })).status,
      200,
    );
  });
});

test('off loopback, token_file requires tls to be stated', async () => {
  const check = (admin) => verifyConfig(writeConfig(`${POOL}[admin]\n${admin}`));
  for (const listen of ['"0.0.0.0:9090"', '"[::]:9090"', '["127.0.0.1:9090", "192.0.2.1:9090"]']) {
    await assert.rejects(check(`listen = ${listen}\ntoken_file = "t"`), /admin\.tls: it is missing/);
    await check(`listen = ${listen}\ntoken_file = "t"\ntls = false`);
    await check(`listen = ${listen}`);
  }
  await check('listen = ["127.0.0.2:9090", "[::1]:9090"]\ntoken_file = "t"');
  await assert.rejects(check('tls = true'), /tls: it is missing, and \[admin\] needs it/);
});

test('a check makes no token, refuses a weak one, and warns of one that all can read', async () => {
  const path = writeConfig(POOL + ADMIN_TABLE);
  const tokenFile = join(dirname(path), 'admin.token');
  assert.deepEqual((await verifyConfig(path)).warnings, []);
  assert.equal(existsSync(tokenFile), false);
  writeFileSync(tokenFile, 'short');
  await assert.rejects(verifyConfig(path), /admin\.token_file: .* must hold one token/);
  writeFileSync(tokenFile, 'a-token-of-enough-length');
  chmodSync(tokenFile, 0o644);
  if (process.platform !== 'win32') assert.match((await verifyConfig(path)).warnings.join(), /every user can read/);
});
