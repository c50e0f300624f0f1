// The world checks all along that no node refuses a key which another publishes, or which a client may still hold.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_128_GCM, DHKEM_P256, HKDF_SHA256, Suite } from 'hpkit';
import { fc, forAll } from '../support/property.js';
import { DAY, ids, profile, SECOND, World } from './world.js';

const p256 = new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM);
const currentId = (node) => node.current[0].generation;

test('of nodes that find a rollover due at the same moment, exactly one makes it', async () => {
  const world = new World();
  const [a, b] = await world.startPair();
  await world.run(59 * SECOND);
  // Between a's read and its write, b does the whole of it.
  a.link.afterRead = () => {
    a.link.afterRead = undefined;
    return world.run(SECOND);
  };
  await world.run(5 * SECOND);
  assert.deepEqual(world.states(), ['1 retired', '2 current']);
  assert.equal(world.writes, 3);
  assert.deepEqual(
    [a, b].map((node) => node.events('rolled-over').map(({ local }) => local)),
    [[false], [true]],
  );
});

test('a write whose answer was lost is not made again', async () => {
  const world = new World();
  const node = await world.start();
  node.link.afterWrite = () => {
    throw new Error('connection reset');
  };
  await world.run(70 * SECOND);
  assert.deepEqual([currentId(node), world.states()], [2, ['1 retired', '2 current']]);
});

test('a store that fails just after a rollover leaves both keys accepted, until all nodes have caught up', async () => {
  const world = new World();
  const [a, b] = await world.startPair();
  await world.runUntil(() => currentId(a) === 2);
  world.failing = 'all';
  await world.run(300 * SECOND);
  assert.deepEqual([currentId(a), currentId(b), a.healthy], [2, 1, false]);
  assert.ok(a.events('store-failed').length < 12);
  assert.ok(a.events('rollover-failed').length > 0);

  // The node that knows of the rollover is back first, and a new one joins it.
  world.failing = false;
  b.link.isCut = true;
  await world.run(SECOND);
  b.link.isCut = false;
  await world.start();
  await world.run(24 * SECOND);
  assert.deepEqual(world.states(), ['1 retired', '2 retired', '3 current']);
  await world.run(10 * SECOND);
  assert.deepEqual(world.states(), ['1 expired', '2 expired', '3 current']);
});

test('a key that all nodes know to be retired expires on time without the store; the current one never does', async () => {
  const world = new World();
  const [a] = await world.startPair();
  await world.run(70 * SECOND);
  world.failing = 'all';
  await world.run(21 * SECOND);
  assert.deepEqual(ids(a.accepted), [2, 3]);
  await world.skip(30 * DAY);
  assert.deepEqual([ids(a.current), ids(a.accepted)], [[2], [2, 3]]);
});

test('a node that alone is cut off has the key of the next rollover', async () => {
  const world = new World();
  const [a, b] = await world.startPair();
  b.link.isCut = true;
  await world.run(69 * SECOND);
  assert.deepEqual([currentId(a), currentId(b)], [2, 1]);
  b.link.isCut = false;
  await world.run(60 * SECOND);
  assert.equal(currentId(b), 3);
});

test('a flood of refreshes makes four reads a second, and each waits for a read that began after it', async () => {
  const world = new World();
  const node = await world.start();
  const before = world.reads;
  const waits = [];
  for (let step = 0; step < 1000; step++) {
    const reads = world.reads;
    waits.push(node.refresh().then(() => assert.ok(world.reads > reads)));
    await world.run(10);
  }
  assert.equal(world.reads - before, 40);
  await Promise.all(waits);

  let late;
  node.link.afterRead = () => {
    const reads = world.reads;
    late ??= node.refresh().then(() => world.reads - reads);
  };
  await world.run(2 * SECOND);
  assert.equal(await late, 1);
});

test('a refresh waits a second for a store that hangs, and not at all for one that is down or closed', async () => {
  const world = new World();
  const node = await world.start();
  node.link.afterRead = async () => {
    node.link.afterRead = undefined;
    const refreshed = node.refresh();
    await world.run(SECOND);
    await refreshed;
  };
  await world.run(3 * SECOND);
  world.failing = 'all';
  await world.run(SECOND);
  await node.refresh();
  world.failing = false;
  await world.run(SECOND);
  const pending = node.refresh();
  await world.stop(node);
  await Promise.all([pending, node.refresh()]);
  assert.deepEqual([node.events('store-failed').length, ids(node.current)], [1, [1]]);
});

test('during a rolling change the latest start decides, and nodes do not take turns', async () => {
  const world = new World();
  const old = await world.start();
  const changed = await world.start([profile({ suite: p256, rollover: '20s', expiration: '30s', ttl: '5s' })]);
  await world.run(15 * SECOND);
  assert.deepEqual(world.states(), ['1 retired', '2 current']);
  assert.ok(old.current[0].publicKey.equals(changed.current[0].publicKey));
  assert.equal(old.current[0].ttl, 5 * SECOND);
  assert.equal(old.events('profile-changed').length, 1);
  await world.stop(changed);
  await world.run(60 * SECOND);
  assert.deepEqual([currentId(old), old.current[0].suite.kem], [5, DHKEM_P256]);
});

test('a change to a faster pace waits for nodes that still poll at the slower one', async () => {
  const world = new World();
  const [old] = await world.startPair();
  await world.start([profile({ rollover: '60s', expiration: '61s', ttl: '900ms' })]);
  // These come from processes that never saw the slower pace.
  for (let count = 0; count < 3; count++) await world.operate('rotate', 'main');
  await world.run(100);
  assert.deepEqual([currentId(old), JSON.parse(world.text).slowestPoll], [4, 25]);
});

