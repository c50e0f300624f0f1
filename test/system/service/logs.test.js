import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { HttpsClient } from 'hpkit/odoh/node';
import { clientOf, serve, statusOf, targetConfig } from '../../service/support.js';
import {
  addressOf,
  certificates,
  exhaustDescriptors,
  startResolver,
  startService,
  writeConfig,
} from '../../support/service.js';
import { until } from '../../support/until.js';

const upstream = await startResolver();

async function assertAnswers(service) {
  for (const name of ['a.test', 'b.test']) {
    assert.deepEqual((await clientOf(service).resolve(name)).values, [addressOf(name)]);
  }
}

test('the service outlives the reader of its log', async () => {
  const service = await serve(targetConfig(upstream, '[log]\nlevel = "debug"'));
  service.child.stdout.destroy();
  await assertAnswers(service);
  assert.equal((await service.stop()).status, 0);
});

for (const workers of [1, 2]) {
  test(`with workers = ${workers}, a reader that stops costs log lines, which are counted, and no query`, async () => {
    const service = await serve(targetConfig(upstream, '[log]\nlevel = "debug"', `workers = ${workers}`));
    const client = new HttpsClient({ ca: certificates.ca });
    const url = new URL(`https://${service.addresses.target}/`);
    const send = () => client.send({ url, method: 'GET', headers: {}, maxLength: 1000, timeout: 30_000 });
    const dropped = async () => (await service.metrics()).hpkit_log_lines_dropped_total;
    async function fillLog() {
      service.child.stdout.pause();
      const before = await dropped();
      await until(async () => (await Promise.all(Array.from({ length: 250 }, send))) && (await dropped()) > before);
    }
    await fillLog();
    await assertAnswers(service);
    service.child.stdout.resume();
    assert.ok((await service.event('log.dropped')).lines > 0);
    await fillLog();
    client.close();
    service.child.kill('SIGTERM');
    assert.equal(await until(() => service.child.exitCode !== null && `${service.child.exitCode}`), '0');
    service.child.stdout.resume();
  });
}

test('a rollover that fails shows in the log and the metrics, and costs no query', async () => {
  const profile = '[[keys.profiles]]\nrollover = "1s"\nexpiration = "2s"\nttl = "0s"';
  const service = await serve(targetConfig(upstream, profile));
  rmSync(dirname(service.path), { recursive: true, maxRetries: 5 });
  assert.equal((await service.event('keys.rollover_failed')).profile, 'default');
  const metrics = await service.metrics();
  assert.ok(metrics['hpkit_key_rollover_failures_total{profile="default"}'] > 0);
  assert.deepEqual([metrics.hpkit_key_store_healthy, await statusOf(service, '/readyz')], [0, 200]);
  await assertAnswers(service);
});

test('an upstream that is down only because the target has no descriptors is logged with that reason', async () => {
  const service = await serve(targetConfig(upstream).replace('"1m"', '"1s"'));
  const client = clientOf(service);
  await client.configs();
  exhaustDescriptors(service);
  await client.resolve('a.test');
  assert.equal((await service.event('upstream.down')).error, 'too many open files');
});

test('a crash is logged', async () => {
  const bug = `data:text/javascript,process.on('SIGUSR2', () => { throw new Error('a bug'); })`;
  const service = await startService(writeConfig(targetConfig(upstream)), { nodeArgs: ['--import', bug] });
  assert.equal((await service.stop('SIGUSR2')).status, 1);
  assert.equal(service.events('service.crashed')[0].error, 'a bug');
});
