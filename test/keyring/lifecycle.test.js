import assert from 'node:assert/strict';
import { test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { DAY, ids, profile, SECOND, World } from './world.js';

const currentId = (node) => node.current[0].generation;
const accepts = (node, id) => ids(node.accepted).includes(id);

test('a key is published for the rollover period, accepted until it expires, and then erased', async () => {
  const world = new World();
  const node = await world.start(undefined, { creator: 'east-1' });
  const { current, accepted } = node;
  const sealedKey = world.stored().generations[0].privateKey;
  assert.deepEqual([ids(current), ids(accepted)], [[1], [1, 2]]);

  await world.run(59 * SECOND);
  assert.ok(node.current === current && node.accepted === accepted);
  assert.equal(world.writes, 1);
  await world.run(SECOND);
  assert.deepEqual([ids(node.current), ids(node.accepted)], [[2], [2, 1, 3]]);
  assert.deepEqual(node.events('rolled-over'), [
    { type: 'rolled-over', profile: 'main', generation: 2, creator: 'east-1', local: true },
  ]);

  await world.run(29 * SECOND);
  assert.ok(accepts(node, 1));
  await world.run(SECOND);
  assert.deepEqual(
    [ids(node.accepted), world.states()],
    [
      [2, 3],
      ['1 expired', '2 current'],
    ],
  );
  assert.ok(!world.text.includes(sealedKey));
  assert.deepEqual(node.events('erased'), [{ type: 'erased', profile: 'main', generation: 1, reason: 'expired' }]);
  assert.equal(node.events('keys-changed').length, 2);
});

test('ids go on rising by one while the history stays short', async () => {
  const world = new World();
  const node = await world.start([profile({ rollover: '8s', expiration: '13s', ttl: '1s' })]);
  await world.run(30 * 8 * SECOND);
  assert.deepEqual(
    ids(node.events('rolled-over')),
    Array.from({ length: 30 }, (_, index) => index + 2),
  );
  assert.deepEqual(world.states().slice(-3), ['29 expired', '30 retired', '31 current']);
  assert.equal(world.states().length, 16 + 2);
});

test('"never" means never', async () => {
  const world = new World();
  const node = await world.start([
    profile({ name: 'fixed', rollover: 'never', expiration: 'never' }),
    profile({ name: 'growing', rollover: '100d', expiration: 'never' }),
  ]);
  await world.run(3 * SECOND);
  for (let year = 0; year < 2; year++) await world.skip(365 * DAY);
  assert.deepEqual(ids(node.current), [1, 3]);
  assert.deepEqual(world.states('growing'), ['1 retired', '2 retired', '3 current']);
});

test('a 90-day period ends on time, and needs no long timer', async () => {
  const world = new World();
  const node = await world.start([profile({ rollover: '90d', expiration: '120d' })]);
  await world.skip(90 * DAY - SECOND);
  assert.equal(currentId(node), 1);
  await world.run(SECOND);
  assert.equal(currentId(node), 2);
  await world.skip(30 * DAY - SECOND);
  assert.ok(accepts(node, 1));
  await world.run(SECOND);
  assert.ok(!accepts(node, 1));
  assert.ok(world.longestTimer <= SECOND);
});

test('after a long shutdown there is one rollover, and the last key gets its whole overlap', async () => {
  const world = new World();
  const first = await world.start();
  await world.run(65 * SECOND);
  await world.stop(first);
  await world.skip(400 * DAY);

  const node = await world.start();
  assert.deepEqual(world.states(), ['1 expired', '2 retired', '3 current']);
  await world.run(29 * SECOND);
  assert.deepEqual(ids(node.accepted), [3, 2, 4]);
  await world.run(2 * SECOND);
  assert.deepEqual(ids(node.accepted), [3, 4]);
});

test('restarts neither hasten a rollover nor put it off', async () => {
  const world = new World();
  for (let second = 0; second < 100; second += 10) {
    const [before, node] = [world.time, await world.start()];
    assert.equal(currentId(node), second < 60 ? 1 : 2);
    await world.stop(node);
    await world.skip(before + 10 * SECOND - world.time);
  }
});

test('a failed rollover is reported and retried with back-off, and its key outlives its expiration', async () => {
  const world = new World();
  const node = await world.start();
  world.failing = 'writing';
  await world.run(200 * SECOND);
  const failures = node.events('rollover-failed');
  assert.deepEqual(
    failures.map(({ retryIn }) => retryIn / SECOND),
    [1, 2, 4, 8, 16, 32, 60, 60],
  );
  assert.equal(failures[0].error.code, 'STORE_UNAVAILABLE');
  assert.deepEqual([world.writes, currentId(node), node.healthy], [1 + failures.length, 1, true]);

  world.failing = false;
  await world.runUntil(() => currentId(node) === 2);
  assert.equal(node.events('store-recovered').length, 1);
  await world.run(29 * SECOND);
  assert.ok(accepts(node, 1));
});

test('a node starts with the keys it finds though it cannot write, unless there are none', async () => {
  const world = new World();
  await world.stop(await world.start());
  await world.skip(DAY);
  world.failing = 'writing';
  const node = await world.start();
  assert.deepEqual([currentId(node), node.events('rollover-failed').length], [1, 1]);
  await assert.rejects(world.start([profile({ name: 'other' })]), { code: 'STORE_UNAVAILABLE' });
});

for (const [direction, jump] of [
  ['forward', 365 * DAY],
  ['back', -365 * DAY],
]) {
  test(`when the clock jumps ${direction}, keys keep their overlap and go on rolling`, async () => {
    const world = new World();
    const [a, b] = await world.startPair();
    await world.run(65 * SECOND);
    world.offset += jump;
    // This node has nothing but the wrong dates to go by.
    const late = await world.start();
    await world.run(89 * SECOND - world.time);
    assert.ok([a, b, late].every((node) => accepts(node, 1)));
    await world.run(10 * SECOND);
    assert.equal(world.states()[0], '1 expired');
    assert.equal(currentId(a), 3);
    await world.run(65 * SECOND);
    assert.deepEqual(world.states(), ['1 expired', '2 expired', '3 expired', '4 current']);
  });

  test(`a clock that jumps ${direction} and is put right while no node runs leaves no key for a year`, async () => {
    const world = new World();
    const first = await world.start();
    world.offset += jump;
    await world.run(10 * SECOND);
    await world.stop(first);
    world.offset -= jump;
    await world.skip(30 * SECOND);
    await world.start();
    await world.run(95 * SECOND);
    assert.deepEqual(world.states().slice(0, 2), ['1 expired', '2 expired']);
  });
}

test('a small step back of the clock changes nothing', async () => {
  const world = new World();
  const node = await world.start();
  world.offset -= 30 * SECOND;
  await world.run(59 * SECOND);
  assert.equal(currentId(node), 1);
  await world.run(SECOND);
  assert.equal(currentId(node), 2);
});

test('a new suite is current when the start ends, and the old key keeps its own', async () => {
  const world = new World();
  await world.stop(await world.start());
  const node = await world.start([profile({ suite: postQuantumSuite })]);
  assert.deepEqual([currentId(node), node.current[0].suite.kem], [2, postQuantumSuite.kem]);
  assert.deepEqual(
    node.accepted.map(({ suite }) => suite.kem.id),
    [0x647a, 0x20, 0x647a],
  );
});

test('shorter periods apply at once, and the key of the old ones gets the overlap that they promised', async () => {
  const world = new World();
  await world.stop(await world.start([profile({ rollover: '1h', expiration: '65m', ttl: '4m' })]));
  await world.skip(10 * 60 * SECOND);
  const node = await world.start();
  assert.equal(currentId(node), 2);
  await world.run(299 * SECOND);
  assert.deepEqual(world.states().slice(0, 2), ['1 retired', '2 expired']);
  await world.run(2 * SECOND);
  assert.ok(!accepts(node, 1));
});

test('longer periods apply to the current key', async () => {
  const world = new World();
  await world.stop(await world.start());
  const node = await world.start([profile({ rollover: '2m', expiration: '4m' })]);
  await world.run(119 * SECOND);
  assert.equal(currentId(node), 1);
  await world.run(120 * SECOND);
  assert.deepEqual(world.states(), ['1 retired', '2 current']);
});

test('keys that were never to expire do, once the profile says so, but not within the old TTL', async () => {
  const world = new World();
  const first = await world.start([profile({ expiration: 'never', ttl: '100s' })]);
  await world.run(125 * SECOND);
  await world.stop(first);
  await world.start();
  await world.run(101 * SECOND);
  assert.deepEqual(world.states().slice(0, 2), ['1 retired', '2 retired']);
  await world.run(2 * SECOND);
  assert.deepEqual(world.states().slice(0, 2), ['1 expired', '2 expired']);
});
