import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { listKeys, openKeyring } from 'hpkit/keyring';
import { createCertificates } from '../../../dist/cli/odoh/certificates.js';
import { defaultOdohSuite } from '../../../dist/odoh/configs.js';
import { clientOf, serve, statusOf, targetConfig } from '../../service/support.js';
import { runCli } from '../../support/cli.js';
import { addressOf, startResolver, writeConfig } from '../../support/service.js';
import { until } from '../../support/until.js';

const ANSWERED = 'hpkit_requests_total{role="target",kind="odoh",status="200"}';

const upstream = await startResolver();
const toml = targetConfig(upstream, '[log]\nlevel = "debug"', 'workers = 2');
const service = await serve(toml);

const pidsOf = ({ events }) => events('worker.started').map(({ worker_pid }) => worker_pid);

/** Four connections, one after the other, which the workers take in turn. */
async function askEveryWorker(options) {
  for (const name of ['a.test', 'b.test', 'c.test', 'd.test']) {
    assert.deepEqual((await clientOf(service, options).resolve(name)).values, [addressOf(name)]);
  }
}

function hasEnded(pid) {
  try {
    return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

test('workers share one port and one key, and their metrics add up', async () => {
  await askEveryWorker();
  await until(() => new Set(service.events('request.served').map(({ pid }) => pid)).size === 2);
  const metrics = await service.metrics();
  assert.deepEqual(
    [metrics[ANSWERED], metrics.hpkit_workers, metrics['hpkit_key_generation{profile="default"}']],
    [4, 2, 1],
  );
  for (const name of ['keys.master_key_created', 'keys.store_created']) assert.equal(service.events(name).length, 1);
});

test('a worker that is killed is replaced without reading the file, and its counts stay', async () => {
  writeConfig('half-edited', {}, dirname(service.path));
  process.kill(pidsOf(service)[0], 'SIGKILL');
  assert.equal((await service.event('worker.exited')).reason, 'SIGKILL');
  assert.equal(await statusOf(service, '/readyz'), 200);
  await service.event('worker.started', 3);
  await askEveryWorker();
  const metrics = await service.metrics();
  assert.deepEqual([metrics[ANSWERED], metrics.hpkit_workers, metrics.hpkit_worker_exits_total], [8, 2, 1]);
});

test('a worker that hangs holds up neither the metrics nor a reload', async () => {
  const pid = pidsOf(service).at(-1);
  process.kill(pid, 'SIGSTOP');
  try {
    writeConfig(toml, {}, dirname(service.path));
    const [metrics, { event }] = await Promise.all([service.metrics(), service.reload()]);
    assert.deepEqual([metrics[ANSWERED], event], [8, 'config.reloaded']);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
});

test('a port that is taken stops the start', async () => {
  const taken = toml.replace('listen = 0', `listen = "${service.addresses.target}"`);
  const { status, stderr } = await runCli(['odoh', 'serve', writeConfig(taken)]);
  assert.equal(status, 1);
  assert.match(stderr, /^hpkit: error: target\.listen: .*address already in use\nhpkit: hint: .*\n$/);
});

test('SIGHUP reaches every worker, and SIGTERM drains them all', async () => {
  const { ca, cert, key } = await createCertificates();
  writeConfig(toml, { 'cert.pem': cert, 'key.pem': key }, dirname(service.path));
  assert.equal((await service.reload()).event, 'config.reloaded');
  await askEveryWorker({ direct: true, ca });

  upstream.held = [];
  const pending = ['a.test', 'b.test'].map((name) => clientOf(service, { direct: true, ca }).resolve(name));
  await until(async () => (await service.metrics())['hpkit_requests_in_flight{role="target"}'] === 2);
  const exit = service.stop();
  await service.event('service.draining');
  assert.equal(await statusOf(service, '/readyz'), 503);
  await service.metrics();
  for (const reply of upstream.held) reply();
  for (const { rcode } of await Promise.all(pending)) assert.equal(rcode, 'NOERROR');
  assert.deepEqual([(await exit).status, (await exit).stderr, service.events('worker.exited').length], [0, '', 1]);
  assert.ok(pidsOf(service).every(hasEnded));
});

test('a replacement worker keeps the profile of a node that started later', async () => {
  const node = await serve(toml);
  const folder = dirname(node.path);
  const location = { store: join(folder, 'keys.json'), masterKeyFile: join(folder, 'master.key') };
  const profile = { name: 'default', suite: defaultOdohSuite, rollover: '30h', expiration: '36h', ttl: '5m' };
  await (await openKeyring({ ...location, profiles: [profile] })).close();
  process.kill(pidsOf(node)[0], 'SIGKILL');
  await node.event('worker.started', 3);
  assert.equal((await listKeys(location)).profiles[0].rollover, 30 * 3_600_000);
});

test('workers do not outlive a main process that is killed', async () => {
  const doomed = await serve(toml);
  await doomed.stop('SIGKILL');
  await until(() => pidsOf(doomed).every(hasEnded));
});
