// Other projects' ODoH code against the service: a client on the crate odoh-rs, and the target doh-proxy.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { after, describe, test } from 'node:test';
import { createClient, HttpsClient } from 'hpkit/odoh/node';
import { decodeRecords } from '../../../dist/dns/presentation.js';
import { exchangeDns } from '../../../dist/net/dns/exchange.js';
import { serve, targetConfig } from '../../service/support.js';
import { fromHex, toHex } from '../../support/bytes.js';
import { buildCrate } from '../../support/cargo.js';
import { runCli } from '../../support/cli.js';
import { parsed, queryFor } from '../../support/dns.js';
import { startDohProxy } from '../../support/doh-proxy.js';
import { addressOf, certificates, startResolver, TLS_TABLE } from '../../support/service.js';

const upstream = await startResolver();
const { ca } = certificates;
const https = new HttpsClient({ ca });
after(() => https.close());

const startRelay = (target) => serve(`${TLS_TABLE}[relay]\nlisten = 0\nallow = "${target}"\nca = "ca.pem"`);
const answersIn = (message) => decodeRecords(message).answers.map(({ data }) => data);

describe('a client on odoh-rs', async () => {
  const program = await buildCrate('test/system/peers/odoh-rs', 'odoh-rs-client');

  const send = (url, request) =>
    https.send({ url: new URL(url), method: 'GET', headers: {}, maxLength: 65_537, timeout: 30_000, ...request });

  async function resolve(service, name) {
    const { target } = service.addresses;
    const relay = await startRelay(target);
    const child = spawn(program);
    const errors = child.stderr.toArray();
    const exited = once(child, 'exit');
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    async function ask(...inputs) {
      child.stdin.write(inputs.map((bytes) => `${toHex(bytes)}\n`).join(''));
      const { value } = await lines.next();
      if (value === undefined) throw new Error(`odoh-rs ended with ${await exited}${await errors}`);
      return fromHex(value);
    }

    const configs = await send(`https://${target}/.well-known/odohconfigs`);
    const body = await ask(configs.body, queryFor(name).bytes);
    const response = await send(`https://${relay.addresses.relay}/proxy?targethost=${target}&targetpath=/dns-query`, {
      method: 'POST',
      headers: { 'content-type': 'application/oblivious-dns-message' },
      body,
    });
    return answersIn(parsed(await ask(response.body)));
  }

  const twoSuites = targetConfig(
    upstream,
    '[[keys.profiles]]\n[[keys.profiles]]\nname = "pq"\nkem = "MLKEM768-X25519"',
  );

  test('resolves through our relay and target, whose second suite has a path of its own', async () => {
    const service = await serve(twoSuites.replace('[target]', '$&\nextra_configs = { "/pq" = "pq" }'));
    assert.deepEqual(await resolve(service, 'a.test'), [addressOf('a.test')]);
  });

  test('refuses a list with two suites, which is what our warning says', async () => {
    const service = await serve(twoSuites);
    await assert.rejects(resolve(service, 'a.test'), /odoh-rs ended with 1.*InvalidParameter/);
    assert.match((await service.event('config.warning')).warning, /odoh-rs/);
  });
});

describe('doh-proxy as the target', async () => {
  const proxy = await startDohProxy({ ...certificates, upstream: upstream.address });
  after(() => proxy.close());
  const service = await startRelay(`127.0.0.1:${proxy.port}`);
  const urls = { relay: `https://${service.addresses.relay}/proxy`, target: `${proxy.url}/dns-query` };

  test('our client and relay resolve, with more queries at once than it allows streams', async (t) => {
    const client = createClient({ ...urls, ca, timeout: 30_000 });
    t.after(() => client.close());
    const names = Array.from({ length: 50 }, (_, i) => `n${i}.test`);
    const answers = await Promise.all(names.map((name) => client.resolve(name)));
    assert.deepEqual(
      answers.flatMap(({ values }) => values),
      names.map(addressOf),
    );
  });

  test('our stub resolves', async () => {
    const stub = await serve(`[stub]\nlisten = 0\nrelay = "${urls.relay}"\ntarget = "${urls.target}"\nca = "ca.pem"`);
    const reply = await exchangeDns({ host: '127.0.0.1', port: stub.port('stub') }, queryFor('a.test'), {
      timeout: 30_000,
    });
    assert.deepEqual(answersIn(reply), [addressOf('a.test')]);
  });

  test('our command resolves', async () => {
    const flags = ['--relay', urls.relay, '--target', urls.target, '--ca', join(service.path, '../ca.pem')];
    assert.ok((await runCli(['odoh', 'query', 'a.test', ...flags])).stdout.includes(addressOf('a.test')));
  });
});
