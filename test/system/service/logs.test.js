import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { clientOf, serve, statusOf, targetConfig } from '../../service/support.js';
import { addressOf, startResolver, startService, writeConfig } from '../../support/service.js';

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

test('a crash is logged', async () => {
  const bug = `data:text/javascript,process.on('SIGUSR2', () => { throw new Error('a bug'); })`;
  const service = await startService(writeConfig(targetConfig(upstream)), { nodeArgs: ['--import', bug] });
  assert.equal((await service.stop('SIGUSR2')).status, 1);
  assert.equal(service.events('service.crashed')[0].error, 'a bug');
});
