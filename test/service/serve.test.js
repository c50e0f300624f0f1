import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { exchangeDns } from '../../dist/net/dns/exchange.js';
import { Service } from '../../dist/service/service.js';
import { statusLabel } from '../../dist/service/telemetry/observer.js';
import { runCli } from '../support/cli.js';
import { queryFor } from '../support/dns.js';
import { addressOf, SERVICE_NAME, startResolver, TLS_TABLE, writeConfig } from '../support/service.js';
import { until } from '../support/until.js';
import { clientOf, serve, statusOf, targetConfig } from './support.js';

const upstream = await startResolver();
const targetToml = targetConfig(upstream, '[log]\nlevel = "debug"\n[limits]\nrequests = 2');
const target = await serve(targetToml);

const relayToml = (allowed) => `${TLS_TABLE}
[relay]
listen = 0
allow = ["${allowed}"]
ca = "ca.pem"
[discovery]
listen = 0
name = "${SERVICE_NAME}"
members = [{ address = "${target.addresses.target}", datacenter = "east" }]
`;
const ADMIN = '[admin]\nlisten = 0\n[log]\nlevel = "debug"\n';
const relay = await serve(ADMIN + relayToml(target.addresses.target));
const viaRelay = { relay: `https://${relay.addresses.relay}` };

async function dig(service, role, name) {
  const server = { host: '127.0.0.1', port: service.port(role) };
  return decodeRecords(await exchangeDns(server, queryFor(name), { timeout: 30_000 })).answers.map(({ data }) => data);
}

test('a query goes from the stub through the relay to the target, and no log or metric shows its name', async () => {
  const urls = `relay = "${viaRelay.relay}"\ntarget = "https://${target.addresses.target}"`;
  const stubToml = `${ADMIN}[stub]\nlisten = 0\n${urls}\nca = "ca.pem"`;
  const stub = await serve(stubToml);
  for (let i = 0; i < 2; i++) assert.deepEqual(await dig(stub, 'stub', 'secret.test'), [addressOf('secret.test')]);
  await dig(relay, 'discovery', 'secret.test');
  await relay.event('member.up');

  const metrics = Object.assign({}, ...(await Promise.all([stub, relay, target].map((each) => each.metrics()))));
  for (const series of [
    'hpkit_stub_queries_total{source="cache"}',
    'hpkit_requests_total{role="relay",kind="odoh",status="200"}',
    'hpkit_request_duration_seconds_count{role="relay"}',
    'hpkit_dns_answers_total{type="A",result="REFUSED"}',
    `hpkit_member_healthy{member="${target.addresses.target}",datacenter="east"}`,
    `hpkit_upstream_healthy{upstream="${upstream.address}"}`,
    'hpkit_key_generation{profile="default"}',
    'hpkit_workers',
  ]) {
    assert.equal(metrics[series], 1, series);
  }
  assert.doesNotMatch(JSON.stringify([metrics, stub.log(), relay.log(), target.log()]), /secret/);
  const served = Object.keys(await relay.event('request.served'));
  assert.deepEqual(served, ['level', 'time', 'pid', 'event', 'role', 'kind', 'status', 'duration_ms']);

  writeConfig(stubToml, { 'ca.pem': (await createCertificates()).ca }, dirname(stub.path));
  await stub.reload();
  assert.deepEqual(await dig(stub, 'stub', 'another-secret.test'), []);
  const failure = await stub.event('stub.query_failed');
  assert.deepEqual([failure.code, failure.hop, failure.error.includes('secret')], ['CERTIFICATE', 'relay', false]);
  assert.equal((await stub.stop('SIGINT')).status, 0);
});

test('a service inside another program adds no listener to the process', async () => {
  const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
  const before = listeners();
  await new Service(writeConfig(targetToml), { logToStdout: false }).close();
  assert.deepEqual(listeners(), before);
});

test('a status that only a foreign target gives is counted by its class', () => {
  assert.deepEqual([401, 418, 599].map(statusLabel), ['401', '4xx', '5xx']);
});

test('the admin listener has three paths', async () => {
  const paths = ['/healthz', '/readyz?full', '/metrics', '/', '/metrics/x'];
  assert.deepEqual(await Promise.all(paths.map((path) => statusOf(target, path))), [200, 200, 200, 404, 404]);
  assert.equal((await target.admin('/readyz', { method: 'POST' })).status, 405);
});

