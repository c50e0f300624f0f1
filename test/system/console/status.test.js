import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { createCertificates } from '../../../dist/cli/odoh/certificates.js';
import { runCli, startCli } from '../../support/cli.js';
import { writeConfig } from '../../support/service.js';
import { until } from '../../support/until.js';
import { startSite } from './site.js';

test('hpkit status prints what the console shows, over HTTPS', async (t) => {
  const site = await startSite({ admin: 'tls = true\n' });
  t.after(site.close);
  const { path, service, broken } = site;
  const beside = (name) => join(dirname(path), name);
  await Promise.all([service.event('member.down'), service.event('member.up')]);

  const { status, stdout, stderr } = await runCli(['status', path, '--events', 'warn']);
  assert.deepEqual([status, stderr], [0, '']);
  for (const line of [
    /^ns1: ready; hpkit \d/m,
    new RegExp(`^warning: member ${broken} of odoh.example is unhealthy`, 'm'),
    /^gateway +healthy .* 1 origin/m,
    /^\/api +https:/m,
    /^profile ohttp: X25519, .*; next rollover \d{4}-/m,
    /^east +available +1 of 1 +inside +any +Frankfurt/m,
    /^ +odoh\.example\. +30 +A +127\.0\.0\.1$/m,
    / warn +member\.down /,
  ]) {
    assert.match(stdout, line);
  }
  assert.doesNotMatch(stdout, /service\.ready/);

  const byUrl = ['status', '--url', `https://${service.addresses.admin}`, '--token-file', beside('admin.token')];
  assert.match((await runCli(byUrl)).stderr, /hint: .*--ca FILE/);
  const { roles, keys, discovery } = JSON.parse((await runCli([...byUrl, '--ca', beside('ca.pem'), '--json'])).stdout);
  assert.deepEqual([roles.length, keys.profiles.length, discovery.node], [5, 2, 'ns1']);
  assert.match((await runCli(byUrl)).stderr, /cannot reach the service at .*certificate/);

  await t.test('the token goes to no server with another certificate, until that is the renewed one', async () => {
    const { cert, key } = await createCertificates(['odoh.example'], { notAfter: new Date(Date.now() + 3_600_000) });
    const elsewhere = writeConfig(
      `[tls]\ncert = "cert.pem"\n[admin]\ntls = true\nlisten = "${service.addresses.admin}"\n`,
      { 'cert.pem': cert },
    );
    const args = ['status', '--config', elsewhere, '--token-file', beside('admin.token')];
    assert.match((await runCli(args)).stderr, /its certificate is not the one in tls\.cert/);
    writeFileSync(beside('cert.pem'), cert);
    writeFileSync(beside('key.pem'), key);
    await service.reload();
    assert.match((await runCli(args)).stdout, /^error: the certificate expires within two days$/m);
  });

  await t.test('each failure says what to do', async () => {
    writeFileSync(beside('wrong.token'), 'not-the-right-token');
    const wrong = await runCli(['status', path, '--token-file', beside('wrong.token')]);
    assert.deepEqual([wrong.status, /the token is wrong/.test(wrong.stderr)], [1, true]);
    assert.equal((await runCli(['status'])).status, 2);
    assert.match(
      (await runCli(['status', writeConfig('[admin]\n')])).stderr,
      /token_file is not set.*\n.*hint: add token_file/,
    );
  });
});

test("the demo's link opens a console with a healthy pool and some traffic", async (t) => {
  const demo = startCli(['odoh', 'demo']);
  t.after(() => demo.stop());
  const [, command, origin, token] = await demo.waitFor(/hpkit (status .*)\n[\s\S]*(http:\S+)\/#token=(\S+)\n/);
  const get = async (path) =>
    (await fetch(`${origin}/api/${path}`, { headers: { authorization: `Bearer ${token}` } })).json();
  await until(async () =>
    (await get('traffic')).samples.some(({ requests, dnsAnswers }) => requests.relay?.[200] && dnsAnswers.A),
  );
  await until(async () => (await get('pools')).discovery.names[0].members.every(({ health }) => health === 'healthy'));
  await until(async () => (await get('status')).attention.length === 0);
  assert.match((await runCli(command.split(' '))).stdout, /^pool odoh\.test: round-robin$/m);
});
