import assert from 'node:assert/strict';
import {
  appendFileSync,
  chmodSync,
  lstatSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { test } from 'node:test';
import { ConfigFile } from '../../dist/service/admin/editing/config-file.js';
import { withoutSecrets } from '../../dist/service/admin/editing/secrets.js';
import { writeConfig } from '../support/service.js';
import { until } from '../support/until.js';
import { ADMIN_TABLE, startNode } from './support.js';

// No pool is probed, so nothing is ever sent to these addresses.
const CONFIG = `# Our node.
[keys]

[discovery]
listen = 0
probe = false
name = "ODoH.example"
disabled_datacenters = ["west"] # for repairs

[[discovery.members]] # the old one
address = "192.0.2.1"
datacenter = "east"

[[discovery.members]]
address = "192.0.2.2:443"
datacenter = "west"

${ADMIN_TABLE}`;

const pool = 'odoh.example';
const FIRST = { kind: 'member', pool, name: '192.0.2.1:443' };
const SECOND = { kind: 'member', pool, name: '192.0.2.2:443' };
const REWEIGH = { ...FIRST, action: 'edit', values: { weight: 3 } };

async function start(t, toml = CONFIG) {
  const node = await startNode(t, toml);
  async function apply(change) {
    const { status, json } = await node.api('/api/changes', change);
    assert.equal(status, 200, json.error);
    return json.hunks.flatMap(({ removed, added }) => [
      ...removed.map((line) => `-${line}`),
      ...added.map((line) => `+${line}`),
    ]);
  }
  return { ...node, apply, discovery: async () => (await node.api('/api/pools')).json.discovery };
}

test('a preview writes nothing; a change writes those lines, reloads, and is logged', async (t) => {
  const { api, file, path, events, discovery } = await start(t);
  chmodSync(path, 0o640);
  const { json: preview } = await api('/api/changes/preview', REWEIGH);
  assert.deepEqual(preview.hunks, [{ line: 13, removed: [], added: ['weight = 3'] }]);
  assert.deepEqual([preview.writable, preview.copyToOtherNodes, file()], [true, false, CONFIG]);

  assert.deepEqual((await api('/api/changes', { ...REWEIGH, version: preview.version })).json, {
    ...preview,
    restartNeeded: [],
  });
  assert.equal(file(), CONFIG.replace('"east"\n', '"east"\nweight = 3\n'));
  if (process.platform !== 'win32') assert.equal(statSync(path).mode & 0o777, 0o640);
  assert.equal((await discovery()).names[0].members[0].weight, 3);
  const [{ action, name, place, values }] = events('admin.changed');
  assert.deepEqual([action, name, place, values], ['edit', '192.0.2.1:443', 'file', ['weight = 3']]);
});

test('members, data centres and pools are added, edited, disabled, enabled and removed', async (t) => {
  const { apply, api, discovery } = await start(t);
  const answered = async () =>
    (await discovery()).names[0].records.filter(({ type }) => type === 'A').map(({ text }) => text);
  const east = { kind: 'datacenter', name: 'east' };

  assert.deepEqual(await apply({ kind: 'datacenter', action: 'enable', name: 'west' }), [
    '-disabled_datacenters = ["west"] # for repairs',
    '+disabled_datacenters = [] # for repairs',
  ]);
  assert.deepEqual(await answered(), ['192.0.2.1', '192.0.2.2']);
  assert.deepEqual(await apply({ ...SECOND, action: 'disable' }), ['+enabled = false']);
  assert.deepEqual(await answered(), ['192.0.2.1']);
  assert.deepEqual(await apply({ ...SECOND, action: 'disable' }), []);
  assert.deepEqual(await apply({ ...SECOND, action: 'enable' }), ['-enabled = false', '+enabled = true']);
  assert.deepEqual(await apply({ ...east, action: 'disable' }), [
    '+',
    '+[[discovery.datacenters]]',
    '+name = "east"',
    '+enabled = false',
  ]);
  assert.deepEqual(await answered(), ['192.0.2.2']);

  const description = '<b>"x"</b> \\ # [admin] é';
  await apply({ ...east, action: 'edit', values: { description, prober: 'outside' } });
  assert.equal((await discovery()).datacenters[0].description, description);
  assert.deepEqual(await apply({ ...east, action: 'edit', values: { prober: null } }), ['-prober = "outside"']);
  assert.match((await api('/api/changes', { ...east, action: 'remove' })).json.error, /still has members/);
  await apply({ ...FIRST, action: 'remove' });
  await apply({ ...east, action: 'remove' });
  await apply({ kind: 'datacenter', action: 'add', values: { name: 'north' } });
  assert.deepEqual(
    (await discovery()).datacenters.map(({ name }) => name),
    ['north', 'west'],
  );

  const other = { kind: 'pool', name: 'other.example' };
  await apply({
    kind: 'pool',
    action: 'add',
    values: { name: other.name, address: '192.0.2.7', records: ['a A 192.0.2.9'] },
  });
  await apply({ kind: 'member', action: 'add', pool: other.name, values: { address: '[2001:db8::7]:8443' } });
  await apply({ ...other, action: 'edit', values: { method: 'failover', records: ['b A 192.0.2.9'] } });
  await apply({ kind: 'pool', action: 'remove', name: pool });
  const { names } = await discovery();
  assert.deepEqual(
    names.map(({ name, method, members }) => [name, method, members.map(({ address }) => address)]),
    [[other.name, 'failover', ['192.0.2.7:443', '[2001:db8::7]:8443']]],
  );
  await apply({ ...other, action: 'disable' });
  assert.equal((await discovery()).names[0].enabled, false);
});

test('a disabled data centre is forgotten with its last member, and the last member of all stays', async (t) => {
  const { apply, api } = await start(t);
  assert.ok((await apply({ ...SECOND, action: 'remove' })).includes('+disabled_datacenters = [] # for repairs'));
  assert.equal(
    (await api('/api/changes', { ...FIRST, action: 'remove' })).json.error,
    'the last member cannot be removed',
  );
});

test('a new profile does not push out the default one, and gets its key without a restart', async (t) => {
  const { apply, api } = await start(t);
  assert.deepEqual(await apply({ kind: 'profile', action: 'add', values: { name: 'p256', kem: 'P-256' } }), [
    ...['+', '+[[keys.profiles]]', '+name = "default"'],
    ...['+', '+[[keys.profiles]]', '+name = "p256"', '+kem = "P-256"'],
  ]);
  await apply({ kind: 'profile', action: 'edit', name: 'default', values: { ttl: '1m' } });
  await until(async () => (await api('/api/keys')).json.profiles[1].nextRollover);
  const { json, text } = await api('/api/keys');
  assert.deepEqual(
    json.profiles.map(({ name, kem, ttl, generations }) => [name, kem, ttl, generations.length]),
    [
      ['default', 'X25519', '1m', 1],
      ['p256', 'P-256', '5m', 1],
    ],
  );
  assert.doesNotMatch(text, /private|master/i);
});

test('a change that --check would refuse is not written, and its error names the field', async (t) => {
  const { api, file } = await start(t);
  for (const [change, field, error] of [
    [{ ...FIRST, action: 'edit', values: { weight: 0 } }, 'weight', /^it cannot be 0$/],
    [{ ...SECOND, action: 'edit', values: { address: 'host.example' } }, 'address', /IP address/],
    [{ ...SECOND, action: 'edit', values: { prober: 'nobody' } }, 'prober', /nobody/],
    [
      { kind: 'member', action: 'add', pool, values: { address: '192.0.2.1' } },
      'address',
      /two members have the address/,
    ],
    [{ kind: 'pool', action: 'add', values: { name: 'b.example', address: 'x' } }, 'address', /IP address/],
    [{ kind: 'pool', action: 'edit', name: pool, values: { ttl: '30' } }, 'ttl', /cannot be "30"/],
    [
      { kind: 'profile', action: 'edit', name: 'default', values: { rollover: '48h' } },
      'expiration',
      /less than expiration/,
    ],
    [{ kind: 'profile', action: 'add', values: { kem: 'P-256' } }, 'name', /another profile has this name/],
  ]) {
    const { status, json } = await api('/api/changes', change);
    assert.deepEqual([status, json.field], [422, field], json.error);
    assert.match(json.error, error);
  }
  assert.equal(file(), CONFIG);
});

test('no path, address to listen on or secret can be read or edited', async (t) => {
  const { api, file } = await start(t);
  for (const key of ['listen', 'store', 'ca', 'token_file', 'members', 'name', 'ttl.x']) {
    const { status, json } = await api('/api/changes', {
      kind: 'pool',
      action: 'edit',
      name: pool,
      values: { [key]: '1' },
    });
    assert.deepEqual([status, json.error], [400, `values.${key}: there is no such key`]);
  }
  assert.equal((await api('/api/changes', { ...FIRST, action: 'edit', values: { weight: { a: 1 } } })).status, 400);
  assert.equal(file(), CONFIG);
  const { entries } = (await api('/api/settings')).json;
  assert.deepEqual(entries.find(({ kind }) => kind === 'pool').values, { probe: false, name: 'ODoH.example' });
});

test('a password on a changed line stays in the file and out of the preview, and other text is not touched', async (t) => {
  const comments = ['# was postgres://me@server:hunter2@db/x', '# password = "hunter2"'];
  const { api, file } = await start(t, CONFIG.replace('"east"', `$& ${comments[0]}\nweight = 1 ${comments[1]}`));
  const { text, json } = await api('/api/changes', {
    ...FIRST,
    action: 'edit',
    values: { datacenter: 'south', weight: 2 },
  });
  assert.doesNotMatch(text, /hunter2/);
  assert.match(json.warnings.join(), /do not paste/);
  assert.ok(file().includes(`"south" ${comments[0]}\nweight = 2 ${comments[1]}`));

  const description = 'See https://wiki:8443/dc or noc@example.com. Door password: ask.';
  const { hunks, warnings } = (
    await api('/api/changes/preview', { kind: 'datacenter', action: 'edit', name: 'west', values: { description } })
  ).json;
  assert.deepEqual([hunks[0].added.at(-1), warnings], [`description = "${description}"`, []]);

  const inline = (ttl, store = '"postgres://me:hunter2@db"') => `discovery = { store = ${store}, ttl = "${ttl}" }`;
  assert.deepEqual(
    withoutSecrets([{ line: 1, removed: [inline('1s')], added: [inline('2s')] }], inline('1s'), inline('2s')),
    [{ line: 1, removed: [inline('1s', '(hidden)')], added: [inline('2s', '(hidden)')] }],
  );
});

test('a preview warns if saving would also apply an edit made by hand', async (t) => {
  const { api, path } = await start(t);
  const warnings = async () => (await api('/api/changes/preview', REWEIGH)).json.warnings.join();
  appendFileSync(path, '# Only a comment.\n');
  assert.equal(await warnings(), '');
  writeFileSync(path, CONFIG.replace('probe = false', '$&\nttl = "1s"'));
  assert.match(await warnings(), /other edits that are not running yet/);
});

test('a data centre is found however its accent is encoded', async (t) => {
  const { apply, discovery } = await start(t, CONFIG.replace('east', 'Zu\u0308rich'));
  await apply({ kind: 'datacenter', action: 'disable', name: (await discovery()).datacenters[0].name });
  assert.equal((await discovery()).names[0].members[0].enabled, false);
});

test('a file that has changed meanwhile is not overwritten', async (t) => {
  const { api, file, path } = await start(t);
  const { version } = (await api('/api/settings')).json;
  appendFileSync(path, '# By hand.\n');
  assert.equal((await api('/api/changes', { ...REWEIGH, version })).status, 409);
  assert.equal(file(), `${CONFIG}# By hand.\n`);

  const read = await ConfigFile.read(path);
  writeFileSync(path, 'broken = "postgres://me:hunter2@db');
  await assert.rejects(read.save(), { status: 409 });
  const { status, text } = await api('/api/changes', REWEIGH);
  assert.deepEqual([status, /line 1.*not valid TOML/.test(text), /hunter2/.test(text)], [409, true, false]);
});

test('changes that come together are all kept', async (t) => {
  const { apply, discovery } = await start(t);
  await Promise.all(
    [3, 4, 5].map((n) => apply({ kind: 'member', action: 'add', pool, values: { address: `192.0.2.${n}` } })),
  );
  assert.equal((await discovery()).names[0].members.length, 5);
});

test('a read-only file gives the lines to paste, and stays as it is', async (t) => {
  const { api, file, path } = await start(t);
  chmodSync(path, 0o444);
  const { writable, hunks } = (await api('/api/changes/preview', REWEIGH)).json;
  assert.deepEqual([writable, hunks[0].added], [false, ['weight = 3']]);
  assert.equal((await api('/api/changes', REWEIGH)).status, 403);
  assert.equal(file(), CONFIG);
});

test('a file that Windows saved keeps its form', async (t) => {
  const saved = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const { apply, path } = await start(t, saved(CONFIG));
  await apply(REWEIGH);
  assert.deepEqual(readFileSync(path), saved(CONFIG.replace('"east"\n', '"east"\nweight = 3\n')));
});

test('a symbolic link stays one', { skip: process.platform === 'win32' && 'links need a privilege' }, async () => {
  const path = writeConfig('a = 1\n');
  renameSync(path, `${path}.real`);
  symlinkSync(`${path}.real`, path);
  const file = await ConfigFile.read(path);
  file.draft.replace(4, 5, '2');
  await file.save();
  assert.deepEqual([lstatSync(path).isSymbolicLink(), readFileSync(`${path}.real`, 'utf8')], [true, 'a = 2\n']);
});

test("a list's other items keep their comments, and a shared default is pointed out", async (t) => {
  const records = 'records = [\n  "a A 192.0.2.1", # stays\n  "b A 192.0.2.2",\n]\n';
  const { apply, api } = await start(
    t,
    `${CONFIG.replace('probe = false\n', `$&${records}`)}[[discovery.names]]\nname = "b.example"\n`,
  );
  const edit = (values) => ({ kind: 'pool', action: 'edit', name: pool, values });
  assert.deepEqual(await apply(edit({ records: ['a A 192.0.2.1', 'c A 192.0.2.3'] })), [
    '-  "b A 192.0.2.2",',
    '+  "c A 192.0.2.3",',
  ]);
  assert.match((await api('/api/changes/preview', edit({ ttl: '5s' }))).json.warnings.join(), /other pools inherit/);
});
