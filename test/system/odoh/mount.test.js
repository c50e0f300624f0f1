// The portable target and relay in other runtimes, the relay on that runtime's own `fetch`.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { bundle } from '../../support/bundle.js';
import { toHex } from '../../support/bytes.js';
import { queryFor } from '../../support/dns.js';
import { run } from '../../support/odoh-peers.js';
import { ca, startTarget, targetKey } from '../../support/odoh-servers.js';
import { runtime } from '../../support/runtimes.js';
import { scratchFolder } from '../../support/scratch.js';

const program = (host) => `
  import { defaultOdohSuite as suite, OdohConfig, OdohRelay, OdohTarget, sealQuery } from 'hpkit/odoh';
  const fromHex = (hex) => Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));
  async function test() {
    const privateKey = suite.kem.importPrivateKey(fromHex('${toHex(targetKey.privateKey.toBytes())}'));
    const config = new OdohConfig(suite, privateKey.publicKey);
    const target = new OdohTarget({ keys: [{ config, privateKey }], resolve: (query) => query.with(2, 0x81) });
    const relay = new OdohRelay({ allow: ['${host}'], timeout: 30000 });
    for (const [{ fetch }, path] of [[target, 'dns-query'], [relay, 'proxy?targethost=${host}&targetpath=/dns-query']]) {
      const query = sealQuery(config, fromHex('${toHex(queryFor().bytes)}'));
      const headers = { 'content-type': 'application/oblivious-dns-message' };
      const response = await fetch(new Request('https://a.test/' + path, { method: 'POST', headers, body: query.message }));
      const answers = response.ok ? query.openResponse(await response.arrayBuffer())[7] : await response.text();
      console.log('got', response.status + ' with ' + answers);
    }
  }
  export default { test };`;

const WORKERD_CONFIG = `
  using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (services = [
    (name = "internet", network = (allow = ["127.0.0.1/32"], tlsOptions = (trustedCertificates = [embed "ca.pem"]))),
    (name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")], compatibilityDate = "2025-01-01")),
  ]);`;

const COMMANDS = {
  bun: ['--no-install', 'main.mjs'],
  deno: ['run', '--no-remote', '--no-lock', '--cert=ca.pem', '--allow-net=127.0.0.1', 'main.mjs'],
  workerd: ['test', 'config.capnp'],
};

for (const [name, args] of Object.entries(COMMANDS)) {
  test(`a target and a relay work as fetch functions in ${name}`, async (t) => {
    const cwd = scratchFolder();
    const files = {
      'worker.js': bundle(program(new URL((await startTarget(t)).url).host)),
      'main.mjs': "import worker from './worker.js'; await worker.test();",
      'config.capnp': WORKERD_CONFIG,
      'ca.pem': ca,
    };
    for (const [file, text] of Object.entries(files)) writeFileSync(join(cwd, file), text);
    const env = { HOME: cwd, NODE_EXTRA_CA_CERTS: 'ca.pem', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
    assert.deepEqual((await run(runtime(name), args, { cwd, env })).match(/got .*/g), [
      'got 200 with 0',
      'got 200 with 1',
    ]);
  });
}
