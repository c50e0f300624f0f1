import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { ADMIN_TABLE, startNode } from '../../console/support.js';
import { startPostgres } from '../../support/postgres.js';
import { until } from '../../support/until.js';

const MEMBER = { kind: 'member', pool: 'odoh.example', name: '192.0.2.1' };

test('with a discovery.store, disabling is kept there and holds on all nodes', async (t) => {
  const postgres = await startPostgres();
  t.after(postgres.close);
  // The pool is not probed, so nothing is ever sent to its addresses.
  const config = (node) => `[discovery]
listen = 0
node = "${node}"
store = "${postgres.url}"
name = "odoh.example"
probe = false
probe_interval = "200ms"
members = [{ address = "192.0.2.1" }, { address = "192.0.2.2", enabled = false }]
${ADMIN_TABLE}`;
  const [one, other] = [await startNode(t, config('one')), await startNode(t, config('other'))];
  const discoveryOf = async ({ api }) => (await api('/api/pools')).json.discovery;
  const enabledOn = async (node) => (await discoveryOf(node)).names[0].members.map(({ enabled }) => enabled);
  const change = async (wanted) => (await one.api('/api/changes', wanted)).json;
  await until(async () => (await discoveryOf(one)).store.connected);

  // A broken file must not stand in the way of taking a member out.
  writeFileSync(one.path, 'broken');
  const disabled = await change({ ...MEMBER, action: 'disable' });
  assert.deepEqual(
    [disabled.inDatabase, disabled.hunks, disabled.copyToOtherNodes, one.file()],
    [true, [], false, 'broken'],
  );
  await until(async () => (await enabledOn(other))[0] === false);
  assert.equal(one.events('admin.changed')[0].place, 'database');
  writeFileSync(one.path, config('one'));
  const moved = await one.api('/api/changes/preview', { ...MEMBER, action: 'edit', values: { address: '192.0.2.3' } });
  assert.deepEqual(moved.json.warnings, ['the database disables only the old address, so the new one will be enabled']);
  await change({ ...MEMBER, action: 'enable' });
  await until(async () => (await enabledOn(other))[0]);

  const enabled = await change({ ...MEMBER, name: '192.0.2.2', action: 'enable' });
  assert.deepEqual([enabled.hunks.length, enabled.copyToOtherNodes], [1, true]);
  assert.deepEqual(
    [await enabledOn(one), await enabledOn(other)],
    [
      [true, true],
      [true, false],
    ],
  );

  await postgres.stop({ crash: true });
  const refused = await one.api('/api/changes', { ...MEMBER, action: 'disable' });
  assert.equal(refused.status, 503);
  await until(async () =>
    (await one.api('/api/status')).json.attention.some(({ message }) => /database .* cannot be reached/.test(message)),
  );
  const reads = await Promise.all(['status', 'pools', 'events', 'settings'].map((name) => one.api(`/api/${name}`)));
  for (const { text } of [refused, ...reads]) assert.ok(!text.includes(postgres.password));
});