test('a new profile is accepted by nodes that lack it, and seen out by them once no node has it', async () => {
  const world = new World();
  const old = await world.start();
  const both = [profile({ name: 'extra', suite: p256 }), profile()];
  const changed = await world.start(both);
  await world.run(200 * SECOND);
  assert.deepEqual(
    [old, changed].map((node) => node.current.map((key) => key.profile)),
    [['main'], ['extra', 'main']],
  );
  assert.equal(world.states('extra').at(-1), '4 current');

  await world.stop(changed);
  await world.run(140 * SECOND);
  assert.equal(world.states('extra').at(-1), '4 expired');
  assert.ok(old.accepted.every((key) => key.profile === 'main'));
  assert.equal(currentId(await world.start(both)), 5);
});

test('the first node back after a shutdown leaves time for those with other profiles', async () => {
  const world = new World();
  await world.stop(await world.start([profile({ name: 'extra' })]));
  await world.skip(DAY);
  await world.start();
  await world.run(50 * SECOND);
  assert.deepEqual(world.states('extra'), ['1 current']);
});

test('rotate keeps the old key for its whole expiration period', async () => {
  const world = new World();
  const [a, b] = await world.startPair();
  assert.equal((await world.operate('rotate', 'main')).generation, 2);
  assert.equal((await world.operate('rotate', 'main')).generation, 3);
  await world.run(89 * SECOND - world.time);
  assert.ok([a, b].every((node) => ids(node.accepted).includes(1)));
});

test('revoking the current key replaces it and the standby, and no node publishes what another refuses', async () => {
  const world = new World();
  world.checksClients = false;
  const [a, b] = await world.startPair();
  const exposed = a.accepted;
  assert.equal((await world.operate('revoke', 'main', 1, true)).state, 'revoked');
  await world.run(SECOND);
  assert.deepEqual(world.states(), ['1 revoked', '2 current']);
  for (const node of [a, b]) {
    assert.ok(node.accepted.every((key) => exposed.every(({ publicKey }) => !publicKey.equals(key.publicKey))));
    assert.deepEqual(node.events('erased'), [{ type: 'erased', profile: 'main', generation: 1, reason: 'revoked' }]);
  }
});

test('a store that goes back to an earlier state is put right, and a revoked key stays dead', async () => {
  const world = new World();
  world.checksClients = false;
  const [a, b] = await world.startPair();
  const backup = world.text;
  await world.operate('revoke', 'main', 1, true);
  await world.run(SECOND);
  const latest = world.text;
  world.text = backup;
  await world.run(SECOND);
  assert.equal(world.text, latest);
  assert.deepEqual(
    [ids(a.accepted), ids(b.accepted)],
    [
      [2, 3],
      [2, 3],
    ],
  );
  assert.equal([a, b].flatMap((node) => node.events('store-restored')).length, 1);
});

test('a store that is damaged or gone under a running node is reported and left alone', async () => {
  for (const [spoil, code] of [
    [(text) => text.replace('"ttl": 20000', '"ttl": 20001'), 'STORE_DAMAGED'],
    [(text) => text.replace('"version": 1', '"version": 2'), 'STORE_TOO_NEW'],
    [() => undefined, 'STORE_MISSING'],
  ]) {
    const world = new World();
    const node = await world.start();
    const good = world.text;
    world.text = spoil(good);
    await world.run(100 * SECOND);
    assert.deepEqual([node.events('store-failed')[0].error.code, currentId(node), world.writes], [code, 1, 1]);
    world.text = good;
    await world.runUntil(() => currentId(node) === 2);
  }
});

test('a start in place of a store that is gone makes a new one, and every node tells of it', async () => {
  const world = new World();
  const [, old] = await world.startPair();
  world.checksNodes = world.checksClients = false;
  world.text = undefined;
  const fresh = await world.start();
  await world.run(SECOND);
  assert.ok(old.current[0].publicKey.equals(fresh.current[0].publicKey));
  assert.deepEqual([old.events('store-created').length, fresh.events('store-created').length], [1, 1]);
});

test('no sequence of outages, clock jumps, restarts, changes and rotations makes a node refuse a key', async () => {
  const short = { rollover: '12s', expiration: '20s', ttl: '3s' };
  const configurations = [
    [profile(short)],
    [profile({ rollover: '6s', expiration: '8s', ttl: '1s' })],
    [profile({ rollover: '30s', expiration: 'never', ttl: '15s' })],
    [profile({ ...short, suite: p256 }), profile({ ...short, name: 'extra' })],
  ];
  const step = fc.record({
    action: fc.constantFrom('wait', 'outage', 'read-only', 'jump', 'start', 'stop', 'rotate'),
    pause: fc.constantFrom(0, 100, 700, 2100, 11_000, 25_000),
    choice: fc.nat(3),
  });
  await forAll([fc.array(step, { minLength: 8, maxLength: 16 })], 12, async (steps) => {
    const world = new World();
    await world.startPair(configurations[0]);
    for (const { action, pause, choice } of steps) {
      world.failing = { outage: 'all', 'read-only': 'writing' }[action] ?? false;
      if (action === 'jump') world.offset += [DAY, -DAY, 7000, -7000][choice];
      if (action === 'start') await world.start(configurations[choice]);
      if (action === 'stop' && world.nodes.size > 1) await world.stop([...world.nodes][choice % world.nodes.size]);
      if (action === 'rotate') await world.operate('rotate', 'main');
      await world.run(pause);
    }
    const numbers = world.stored().generations.map(({ id }) => id);
    assert.deepEqual(
      numbers,
      numbers.map((_, index) => numbers[0] + index),
    );
  });
});
