import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { buildGoPeer, startProcess, startRole, startUnbound } from '../../support/odoh-peers.js';
import { ca, cert, http2Session, key, post, startPost } from '../../support/odoh-servers.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/until.js';

const MiB = 1 << 20;
const go = await buildGoPeer();
const unbound = await startUnbound(['www.test. 300 A 192.0.2.1']);
after(() => unbound.close());

const load = ({ url }, options) => go.load({ ca, target: url, url: `${url}/dns-query`, name: 'www.test', ...options });
const held = ({ heapUsed, arrayBuffers }) => heapUsed + arrayBuffers;

async function startTarget(t, options) {
  const target = await startRole({ cert, key, upstream: unbound.address, ...options }, ['--expose-gc']);
  t.after(() => target.close());
  return target;
}

test('with ten times the requests that it may have in flight, a target serves some, refuses the rest, and keeps nothing', async (t) => {
  const target = await startTarget(t, { maxRequests: 100 });
  await load(target, { connections: 8, depth: 125, seconds: 1 });
  const before = held(await target.usage());
  const { answered, refused } = await load(target, { connections: 8, depth: 125, seconds: 3 });
  assert.ok(answered >= 100 && refused > 0);
  await until(async () => held(await target.usage()) < before + 2 * MiB);
  assert.equal((await load(target, { connections: 1, depth: 50, seconds: 0.2 })).refused, 0);
});

test('bodies that never end hold a bounded amount, and keep nobody out', async (t) => {
  const target = await startTarget(t, { requestTimeout: 600_000 });
  const body = new Uint8Array(60_000);
  let evicted = 0;
  const sessions = Array.from({ length: 10 }, () => http2Session(t, target, { maxSessionMemory: 100 }));
  const send = (stream) =>
    new Promise((resolve) =>
      stream
        .resume()
        .on('response', () => evicted++)
        .write(body, resolve),
    );
  for (const session of sessions) await Promise.all(Array.from({ length: 250 }, () => send(startPost(session))));
  await until(() => evicted > 1400);
  await until(async () => held(await target.usage()) < 100 * MiB);
  // The key is not this target's, and it takes a whole request to be told so.
  assert.equal((await post(http2Session(t, target))).status, 401);
  for (const session of sessions) session.destroy();
});

test('the workers of a cluster share a port, and none gets the upstream replies of another', async (t) => {
  const script = join(scratchFolder(), 'cluster.mjs');
  const from = (path) => JSON.stringify(new URL(`../../../dist/${path}/index.js`, import.meta.url));
  writeFileSync(
    script,
    `import cluster from 'node:cluster';
    import { once } from 'node:events';
    import { defaultOdohSuite as suite, OdohConfig, OdohTarget } from ${from('odoh')};
    import { listenHttps, Upstreams } from ${from('dns-roles')};
    if (cluster.isPrimary) {
      const workers = [cluster.fork(), cluster.fork()];
      const counts = [0, 0];
      workers.forEach((worker, i) => worker.on('message', (ok) => (counts[i] += ok ? 1 : -1e6)));
      console.log(JSON.stringify((await Promise.all(workers.map((worker) => once(worker, 'listening'))))[0][0]));
      process.stdin.on('data', () => console.log(JSON.stringify(counts))).on('end', () => process.exit());
    } else {
      const { upstream, ...certificate } = JSON.parse(process.argv[2]);
      const privateKey = suite.kem.deriveKey(new Uint8Array(32));
      const onEvent = ({ outcome }) => process.send(outcome === 'answered');
      const { resolve } = new Upstreams({ servers: [upstream], onEvent });
      const keys = [{ config: new OdohConfig(suite, privateKey.publicKey), privateKey }];
      await listenHttps(new OdohTarget({ keys, resolve }), certificate);
    }`,
  );
  const target = await startProcess(process.execPath, [
    script,
    JSON.stringify({ cert, key, upstream: unbound.address }),
  ]);
  t.after(() => target.close());
  const connections = 6;
  const { answered } = await load(target, { connections, depth: 4, seconds: 1 });
  await until(async () => {
    const [first, second] = await target.usage();
    return first > 0 && second > 0 && first + second === answered + connections;
  });
});
