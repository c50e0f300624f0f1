// kill -9 at any moment loses no key. HPKIT_RUNS multiplies the number of random kills.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { addMasterKey, listKeys, openKeyring, pruneMasterKeys, reencryptKeys } from 'hpkit/keyring';
import { brisk, fileLocation, initialize } from '../../keyring/helpers.js';
import { toHex } from '../../support/bytes.js';
import { scratchFolder } from '../../support/scratch.js';

const VICTIM = fileURLToPath(new URL('victim.js', import.meta.url));
const KILLS = Math.ceil(60 * Number(process.env.HPKIT_RUNS ?? 1));
const profiles = [{ ...brisk, rollover: '50ms', expiration: 'never' }];

/** Adds what the victim saw published to `published`. */
function startVictim(published, ...args) {
  const child = spawn(process.execPath, [VICTIM, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  const ended = once(child, 'close').then(([status, signal]) => {
    for (const line of output.match(/^\d+ \w{64}$/gm) ?? []) published.add(line);
    return signal ?? status;
  });
  return { child, ended };
}

const lineOf = ({ generation, publicKey }) => `${generation} ${toHex(publicKey.toBytes())}`;

/** Listing decrypts every private key. */
async function assertNoneLost(location, published) {
  const { generations } = (await listKeys(location)).profiles[0];
  assert.deepEqual(
    generations.map(({ generation }) => generation),
    generations.map((_, index) => index + 1),
  );
  const kept = new Set(generations.filter(({ state }) => /current|retired/.test(state)).map(lineOf));
  assert.deepEqual(
    [...published].filter((line) => !kept.has(line)),
    [],
  );
}

/** No mending comes first: a start and a whole rekey just work, and clear away what the dead left. */
async function assertRecovers(folder, published) {
  const location = await initialize(fileLocation(folder), profiles);
  for (const step of [addMasterKey, reencryptKeys, pruneMasterKeys]) await step(location);
  await assertNoneLost(location, published);
  assert.deepEqual(readdirSync(folder).sort(), ['keys.json', 'master.key']);
}

// Each write has four steps: write, sync, rename, and sync the folder.
for (const [task, writes] of Object.entries({ start: 2, rotate: 1, rekey: 3 })) {
  test(`a kill at each step of ${task}`, async () => {
    for (let step = 1; step <= 4 * writes + 1; step++) {
      const [folder, published] = [scratchFolder(), new Set()];
      if (task !== 'start') {
        const keyring = await openKeyring({ ...fileLocation(folder), profiles });
        await keyring.close();
        published.add(lineOf(keyring.current[0]));
      }
      assert.equal(await startVictim(published, folder, task, step).ended, step <= 4 * writes ? 'SIGKILL' : 0);
      await assertRecovers(folder, published);
    }
  });
}

test('kills at random moments, of processes that serve, rotate and rekey one store at once', async () => {
  const [folder, published] = [scratchFolder(), new Set()];
  const location = await initialize(fileLocation(folder), profiles);
  const tasks = ['serve', 'rotate', 'rekey', 'rekey'];
  let kills = 0;
  await Promise.all(
    tasks.map(async (task) => {
      while (kills++ < KILLS) {
        const { child, ended } = startVictim(published, folder, task);
        await Promise.race([once(child.stdout, 'data'), ended]);
        await sleep(Math.random() * 300);
        child.kill('SIGKILL');
        assert.equal(await ended, 'SIGKILL');
        await assertNoneLost(location, new Set(published));
      }
    }),
  );
  assert.ok(published.size > 1);
  await assertRecovers(folder, published);
});

test('first starts in many processes agree on one key, though some are killed', async () => {
  const [folder, published] = [scratchFolder(), new Set()];
  const ends = await Promise.all(
    [1, 3, 99, 99, 99, 99].map((step) => startVictim(published, folder, 'start', step).ended),
  );
  assert.deepEqual([ends.slice(2), published.size], [[0, 0, 0, 0], 1]);
  await assertRecovers(folder, published);
});
