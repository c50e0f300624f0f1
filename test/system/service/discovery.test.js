// Discovery as BIND's and Knot's tools see it, and as our own client uses it.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { encodeConfigs } from 'hpkit/odoh';
import { getParam } from '../../../dist/dns/svcb.js';
import { ODOH_CONFIGS } from '../../../dist/dns/svcb-params.js';
import { parseSvcb } from '../../../dist/dns/svcb-text.js';
import { clientOf, serve, targetConfig } from '../../service/support.js';
import { runCli } from '../../support/cli.js';
import { findProgram } from '../../support/programs.js';
import { addressOf, SERVICE_NAME, startResolver, TLS_TABLE } from '../../support/service.js';

const PROFILES = '[[keys.profiles]]\n[[keys.profiles]]\nname = "pq"\nkem = "MLKEM768-X25519"\n';

const target = await serve(targetConfig(await startResolver(), PROFILES));
const port = target.port('target');
const folder = dirname(target.path);
const front = await serve(`${TLS_TABLE}
[keys]
store = '${join(folder, 'keys.json')}'
master_key_file = '${join(folder, 'master.key')}'
${PROFILES}
[relay]
listen = 0
allow = ["${SERVICE_NAME}:${port}"]
addresses = { "${SERVICE_NAME}" = "127.0.0.1" }
ca = "ca.pem"
[discovery]
listen = 0
name = "${SERVICE_NAME}"
members = [{ address = "127.0.0.1:${port}" }]
`);
await front.event('member.up');

for (const program of ['dig', 'kdig']) {
  // -r keeps dig from reading a ~/.digrc, which could name another server.
  const fixed = [...(program === 'dig' ? ['-r'] : []), '@127.0.0.1', '-p', `${front.port('discovery')}`];
  const run = async (...args) => (await promisify(execFile)(findProgram(program), [...fixed, ...args])).stdout;

  test(`${program} prints the address, NODATA and REFUSED`, async () => {
    assert.equal((await run(SERVICE_NAME, 'A', '+short')).trim(), '127.0.0.1');
    assert.match(await run(SERVICE_NAME, 'MX', '+tcp'), /status: NOERROR.*flags: qr aa rd;.*ANSWER: 0.*\sSOA\s/is);
    assert.match(await run('other.example', 'A'), /status: REFUSED/);
  });

  test(`${program} is told to use TCP for post-quantum configs, and prints the bindings`, async () => {
    assert.match(await run(SERVICE_NAME, 'HTTPS', '+ignore', '+bufsize=4096'), /flags: qr aa tc rd;.*ANSWER: 0/i);
    const published = encodeConfigs(await clientOf(target).configs());
    for (const name of [SERVICE_NAME, '_dns.resolver.arpa']) {
      for (const type of ['SVCB', 'HTTPS']) {
        const line = (await run(name, type, '+short')).match(/^1 .*/m)[0];
        const start = `1 odoh.example. alpn=h2,http/1.1 port=${port} ipv4hint=127.0.0.1 dohpath=/dns-query{?dns} key32769=`;
        assert.equal(line.replaceAll('"', '').replace('key7=', 'dohpath=').slice(0, start.length), start);
        assert.deepEqual(getParam(parseSvcb(line), ODOH_CONFIGS), published);
      }
    }
  });
}

test('`odoh query --discover` needs no target, and fetches nothing from it', async () => {
  const fetches = async () =>
    (await target.metrics())['hpkit_requests_total{role="target",kind="configs",status="200"}'];
  const before = await fetches();
  const through = ['--relay', `https://${front.addresses.relay}`, '--ca', join(folder, 'ca.pem')];
  const { status, stdout } = await runCli([
    'odoh',
    'query',
    'a.test',
    '--discover',
    front.addresses.discovery,
    ...through,
  ]);
  assert.deepEqual([status, stdout.includes(addressOf('a.test')), await fetches()], [0, true, before]);
});
