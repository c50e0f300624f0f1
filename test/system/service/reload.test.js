// What a running service takes up: renewed files by itself, and key profiles at a reload.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, describe, test } from 'node:test';
import { listKeys } from 'hpkit/keyring';
import { parseConfigs } from 'hpkit/odoh';
import { HttpsClient } from 'hpkit/odoh/node';
import { createCertificates } from '../../../dist/cli/odoh/certificates.js';
import { clientOf, serve, targetConfig } from '../../service/support.js';
import { freePort } from '../../support/ports.js';
import { addressOf, certificates, startResolver } from '../../support/service.js';
import { until } from '../../support/until.js';

const upstream = await startResolver();
const https = new HttpsClient({ ca: certificates.ca });
after(() => https.close());

const save = (service, name, content) => writeFileSync(join(dirname(service.path), name), content);

async function configsAt(service, path) {
  const url = new URL(path, `https://${service.addresses.target}`);
  return parseConfigs((await https.send({ url, method: 'GET', headers: {}, maxLength: 65_537, timeout: 30_000 })).body);
}

const profile = (name, settings = '') => `[[keys.profiles]]\nname = "${name}"\n${settings}\n`;

describe('reloads', { concurrency: true }, () => {
  test('a renewed certificate needs no signal, and half a pair or a half-edited file changes nothing', async () => {
    const service = await serve(targetConfig(upstream, '', 'workers = 2'));
    const { ca, cert, key } = await createCertificates();
    save(service, 'odoh.toml', '[target');
    save(service, 'cert.pem', cert);
    assert.match((await service.event('config.files_failed')).error, /tls\.key: key does not belong/);
    assert.equal((await clientOf(service).configs()).length, 1);

    save(service, 'key.pem', key);
    await service.event('config.files_reloaded');
    for (let i = 0; i < 4; i++) assert.equal((await clientOf(service, { direct: true, ca }).configs()).length, 1);
    assert.equal(service.events('config.files_failed').length, 1);
  });

  test("a reload takes up this node's changed profiles, in its workers too, and leaves another node's", async () => {
    const a = await serve(targetConfig(upstream, profile('one') + profile('two'), 'workers = 2'));
    const location = { store: join(dirname(a.path), 'keys.json'), masterKeyFile: join(dirname(a.path), 'master.key') };
    const sharing = (profiles) =>
      targetConfig(upstream, profiles).replace(
        '[keys]',
        `[keys]\nstore = "${location.store}"\nmaster_key_file = "${location.masterKeyFile}"`,
      );
    const b = await serve(sharing(profile('one', 'ttl = "1m"') + profile('two')));
    assert.equal((await a.reload()).event, 'config.reloaded');

    const edited = profile('one') + profile('two', 'ttl = "2m"') + profile('three', 'kem = "P-256"');
    save(a, 'odoh.toml', targetConfig(upstream, edited, 'workers = 2'));
    assert.equal((await a.reload()).event, 'config.reloaded');
    for (let i = 0; i < 4; i++) await until(async () => (await clientOf(a).configs()).length === 3);
    assert.deepEqual(
      (await listKeys(location)).profiles.map(({ ttl }) => ttl / 60_000),
      [1, 2, 5],
    );
    assert.deepEqual([a.events('config.restart_needed'), (await clientOf(b).configs()).length], [[], 2]);
  });

  test('further suites are published at a path of their own, and other profiles not at all', async () => {
    const profiles = profile('default') + profile('pq', 'kem = "MLKEM768-X25519"') + profile('unused');
    const settings = '[target]\nprofiles = "default"\nextra_configs = { "/pq" = "pq" }';
    const service = await serve(targetConfig(upstream, profiles).replace('[target]', settings));
    const lists = await Promise.all(['/.well-known/odohconfigs', '/pq'].map((path) => configsAt(service, path)));
    assert.deepEqual(
      lists.map((configs) => configs.map(({ suite }) => suite.kem.id)),
      [[0x20], [0x647a]],
    );
    const { values } = await clientOf(service, { direct: true, configs: lists[1] }).resolve('a.test');
    assert.deepEqual([values, service.events('config.warning')], [[addressOf('a.test')], []]);
  });
});

test('two roles share each address of a list, in every worker', async () => {
  const port = await freePort();
  const listen = `listen = ["127.0.0.1:${port}", "127.0.0.2:${port}"]`;
  const relay = `[relay]\n${listen}\npath = "/p"\nallow = "a.odoh.example:${port}"\nca = "ca.pem"
addresses = { "a.odoh.example" = "127.0.0.2" }`;
  const service = await serve(
    targetConfig(upstream, relay, 'workers = 2').replace('listen = 0', `${listen}\npath = "/q"`),
  );
  assert.equal(service.events('service.listening').filter(({ address }) => address.endsWith(`:${port}`)).length, 4);
  const addresses = { 'a.odoh.example': ['127.0.0.1'] };
  const client = clientOf(service, {
    relay: `https://127.0.0.1:${port}/p`,
    target: `https://a.odoh.example:${port}/q`,
    addresses,
  });
  assert.deepEqual((await client.resolve('a.test')).values, [addressOf('a.test')]);
  const metrics = await service.metrics();
  for (const role of ['relay', 'target'])
    assert.equal(metrics[`hpkit_requests_total{role="${role}",kind="odoh",status="200"}`], 1);
  assert.ok(metrics['hpkit_connections{role="target+relay"}'] >= 2);
});
