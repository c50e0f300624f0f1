// Discovery's zone as a recursive resolver sees it.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { decodeRecords } from '../../../dist/dns/presentation.js';
import { rcodeName } from '../../../dist/dns/records.js';
import { exchangeDns } from '../../../dist/net/dns/exchange.js';
import { serve } from '../../service/support.js';
import { queryFor } from '../../support/dns.js';
import { freePort } from '../../support/ports.js';
import { findProgram } from '../../support/programs.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/until.js';

const service = await serve(`[discovery]
listen = ["127.0.0.1:0", "127.0.0.2:0"]
name = "odoh.example"
probe = false
members = [{ address = "192.0.2.1" }, { address = "192.0.2.2" }]
records = ['_acme-challenge CNAME token.deep.acme', 'token.deep.acme TXT "proof"', '@ CAA 0 issue "ca.example"']
`);
const servers = service.events('service.listening').map(({ address }) => {
  const [host, port] = address.split(':');
  return { host, port: Number(port) };
});

async function ask(server, name, type) {
  const response = await exchangeDns(server, queryFor(name, type), { timeout: 20_000 });
  return [rcodeName(response.rcode), ...decodeRecords(response).answers.map(({ text }) => text)];
}

/** Unbound, for which discovery stands in for the root too, so that it asks no other server. */
async function startResolver(t) {
  const folder = scratchFolder();
  const address = { host: '127.0.0.1', port: await freePort() };
  const stubZone = (name) => `stub-zone:\n name: "${name}"\n stub-addr: 127.0.0.1@${servers[0].port}\n`;
  const settings = `server:
 interface: 127.0.0.1
 port: ${address.port}
 outgoing-interface: 127.0.0.1
 do-ip6: no
 do-not-query-localhost: no
 username: ""
 chroot: ""
 pidfile: ""
 directory: "${folder}"
 use-syslog: no
 module-config: "iterator"
 qname-minimisation-strict: yes
 local-zone: "." refuse
 local-zone: "odoh.example." transparent
${stubZone('.')}${stubZone('odoh.example.')}`;
  writeFileSync(join(folder, 'unbound.conf'), settings);
  const child = spawn(findProgram('unbound'), ['-d', '-c', join(folder, 'unbound.conf')], { stdio: 'ignore' });
  t.after(() => child.kill());
  await until(() => ask(address, 'ready.invalid', 'A').catch(() => false));
  return address;
}

test('all addresses of one node take turns in one pool', async () => {
  const firsts = [];
  for (const server of [...servers, ...servers]) firsts.push((await ask(server, 'odoh.example', 'A'))[1]);
  assert.deepEqual(firsts, ['192.0.2.1', '192.0.2.2', '192.0.2.1', '192.0.2.2']);
});

test('a resolver that minimises its queries gets NXDOMAIN, and what a certificate authority looks up', async (t) => {
  const resolver = await startResolver(t);
  for (const [label, type, ...expected] of [
    ['www.', 'A', 'NXDOMAIN'],
    ['_443._https.', 'HTTPS', 'NXDOMAIN'],
    ['token.deep.acme.', 'TXT', 'NOERROR', '"proof"'],
    ['_acme-challenge.', 'TXT', 'NOERROR', 'token.deep.acme.odoh.example.', '"proof"'],
    ['', 'CAA', 'NOERROR', '0 issue "ca.example"'],
  ]) {
    assert.deepEqual(await ask(resolver, `${label}odoh.example`, type), expected, label);
  }
});
