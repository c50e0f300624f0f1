import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeConfigs } from 'hpkit/odoh';
import { fromHex } from '../support/bytes.js';
import { httpResponse, never, newKey, settle, World } from '../support/odoh-world.js';

const SECOND = 1000;

/** A world whose time passes only when it is told to. */
function stoppedWorld(t, cacheControl) {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'], now: 1e12 });
  const world = new World();
  world.configHeaders = { 'cache-control': cacheControl };
  const pass = async (milliseconds, steps = 1) => {
    for (let i = 0; i < steps; i++) {
      t.mock.timers.tick(milliseconds / steps);
      await settle();
    }
  };
  return { world, pass };
}

const resolves = async (client) => assert.deepEqual((await client.resolve('a.test')).values, ['192.0.2.1']);
const isRefused = (client) => assert.rejects(client.resolve('a.test'), { code: 'UNKNOWN_KEY', hop: 'target' });

test('configs are refreshed by a timer, between 50% and 80% of their lifetime', async (t) => {
  const { world, pass } = stoppedWorld(t);
  for (const [headers, seconds] of [
    [{ 'cache-control': 'public, Max-Age=100' }, 100],
    [{ 'cache-control': 's-maxage=5, max-age="100"', age: '80' }, 20],
    [{ 'cache-control': 'max-age=100', age: '500' }, 1],
    [{ 'cache-control': 'max-age=0' }, 60],
    [{ 'cache-control': 'no-store, max-age=1' }, 60],
    [{ 'cache-control': `max-age=${'9'.repeat(400)}` }, 86_400],
    [{ 'cache-control': 'max-age=-1' }, 3600],
    [{}, 3600],
  ]) {
    Object.assign(world, { configHeaders: headers, fetches: [] });
    const client = world.client(t);
    await client.configs();
    await pass(0.49 * seconds * SECOND);
    await resolves(client);
    assert.equal(world.fetches.length, 1, JSON.stringify(headers));
    await pass(0.32 * seconds * SECOND);
    assert.equal(world.fetches.length, 2, JSON.stringify(headers));
    client.close();
    await pass(2 * seconds * SECOND);
    assert.equal(world.fetches.length, 2);
  }
});

test('the timer does not keep the process alive', async (t) => {
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = timers();
  await resolves(new World().client(t));
  assert.equal(timers(), before);
});

test('clients that start together do not refresh together', async (t) => {
  const { world, pass } = stoppedWorld(t, 'max-age=100');
  await Promise.all(Array.from({ length: 50 }, () => world.client(t).configs()));
  await pass(65 * SECOND);
  assert.ok(world.fetches.length > 50 && world.fetches.length < 100);
});

test('keys that roll over within the rules fail no query, even without refetching', async (t) => {
  const { world, pass } = stoppedWorld(t, 'max-age=2');
  const client = world.client(t, { refetch: false });
  for (let step = 0; step < 120; step++) {
    // A new key every 3 s, and the old one is dropped 2.25 s later.
    if (step % 12 === 1) world.keys.unshift(newKey());
    if (step % 12 === 10) world.keys.length = 1;
    await resolves(client);
    await pass(250);
  }
  assert.equal(world.posts.length, 120);
});

test('after a sleep or a jump of the clock, a query waits for fresh configs', async (t) => {
  const world = new World();
  let now = 1e12;
  t.mock.method(Date, 'now', () => now);
  const client = world.client(t, { refetch: false });
  for (const jump of [0, 3600 * SECOND, -SECOND]) {
    now += jump;
    world.keys = [newKey()];
    await resolves(client);
  }
  assert.deepEqual([world.fetches.length, world.posts.length], [3, 3]);
});

test('while fetches fail, the old configs serve, and only the timer tries again, ever more slowly', async (t) => {
  const { world, pass } = stoppedWorld(t, 'max-age=10');
  const client = world.client(t);
  await client.configs();
  const { onFetch } = world;
  world.onFetch = () => httpResponse(503);
  await pass(100 * SECOND, 200);
  const attempts = world.fetches.length;
  assert.ok(attempts >= 8 && attempts <= 9, `${attempts} attempts`);
  await resolves(client);
  assert.equal(world.fetches.length, attempts);

  Object.assign(world, { onFetch, keys: [newKey()] });
  await pass(300 * SECOND);
  assert.deepEqual((await client.configs())[0].keyId, world.keys[0].config.keyId);
});

