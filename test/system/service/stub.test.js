// The stub in the service. The first tests follow docs/service/stub.md, with loopback in place of every address.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { Resolver } from 'node:dns/promises';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { encodeConfigs } from 'hpkit/odoh';
import { HttpsClient } from 'hpkit/odoh/node';
import { serve, targetConfig } from '../../service/support.js';
import { blocksOf } from '../../support/markdown.js';
import { newKey } from '../../support/odoh-world.js';
import { freePort } from '../../support/ports.js';
import { findProgram } from '../../support/programs.js';
import { addressOf, certificates, startResolver, TLS_TABLE, writeConfig } from '../../support/service.js';
import { until } from '../../support/until.js';

const PAGE = 'docs/service/stub.md';
const [upstream, router] = [await startResolver(), await startResolver()];
const port = await freePort();
const authority = `target.odoh.example:${port}`;

const target = await serve(
  targetConfig(upstream)
    .replace('listen = 0', `listen = ${port}\nprofiles = ["default"]`)
    .concat(`
[[keys.profiles]]
[[keys.profiles]]
name = "ohttp"
[gateway]
listen = ${port}
profiles = ["ohttp"]
origins = { "${authority}" = "target" }
`),
);

const startRelay = () =>
  serve(`${TLS_TABLE}[relay]
listen = 0
allow = ["${authority}"]
gateways = { "/dns" = "https://${authority}/.well-known/ohttp-gateway" }
addresses = { "target.odoh.example" = "127.0.0.1" }
ca = "ca.pem"`);
const [a, b] = await Promise.all([startRelay(), startRelay()]);
const hosts = { a: `a.odoh.example:${a.port('relay')}`, b: `b.odoh.example:${b.port('relay')}` };

/** A block of the page, with this test's servers and its authority. */
function onLoopback(toml) {
  const local = toml
    .replace(/\/\/([ab])\.relay\.example/g, (_, name) => `//${hosts[name]}`)
    .replace('//relay.example', `//${hosts.a}`)
    .replace('//target.example', `//${authority}`)
    .replace(/"(a|b|target)(\.relay)?\.example" = \["192\.0\.2\.\d"\]/g, '"$1.odoh.example" = ["127.0.0.1"]')
    .replaceAll('192.168.1.1:53', router.address)
    .replace('127.0.0.1:53"', '127.0.0.1:0"')
    .replace('[stub]', '[admin]\nlisten = 0\n[stub]\nca = "ca.pem"');
  assert.doesNotMatch(local, /192\.0\.2|192\.168\.|:53"|(?<!odoh)\.example/);
  return local;
}

const [odohToml, ohttpExample] = blocksOf(PAGE, 'toml').map(({ code }) => onLoopback(code));
const pinnedHosts = ['a', 'b', 'target'].map((name) => `"${name}.odoh.example" = "127.0.0.1"`);
const ohttpToml = `${ohttpExample}listen = ["127.0.0.1:0", "127.0.0.2:0"]\naddresses = { ${pinnedHosts} }\n`;

function resolverFor(address) {
  const resolver = new Resolver({ timeout: 20_000, tries: 1 });
  resolver.setServers([address]);
  return resolver;
}

const lookUp = async (stub, name) =>
  (
    await resolverFor(stub.addresses.stub)
      .resolve4(name)
      .catch(({ code }) => [code])
  )[0];

const https = new HttpsClient({ ca: certificates.ca });
after(() => https.close());

async function download(path) {
  const url = new URL(path, `https://127.0.0.1:${port}`);
  return (await https.send({ method: 'GET', url, headers: {}, maxLength: 65_536, timeout: 20_000 })).body;
}

test("the guide's commands give an answer from the target, the router and the stub itself", async () => {
  const stub = await serve(odohToml);
  const commands = blocksOf(PAGE, 'sh').flatMap(({ code }) => [
    ...code.matchAll(/^dig @127\.0\.0\.1 -p 53 (.*?) +#/gm),
  ]);
  const printed = [];
  for (const [, args] of commands) {
    // -r keeps dig from reading a ~/.digrc, which could name another server.
    const fixed = ['-r', '@127.0.0.1', '-p', `${stub.port('stub')}`, '+timeout=20'];
    printed.push((await promisify(execFile)(findProgram('dig'), [...fixed, ...args.split(' ')])).stdout.trim());
  }
  assert.deepEqual(printed, [addressOf('example.com'), addressOf('nas.lan'), '127.0.0.1']);
  assert.equal(await lookUp(stub, 'printer.home.arpa'), 'ENOTFOUND');
  assert.deepEqual([upstream.queries, router.queries], [1, 1]);
  const metrics = await stub.metrics();
  assert.deepEqual(
    ['target', 'forward', 'local'].map((source) => metrics[`hpkit_stub_queries_total{source="${source}"}`]),
    [1, 1, 2],
  );

  router.held = [];
  assert.equal(await lookUp(stub, 'printer.lan'), 'ESERVFAIL');
  assert.deepEqual([(await stub.event('stub.forward_down')).server, upstream.queries], [router.address, 1]);

  writeConfig(odohToml.replace(/^lan = .*/m, ''), {}, dirname(stub.path));
  await stub.reload();
  assert.equal(await lookUp(stub, 'nas.lan'), 'ENOTFOUND');
});

test('the stub goes through an Oblivious HTTP relay and gateway, and its addresses share one cache', async () => {
  const stub = await serve(ohttpToml);
  const before = upstream.queries;
  const addresses = stub.events('service.listening').filter(({ role }) => role === 'stub');
  for (const { address } of addresses)
    assert.deepEqual(await resolverFor(address).resolve4('b.test'), [addressOf('b.test')]);
  assert.deepEqual([addresses.length, upstream.queries - before], [2, 1]);
  assert.equal((await target.metrics())['hpkit_gateway_responses_total{status="200"}'], 1);
});

test('a new file of configs is taken up with no signal, and half of one changes nothing', async () => {
  const stub = await serve(odohToml.replace('[stub]', '[stub]\nconfigs = "configs"'), {
    configs: encodeConfigs([newKey().config]),
  });
  assert.equal(await lookUp(stub, 'c.test'), 'ESERVFAIL');
  const file = join(dirname(stub.path), 'configs');
  const configs = await download('/.well-known/odohconfigs');
  writeFileSync(file, configs);
  await until(async () => (await lookUp(stub, 'c.test')) === addressOf('c.test'));
  writeFileSync(file, configs.subarray(0, 20));
  assert.match((await stub.reload()).error, /stub\.configs/);
  assert.equal(await lookUp(stub, 'd.test'), addressOf('d.test'));
});

test('with one of two relays dead no query fails, in either protocol', async () => {
  const twoRelays = ohttpToml.replace(
    /^relay = .*/m,
    `relay = ["https://${hosts.a}/dns", "https://${hosts.b}/dns"]\nkeys = "keys"`,
  );
  const keys = Buffer.from(await download('/.well-known/ohttp-gateway')).toString('base64');
  const stubs = await Promise.all([serve(odohToml), serve(twoRelays, { keys })]);
  for (let i = 0; i < 30; i++) {
    if (i === 10) await a.stop('SIGKILL');
    for (const stub of stubs) assert.equal(await lookUp(stub, `n${i}.test`), addressOf(`n${i}.test`));
  }
});
