import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatStamp, parseStamp } from '../../dist/dns/stamps.js';
import { runCli } from '../support/cli.js';
import { TLS_TABLE, writeConfig } from '../support/service.js';
import { properties, stamp } from '../support/stamps.js';

const target = (settings) => `[keys]\n[target]\nupstreams = "127.0.0.1"\n${settings}\n`;
const run = (toml, ...flags) => runCli(['odoh', 'stamp', '--config', writeConfig(toml), ...flags]);
const stampsOf = ({ stdout }) => Object.fromEntries(stdout.match(/.+/g).map((line) => line.split(/ +/)));

test("the stamps have the certificate's name, and each role's port and path", async () => {
  const relay = '[relay]\nlisten = "[::]:8444"\npath = "/p"\nallow = "a.example"';
  assert.deepEqual(stampsOf(await run(TLS_TABLE + target('listen = [8443, "[::]:443"]') + relay, '--no-logs')), {
    target: stamp([5], properties(2), 'odoh.example', '/dns-query'),
    doh: stamp([2], properties(2), '', '', 'odoh.example', '/dns-query'),
    relay: stamp([0x85], properties(2), '', '', 'odoh.example:8444', '/p'),
  });
});

test('behind a proxy the name must be given, and the port is 443', async () => {
  const toml = target('tls = false\ndoh = false\npath = "/q"');
  const [unknown, named, wrong] = await Promise.all(
    [[], ['--host', 'dns.example'], ['--host', 'https://dns.example/']].map((flags) => run(toml, ...flags)),
  );
  assert.deepEqual(stampsOf(named), { target: stamp([5], properties(), 'dns.example', '/q') });
  assert.match(unknown.stderr, /hint: .*--host/);
  assert.deepEqual([unknown.status, wrong.status, wrong.stdout], [1, 2, '']);
});

test('a stamp with every field is written as it was read', () => {
  const hashes = [0xa0, ...Array(32).fill(1), 0x20, ...Array(32).fill(2)];
  const text = stamp([0x85], properties(5), '192.0.2.1:8443', hashes, 'relay.example', '/proxy', '192.0.2.53');
  assert.equal(formatStamp(parseStamp(text)), text);
});
