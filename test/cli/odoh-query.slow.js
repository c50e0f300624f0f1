import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { encodeConfigs } from 'hpkit/odoh';
import { configsIn } from '../../dist/service/config/configs-file.js';
import { runCli, startCli } from '../support/cli.js';
import { startPair } from '../support/odoh-pair.js';
import { newKey } from '../support/odoh-world.js';
import { freePort } from '../support/ports.js';
import { scratchFolder } from '../support/scratch.js';
import { odohStamp } from '../support/stamps.js';

let pair;
before(async () => {
  pair = await startPair();
});
after(() => pair.close());

const queryAny = (...args) => runCli(['odoh', 'query', '--ca', pair.caFile, '--timeout', '60', ...args]);
const query = (...args) => queryAny('--relay', pair.options.relay, '--target', pair.options.target, ...args);

function configsFile({ config }) {
  const path = join(scratchFolder(), 'odohconfigs');
  writeFileSync(path, encodeConfigs([config]));
  return path;
}

test('a query prints like dig, with the time taken', async () => {
  const { status, stdout, stderr } = await query('WWW.Example.test.', 'mx');
  assert.deepEqual([status, stderr], [0, '']);
  assert.deepEqual(stdout.replace(/time: \d+ msec/, 'time: N msec').split('\n'), [
    ';; ->>HEADER<<- opcode: QUERY, status: NOERROR, id: 0',
    ';; flags: qr aa rd ra; QUERY: 1, ANSWER: 2, AUTHORITY: 0, ADDITIONAL: 1',
    '',
    ';; OPT PSEUDOSECTION:',
    '; EDNS: version: 0, flags:; udp: 1232',
    '',
    ';; QUESTION SECTION:',
    ';www.example.test.              IN      MX',
    '',
    ';; ANSWER SECTION:',
    'www.example.test.       300     IN      CNAME   example.test.',
    'example.test.           300     IN      MX      10 mail.example.test.',
    '',
    ';; Query time: N msec',
    `;; RELAY: ${pair.relay.url}`,
    `;; TARGET: ${pair.options.target}`,
    ';; MSG SIZE  rcvd: 468',
    '',
  ]);
});

test('JSON, with NXDOMAIN as an answer like any other', async () => {
  const { status, stdout } = await query('nothing.example.test', '--json');
  const { question, rcode, answers, authorities, milliseconds } = JSON.parse(stdout);
  assert.deepEqual(
    [status, question, rcode, answers],
    [0, { name: 'nothing.example.test.', type: 'A' }, 'NXDOMAIN', []],
  );
  assert.deepEqual([authorities[0].data.minimum, typeof milliseconds], [60, 'number']);
});

test('short output tells of an error on standard error', async () => {
  const { status, stdout, stderr } = await query('elsewhere.test', '--short');
  assert.deepEqual([status, stdout, stderr], [0, '', 'hpkit: the status is REFUSED\n']);
});

test('an international name, stamps, a pinned address and pinned configs', async () => {
  pair.seen.length = 0;
  const stamps = [
    '--relay',
    odohStamp('relay', `https://relay.test:${pair.relay.address.port}/proxy`),
    '--target',
    odohStamp('target', pair.options.target),
  ];
  const { stdout } = await queryAny(
    'Bücher.example.test',
    ...stamps,
    '--address',
    'relay.test=127.0.0.1',
    '--configs',
    configsFile(pair),
    '--short',
  );
  assert.deepEqual([stdout, pair.seen], ['192.0.2.80\n', ['target odoh 200', 'relay odoh 200']]);
});

test('of several relays and targets, the pair that answered is shown', async () => {
  const [relay, target] = [`https://127.0.0.1:${await freePort()}`, `https://127.0.0.1:${await freePort()}`];
  const { status, stdout, stderr } = await query('example.test', '--relay', relay, '--target', target, '--json');
  assert.deepEqual([status, stderr], [0, '']);
  const result = JSON.parse(stdout);
  assert.deepEqual([result.relay, result.target], [pair.relay.url, pair.options.target]);
});

test('configs are read as people save them', () => {
  const bytes = Buffer.from(encodeConfigs([pair.config]));
  for (const file of [
    bytes,
    Buffer.from(`${bytes.toString('hex')}\r\n`),
    Buffer.from(`\ufeff${bytes.toString('base64')}\r\n`, 'utf16le'),
  ]) {
    assert.deepEqual(configsIn(file, 'f')[0].keyId, pair.config.keyId);
  }
  assert.throws(() => configsIn(Buffer.from('<html>404</html>'), 'f'), /cannot use f as configs: it is text, but/);
  assert.throws(() => configsIn(bytes.subarray(0, -1), 'f'), /says 44 bytes, and 43 follow/);
});

test('a failure says what went wrong and what to try', async () => {
  const bare = (...args) =>
    runCli(['odoh', 'query', 'a.test', '--target', pair.options.target, '--timeout', '60', ...args]);
  for (const [run, expected, message] of [
    [() => bare(), 2, /no --relay\n.*hint: .*--direct/],
    [() => query('a.test', '--target', 'https://127.0.0.1', '--discover', '127.0.0.1'), 2, /at most one --target/],
    [() => query('a..test'), 2, /empty label/],
    [() => query('a.test', '--timeout', 'soon'), 2, /--timeout must be/],
    [() => bare('--relay', pair.options.relay), 1, /certificate was not accepted.*\n.*hint: .*--ca/],
    [
      () => query('a.test', '--configs', configsFile(newKey())),
      1,
      /does not accept the key.*\n.*hint: if the target has changed its keys/,
    ],
  ]) {
    const { status, stdout, stderr } = await run();
    assert.deepEqual([status, stdout], [expected, ''], stderr);
    assert.match(stderr, message);
  }
});

test('the demo shows that each server sees one half', async () => {
  const { status, stdout, stderr } = await runCli(['odoh', 'demo', '--once']);
  assert.deepEqual([status, stderr], [0, '']);
  const [, asker, relay] = /who asks +127\.0\.0\.1:(\d+) \(you\) +127\.0\.0\.1:(\d+) \(the relay\)/.exec(stdout);
  assert.notEqual(asker, relay);
  assert.match(stdout, /question +217 sealed bytes, \.\.\.[\da-f]{12} +example\.test\. A\n/);
  assert.match(stdout, /answer +509 sealed bytes, \.\.\.[\da-f]{12} +192\.0\.2\.1\n/);
});

test('the demo serves the command that it prints until Ctrl-C, and leaves nothing behind', async () => {
  const demo = startCli(['odoh', 'demo'], { env: { TMPDIR: scratchFolder() } });
  const [, command] = await demo.waitFor(/hpkit (odoh query .*)\n[\s\S]*Ctrl-C/);
  const args = command.split(' ');
  assert.match((await runCli([...args, '--timeout', '60'])).stdout, /AAAA +2001:db8::1\n/);
  assert.equal((await demo.stop('SIGINT')).status, 0);
  assert.ok(!existsSync(args.at(-1)));
});