test('a stalled refresh holds a query for only half its time', async (t) => {
  const { world, pass } = stoppedWorld(t, 'max-age=1');
  const client = world.client(t, { timeout: 10 * SECOND });
  await client.configs();
  world.onFetch = never;
  await pass(SECOND);
  const pending = resolves(client);
  await pass(4999);
  assert.equal(world.posts.length, 0);
  await pass(1);
  await pending;
});

test('a refused key, by 401 or an empty 200, causes one shared refetch and one retry', async (t) => {
  for (const status of [401, 200]) {
    const world = new World();
    world.refuse = () => httpResponse(status);
    const client = world.client(t);
    await client.configs();
    world.keys = [newKey()];
    await Promise.all(Array.from({ length: 10 }, () => resolves(client)));
    assert.deepEqual([world.fetches.length, world.posts.length], [2, 20]);
  }
});

test('a refusal that comes after the configs have changed needs no fetch', async (t) => {
  const world = new World();
  const client = world.client(t);
  await client.configs();
  world.keys = [newKey()];
  const release = await new Promise((sent) => {
    world.refuse = () => new Promise(sent);
    world.late = resolves(client);
  });
  world.refuse = () => httpResponse(401);
  await resolves(client);
  release(httpResponse(401));
  await world.late;
  assert.equal(world.fetches.length, 2);
});

test('a target that refuses every query gets one refetch in ten seconds', async (t) => {
  const { world, pass } = stoppedWorld(t);
  world.onPost = () => httpResponse(401);
  const client = world.client(t);
  await isRefused(client);
  assert.deepEqual([world.fetches.length, world.posts.length], [2, 2]);
  await pass(9999);
  await isRefused(client);
  assert.deepEqual([world.fetches.length, world.posts.length], [2, 3]);
  await pass(1);
  await isRefused(client);
  assert.equal(world.fetches.length, 3);
});

test('with refetching off, a refusal causes no fetch', async (t) => {
  const world = new World();
  world.onPost = () => httpResponse(401);
  await isRefused(world.client(t, { refetch: false }));
  assert.deepEqual([world.fetches.length, world.posts.length], [1, 1]);
});

test('pinned configs never cause a fetch', async (t) => {
  const { world, pass } = stoppedWorld(t);
  const configs = [world.keys[0].config];
  const client = world.client(t, { configs });
  configs.pop();
  (await client.configs()).pop();
  await resolves(client);
  await pass(7 * 86_400 * SECOND);
  world.keys = [newKey()];
  await isRefused(client);
  assert.deepEqual([world.fetches.length, world.posts.length], [0, 2]);
});

test("a caller's own way to fetch replaces every request to the target", async (t) => {
  const { world, pass } = stoppedWorld(t);
  const current = () => encodeConfigs([world.keys[0].config]);
  const fetchConfigs = t.mock.fn(async () => ({ configs: current(), maxAge: 10 }));
  const client = world.client(t, { fetchConfigs });
  await resolves(client);
  world.keys = [newKey()];
  await resolves(client);
  await pass(8 * SECOND);
  assert.deepEqual(
    fetchConfigs.mock.calls.map((call) => call.arguments[0].href),
    Array(3).fill('https://target.test/.well-known/odohconfigs'),
  );
  await resolves(world.client(t, { fetchConfigs: async () => current().buffer }));

  const cause = new Error('no route');
  await assert.rejects(world.client(t, { fetchConfigs: () => Promise.reject(cause) }).configs(), {
    code: 'UNREACHABLE',
    cause,
  });
  await assert.rejects(world.client(t, { fetchConfigs: async () => 'text' }).configs(), { code: 'INVALID_ARGUMENT' });
  assert.equal(world.fetches.length, 0);
});

test('without configs no query is sent, and the failure is kept for a second', async (t) => {
  const { world, pass } = stoppedWorld(t);
  const { onFetch } = world;
  for (const [response, code] of [
    [httpResponse(404), 'HTTP_STATUS'],
    [httpResponse(302, { location: 'https://relay.test/' }), 'HTTP_STATUS'],
    [httpResponse(200, {}, '<html>'), 'INVALID_CONFIGS'],
    [httpResponse(200, {}, fromHex('0004ff060000')), 'NO_USABLE_CONFIG'],
  ]) {
    Object.assign(world, { onFetch: () => response, fetches: [], posts: [] });
    const client = world.client(t);
    for (let i = 0; i < 3; i++) await assert.rejects(client.resolve('a.test'), { code, hop: 'target' });
    assert.deepEqual([world.fetches.length, world.posts.length], [1, 0]);
    world.onFetch = onFetch;
    await pass(SECOND);
    await resolves(client);
    client.close();
  }
});
