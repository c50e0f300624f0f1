// Real parts on loopback: unbound upstream, kdig and a Go client in front, and a Go target behind our relay and client.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { AES_128_GCM, findKem, HKDF_SHA256, Suite } from 'hpkit';
import { OdohClient, OdohRelay, OdohTarget } from 'hpkit/odoh';
import { Upstreams } from 'hpkit/odoh/node';
import { RCODE } from '../../../dist/dns/message.js';
import { parsed, queryFor } from '../../support/dns.js';
import { buildGoPeer, run, startUnbound } from '../../support/odoh-peers.js';
import { ca, cert, httpsClient, key, serve } from '../../support/odoh-servers.js';
import { newKey } from '../../support/odoh-world.js';
import { findProgram } from '../../support/programs.js';
import { scratchFolder } from '../../support/scratch.js';

const KEMS = ['X25519', 'P-256', 'MLKEM768-X25519', 'ML-KEM-1024'].map((name) => findKem(name));
const go = await buildGoPeer();
const unbound = await startUnbound([
  'www.test. 300 A 192.0.2.1',
  'odd.test. 300 TYPE65280 \\# 6 c00cc00c00ff',
  'odd.test. 300 DNSKEY 257 3 15 AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=',
  'odd.test. 300 NSEC WwW.test. A RRSIG NSEC TYPE65280',
  ...Array.from({ length: 30 }, (_, i) => `big.test. 300 TXT "${i} ${'x'.repeat(200)}"`),
]);
after(() => unbound.close());

function startTarget(t) {
  const upstreams = new Upstreams({ servers: [unbound.address] });
  t.after(() => upstreams.close());
  const keys = KEMS.map((kem) => newKey(new Suite(kem, HKDF_SHA256, AES_128_GCM)));
  return serve(t, new OdohTarget({ keys, resolve: upstreams.resolve }));
}

const startRelay = (t, { url }) => serve(t, new OdohRelay({ allow: [new URL(url).host], transport: httpsClient(t) }));

async function clientOf(t, target, options) {
  const relay = `${(await startRelay(t, target)).url}/proxy`;
  const client = new OdohClient({
    relay,
    target: `${target.url}/dns-query`,
    transport: httpsClient(t),
    timeout: 30_000,
    ...options,
  });
  t.after(() => client.close());
  return client;
}

test('what unbound says reaches the client byte for byte', async (t) => {
  const client = await clientOf(t, await startTarget(t));
  const recordsOf = ({ bytes, records }) =>
    records
      .filter(({ section }) => section === 'answer')
      .map(({ start, end }) => bytes.slice(start, end).join())
      .sort();
  for (const [name, type, count] of [
    ['www.test', 'A', 1],
    ['odd.test', 65_280, 1],
    ['odd.test', 'DNSKEY', 1],
    ['odd.test', 'NSEC', 1],
    ['big.test', 'TXT', 30],
  ]) {
    const query = queryFor(name, type, { dnssec: true });
    const records = recordsOf(parsed(await client.query(query.bytes)));
    assert.equal(records.length, count);
    assert.deepEqual(records, recordsOf(await unbound.ask(query)));
  }
  assert.equal(parsed(await client.query(queryFor('missing.test').bytes)).rcode, RCODE.NXDOMAIN);
  assert.equal(parsed(await client.query(queryFor('outside.example').bytes)).rcode, RCODE.REFUSED);
});

test('kdig speaks DoH to the target, by POST and by GET', async (t) => {
  const { address } = await startTarget(t);
  const caFile = join(scratchFolder(), 'ca.pem');
  writeFileSync(caFile, ca);
  for (const [flag, method] of [
    ['+https', 'POST'],
    ['+https-get', 'GET'],
  ]) {
    const server = [
      '@127.0.0.1',
      '-p',
      `${address.port}`,
      `+tls-ca=${caFile}`,
      '+tls-hostname=target.test',
      '+timeout=30',
    ];
    const output = await run(findProgram('kdig'), [...server, flag, 'www.test', 'A']);
    assert.match(output, new RegExp(`HTTP/2-${method}.*status: 200`));
    assert.match(output, /www\.test\.\s+300\s+IN\s+A\s+192\.0\.2\.1/);
    assert.match(output, /Received 468 B/);
  }
});

test('the Go client resolves through our relay and target, with each KEM and each HTTP', async (t) => {
  const target = await startTarget(t);
  const url = `${(await startRelay(t, target)).url}/proxy?targethost=127.0.0.1:${target.address.port}&targetpath=%2Fdns-query`;
  for (const { id } of KEMS) {
    for (const http of [1, 2]) {
      assert.deepEqual(await go.query({ ca, target: target.url, url, kem: id, http1: http === 1, name: 'www.test' }), {
        http,
        rcode: 'NOERROR',
        answers: ['www.test.\t300\tIN\tA\t192.0.2.1'],
      });
    }
  }
});

for (const [i, kem] of KEMS.entries()) {
  const http1 = i % 2 === 1;
  test(`our client and relay resolve through the Go target, with ${kem.name} over HTTP/${http1 ? 1 : 2}`, async (t) => {
    const target = await go.startTarget({ cert, key, kem: kem.id, http1, upstream: unbound.address });
    t.after(() => target.close());
    const client = await clientOf(t, target);
    assert.deepEqual(
      (await client.resolve('www.test', 'A')).answers.map(({ data }) => data),
      ['192.0.2.1'],
    );
    assert.equal((await client.resolve('big.test', 'TXT')).answers.length, 30);
    const stale = await clientOf(t, target, { configs: [newKey().config] });
    await assert.rejects(stale.resolve('www.test', 'A'), { code: 'UNKNOWN_KEY', hop: 'target', status: 401 });
  });
}
