// A rolling upgrade: a node of this version and one of the last release share a PostgreSQL.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createClient, HttpsClient } from 'hpkit/odoh/node';
import { targetConfig } from '../../service/support.js';
import { root } from '../../support/bundle.js';
import { runCli } from '../../support/cli.js';
import { run } from '../../support/odoh-peers.js';
import { startPostgres } from '../../support/postgres.js';
import { addressOf, certificates, startResolver, startService, writeConfig } from '../../support/service.js';

/** Version 0.1.0. */
const RELEASE = 'cedbdc8';

const hasHistory = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: root }).status === 0;

async function buildRelease() {
  const cwd = join(root, 'build', `release-${RELEASE}`);
  const program = join(cwd, 'dist/bin/hpkit.js');
  if (existsSync(program)) return program;
  mkdirSync(cwd, { recursive: true });
  await run('git', ['archive', '--output', join(cwd, 'source.tar'), RELEASE], { cwd: root });
  await run('tar', ['-xf', 'source.tar'], { cwd });
  await run('npm', ['ci'], { cwd });
  return program;
}

const options = { skip: !hasHistory && 'this copy lacks the commit of the release' };

test('both versions roll the keys over, and no query fails', options, async (t) => {
  const [program, postgres, upstream] = await Promise.all([buildRelease(), startPostgres(), startResolver()]);
  t.after(() => postgres.close());
  const keys = `[keys]\nstore = "${postgres.url}"\nprofiles = [{ rollover = "2s", expiration = "4s", ttl = "1s" }]`;
  const path = writeConfig(targetConfig(upstream).replace('[keys]', keys), { 'master.key': '11'.repeat(32) });
  const nodes = [await startService(path, { program }), await startService(path)];
  const https = new HttpsClient({ ca: certificates.ca });

  // Each client asks one node with the configs of the other, and never tries again.
  const clients = nodes.map((node, index) =>
    createClient({
      target: `https://${node.addresses.target}`,
      direct: true,
      ca: certificates.ca,
      refetch: false,
      async fetchConfigs() {
        const url = new URL(`https://${nodes[1 - index].addresses.target}/.well-known/odohconfigs`);
        const { body } = await https.send({ url, method: 'GET', headers: {}, maxLength: 65_537, timeout: 30_000 });
        return { configs: body, maxAge: 1 };
      },
    }),
  );
  t.after(() => Promise.all([...[https, ...clients].map((each) => each.close()), ...nodes.map((node) => node.stop())]));

  // Whichever node wins the races, each version's command makes a generation that the other version must read.
  const rotations = (async () => {
    const statuses = [];
    for (const version of [{ program }, {}]) {
      statuses.push((await runCli(['odoh', 'keys', 'rotate', '--config', path], version)).status);
    }
    return statuses;
  })();
  const generationsAt = (node) =>
    node.events('keys.rolled_over').map(({ generation, creator }) => `${generation} ${creator}`);
  for (let i = 0; i < 100_000 && nodes.some((node) => generationsAt(node).length < 6); i++) {
    const name = `q${i}.test`;
    assert.deepEqual((await clients[i % 2].resolve(name)).values, [addressOf(name)]);
  }

  assert.deepEqual(await rotations, [0, 0]);
  const [released, current] = nodes.map(generationsAt);
  assert.ok(current.length >= 6);
  assert.deepEqual(
    current.slice(1, 4).filter((each) => !released.includes(each)),
    [],
  );
  assert.deepEqual(
    nodes.flatMap((node) => node.log().filter(({ level }) => level === 'error')),
    [],
  );
});