test('a start that cannot work says why, and leaves nothing running', async () => {
  const taken = targetToml.replace('listen = 0', `listen = "${target.addresses.target}"`);
  const inUse = await runCli(['odoh', 'serve', writeConfig(taken)]);
  assert.equal(inUse.status, 1);
  assert.match(inUse.stderr, /error: target\.listen: cannot listen on .*address already in use\nhpkit: hint: /);

  const store = readFileSync(`${dirname(target.path)}/keys.json`);
  const locked = await runCli(['odoh', 'serve', writeConfig(taken, { 'keys.json': store })]);
  assert.deepEqual([locked.status, locked.stdout], [1, '']);
  assert.match(locked.stderr, /master key/);
});

test('past limits.connections a client gets a 503, until another has left', async () => {
  const service = await serve(targetConfig(upstream, '[limits]\nconnections = 1'));
  const first = clientOf(service);
  await first.configs();
  await assert.rejects(clientOf(service).configs(), { status: 503 });
  assert.equal((await service.event('request.shed')).role, 'target');
  assert.deepEqual((await first.resolve('a.test')).values, [addressOf('a.test')]);
  first.close();
  await until(async () => (await service.metrics())['hpkit_connections{role="target"}'] === 0);
  assert.equal((await clientOf(service).configs()).length, 1);
});

test('a key that is rotated beside the server is published, logged and counted', async () => {
  const client = clientOf(target, { ...viaRelay, refetch: false });
  const [old] = await client.configs();
  assert.equal((await runCli(['odoh', 'keys', 'rotate', '--config', target.path])).status, 0);
  assert.equal((await target.event('keys.rolled_over')).generation, 2);
  assert.equal((await target.metrics())['hpkit_key_rollovers_total{profile="default"}'], 1);
  assert.notDeepEqual((await clientOf(target).configs())[0].keyId, old.keyId);
  assert.deepEqual((await client.resolve('a.test')).values, [addressOf('a.test')]);
});

test('SIGHUP takes up a pool and an allow list, and nothing from a file with an error', async () => {
  const client = clientOf(target, viaRelay);
  const edited = `${ADMIN + relayToml('localhost:1')}disabled_datacenters = ["east"]\n`;
  writeConfig(`${edited}metod = "failover"`, {}, dirname(relay.path));
  assert.match((await relay.reload()).error, /discovery\.metod/);
  assert.deepEqual(await dig(relay, 'discovery', SERVICE_NAME), ['127.0.0.1']);
  assert.equal((await client.resolve('a.test')).rcode, 'NOERROR');

  writeConfig(`${edited}[limits]\nrequests = 5`, {}, dirname(relay.path));
  assert.equal((await relay.reload()).event, 'config.reloaded');
  assert.deepEqual((await relay.event('config.restart_needed')).keys, ['limits']);
  assert.deepEqual(await dig(relay, 'discovery', SERVICE_NAME), []);
  await assert.rejects(client.resolve('a.test'), { status: 403 });
  assert.equal((await relay.metrics())['hpkit_reloads_total{outcome="failed"}'], 1);
});

test('SIGHUP takes up a certificate and upstreams, and SIGTERM drains past a quick 503', async () => {
  const { ca, cert, key } = await createCertificates();
  const next = await startResolver();
  writeConfig(
    targetToml.replace(upstream.address, next.address),
    { 'cert.pem': cert, 'key.pem': key },
    dirname(target.path),
  );
  assert.equal((await target.reload()).event, 'config.reloaded');
  await assert.rejects(clientOf(target).configs(), { code: 'CERTIFICATE' });

  const client = clientOf(target, { direct: true, ca });
  next.held = [];
  const pending = ['a.test', 'b.test'].map((name) => client.resolve(name));
  await until(async () => (await target.metrics())['hpkit_requests_in_flight{role="target"}'] === 2);
  await assert.rejects(client.resolve('c.test'), { status: 503 });
  await target.event('request.shed');

  const exit = target.stop();
  await target.event('service.draining');
  assert.deepEqual([await statusOf(target, '/readyz'), await statusOf(target, '/healthz')], [503, 200]);
  await until(() => next.held.length >= 2);
  for (const reply of next.held) reply();
  const answers = (await Promise.all(pending)).flatMap(({ values }) => values);
  assert.deepEqual(answers, ['a.test', 'b.test'].map(addressOf));
  assert.deepEqual([(await exit).status, (await exit).stderr, target.log().at(-1).event], [0, '', 'service.stopped']);
});
