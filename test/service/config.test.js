import assert from 'node:assert/strict';
import { chmodSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { readConfig, warningsFor } from '../../dist/service/config/index.js';
import { readKeysConfig } from '../../dist/service/config/keys.js';
import { planReload } from '../../dist/service/reload.js';
import { discoverySettings } from '../../dist/service/roles/discovery.js';
import { certificates, TLS_TABLE, writeConfig } from '../support/service.js';

const example = readFileSync(new URL('../../examples/odoh.toml', import.meta.url), 'utf8');
const TARGET = `${TLS_TABLE}[keys]\n[target]\nupstreams = ["127.0.0.1"]\n`;
const RELAY = `${TLS_TABLE}[relay]\nallow = ["localhost"]\n`;
const SHARED = `${TARGET}[relay]\nallow = "localhost"\nlisten = 8443\n`;
const STUB = '[stub]\ntarget = "https://target.example"\n';
const POOL = '[discovery]\nname = "odoh.example"\nmembers = [{ address = "127.0.0.1", datacenter = "east" }]\n';

const read = (toml, files) => readConfig(writeConfig(toml, files));
const other = await createCertificates(['localhost'], { notAfter: new Date(Date.now() - 1000) });

test('the example reads as it says, with paths relative to the file', () => {
  const path = writeConfig(example);
  const { keys, target, stub, discovery } = readConfig(path);
  assert.deepEqual(
    [keys.store, keys.masterKeyFile],
    ['keys.json', 'master.key'].map((name) => join(dirname(path), name)),
  );
  assert.deepEqual(
    keys.profiles.map(({ suite, rollover, expiration, ttl }) => [suite.kem.id, rollover, expiration, ttl]),
    [[0x20, 86_400_000, 129_600_000, 300_000]],
  );
  assert.deepEqual([target.listen, target.upstreams], [[{ host: '127.0.0.1', port: 8443 }], ['127.0.0.1:5353']]);
  assert.deepEqual(stub.addresses, { localhost: ['127.0.0.1'] });
  assert.deepEqual(discovery.members, [{ address: '127.0.0.1:8443', datacenter: 'east', weight: 1, enabled: true }]);
});

test('a listener is on loopback unless its address says otherwise', () => {
  const listen = (value) => Object.values(read(`${RELAY}listen = ${value}`).relay.listen[0]).join(' ');
  for (const value of ['443', '"443"', '":443"', '" localhost:443 "']) assert.equal(listen(value), '127.0.0.1 443');
  assert.deepEqual(['"[::]:443"', '"0.0.0.0"', '"::1"'].map(listen), [':: 443', '0.0.0.0 8444', '::1 8444']);
});

test('files saved on Windows read the same', () => {
  const path = writeConfig(example);
  const expected = readConfig(path);
  const crlf = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
  for (const save of [crlf, (text) => Buffer.from(crlf(text), 'utf16le')]) {
    const toml = example.replace('"cert.pem"', "'.\\cert.pem'");
    const files = { 'cert.pem': save(certificates.cert), 'ca.pem': save(certificates.ca) };
    assert.deepEqual(readConfig(writeConfig(save(toml), files, dirname(path))), expected);
  }
});

test('each error names its key and has a hint', () => {
  for (const [toml, message, hint, files] of [
    ['', 'target, relay, gateway, stub, discovery: none', 'add a table'],
    [`${TARGET}upstream = []`, 'target.upstream: there is no such key', 'upstreams'],
    [`${TARGET}[targets]`, 'targets: there is no such key', 'target, relay'],
    [`${TARGET}workers = 2`, 'target.workers: there is no such key', 'before the first table'],
    [POOL.replace('}]', ', disabled_datacenters = [] }]'), 'members[0].disabled_datacenters: ', 'in [discovery]'],
    [`${TARGET}doh = False`, 'not valid TOML', 'in lower case'],
    [`${TARGET}constructor = 1`, 'target.constructor: there is no such key', 'listen'],
    [`workers = "2"\n${TARGET}`, 'workers: it cannot be "2"', 'without quotation marks'],
    [`workers = 2\n${POOL}`, 'workers: only', 'remove'],
    [TARGET.replace('[target]', '[[target]]'), 'target: it cannot be a list', 'a table'],
    [TARGET.replace('127.0.0.1', 'https://dns.example'), 'target.upstreams[0]: expected', '127.0.0.1:53'],
    [`${TARGET}path = "dns-query"`, 'target.path: it cannot be "dns-query"', 'a path such as'],
    [`${TARGET}path = "/.well-known/odohconfigs"`, 'target.path: the target serves something else', 'another path'],
    [`${TARGET}profiles = "pq"`, 'target.profiles: there is no profile "pq"', 'the profiles are default'],
    [`${TARGET}extra_configs = { "/pq" = "pq" }`, 'target.extra_configs: there is no profile "pq"', 'default'],
    [`${TARGET}extra_configs = { "/pq" = "default" }`, 'target.extra_configs: it leaves no profile', 'further'],
    [`${TARGET}listen = []`, 'target.listen: it cannot be an empty list', 'a list of addresses'],
    [`${TARGET}listen = 9090\n[admin]`, 'admin.listen: 127.0.0.1:9090 is taken by target.listen', 'other than admin'],
    [`${SHARED}tls = false`, 'relay.listen: 127.0.0.1:8443 is taken by target.listen', 'same value of tls'],
    [`${SHARED}path = "/dns-query"`, 'relay.listen: 127.0.0.1:8443 is taken', 'both roles serve /dns-query'],
    [SHARED.replace('8443', '"0.0.0.0:8443"'), 'relay.listen: 0.0.0.0:8443 is taken', 'the same address'],
    [TARGET.replace('["127.0.0.1"]', '[]'), 'target.upstreams: it cannot be an empty list', 'resolvers'],
    [TARGET.replace('[keys]\n', ''), 'keys: it is missing', 'add a [keys] table'],
    [TARGET.replace(TLS_TABLE, ''), 'tls: it is missing', 'add a [tls] table'],
    [`${TARGET}timeout = 5`, 'target.timeout: it cannot be 5', 'with its unit'],
    [`${TARGET}listen = 65536`, 'target.listen[0]: expected', 'a port'],
    [`${TARGET}listen = "[::]:9090"\n[admin]`, 'admin.listen: 127.0.0.1:9090 is taken by target.listen', 'own'],
    [`${TARGET}[[keys.profiles]]\nkem = "RSA"`, 'keys.profiles[0].kem: unknown KEM "RSA"', 'X25519'],
    [`${TARGET}[[keys.profiles]]\nkdf = "SHAKE128"`, 'keys.profiles[0].kdf: Oblivious DoH needs an HKDF', 'HKDF'],
    [`${TARGET}[[keys.profiles]]\n[[keys.profiles]]`, 'keys.profiles[1].name: '],
    [`${TARGET}[[keys.profiles]]\nrollover = "never"`, 'keys.profiles[0].expiration: profile "default": rollover'],
    [TARGET.replace('key.pem', 'absent.pem'), 'absent.pem: no such file', 'relative to the configuration'],
    [TARGET.replace('key.pem', 'keys\\new.pem'), 'tls.key: a backslash', 'path'],
    [TARGET.replace('cert.pem', 'key.pem'), 'tls.cert: cannot use', 'PEM certificates'],
    [TARGET, 'tls.key: key does not belong', 'first certificate', { 'key.pem': other.key }],
    [`${TLS_TABLE}[relay]`, 'relay.allow: it is missing', 'the targets to serve'],
    [RELAY.replace('localhost', 'https://localhost/'), 'relay.allow[0]: ', 'a host'],
    [`${RELAY}addresses = { a.example = "::1" }`, 'relay.addresses: each host name goes in quotation', 'a table'],
    [STUB, 'stub.relay: it is missing', 'a URL'],
    [`${STUB}relay = "http://relay.example"`, 'stub.relay: relay must be a URL', 'https://'],
    [`${STUB}relay = "https://relay.example"\nconfigs = "ca.pem"`, 'ca.pem as configs', "target's configs"],
    [`${POOL}method = "random"`, 'discovery.method: it cannot be "random"', '"round-robin", "weighted", "failover"'],
    [`${POOL}disabled_datacenters = ["eats"]`, 'discovery.disabled_datacenters: no member is in "eats"', 'east'],
    [POOL.replace('}]', '}, { address = "127.0.0.1:443" }]'), 'discovery.members[1].address: ', 'weight'],
    [POOL.replace('}]', ', wieght = 2 }]'), 'discovery.members[0].wieght: there is no such key', 'weight'],
    ['[tls]\ncert = “cert.pem”', 'line 2, column 8: not valid TOML', 'straight quotation marks'],
    ['[tls]\ncert = "C:\\hpkit\\cert.pem"', 'line 2', 'single quotes'],
    ['[admin]\nlisten = 127.0.0.1:9090', 'line 2', 'quotation marks'],
    ['```toml\n[admin]', 'line 1', 'Markdown code fence'],
    [Buffer.from('# caf\xe9\n', 'latin1'), 'save it as UTF-8'],
    ['#'.repeat(2 ** 20 + 1), 'larger than 1 MiB'],
  ]) {
    const check = (error) => error.message.includes(message) && (!hint || error.hint.includes(hint));
    assert.throws(() => read(toml, files), check, message);
  }
});

test('no error shows a password or a private key', () => {
  const url = 'postgres://hpkit:hunter2@127.0.0.1/hpkit';
  const pem = `"${certificates.key.replaceAll('\n', ' ')}"`;
  for (const toml of [
    `[keys]\nstore = ${url}`,
    `[keys]\nstore = "${url}"\nstore = "${url}"`,
    `[keys]\nstore = "${url.replace('postgres', 'postgress')}"`,
    `keys = "${url}"`,
    TARGET.replace('"key.pem"', pem),
  ]) {
    const isDiscreet = ({ message, hint }) => !/hunter2|PRIVATE/.test(message + hint);
    assert.throws(() => read(toml), isDiscreet);
  }
});

test('the key commands read [keys] alone', () => {
  const { store } = readKeysConfig(writeConfig('[tls]\ncert = "absent.pem"\n[keys]\nstore = "postgres://127.0.0.1/k"'));
  assert.equal(store, 'postgres://127.0.0.1/k');
});

test("probes expect the service's name, or the name that this node's own certificate has", () => {
  const toml = `${TARGET}[relay]\nallow = "localhost"\nca = "ca.pem"\n${POOL}`;
  const good = read(toml);
  assert.deepEqual([discoverySettings(good).probeHost, discoverySettings(good).ca], ['odoh.example', good.relay.ca]);
  assert.deepEqual(warningsFor(good), []);

  const doubtful = read(`${toml}disabled_datacenters = "east"`, { 'cert.pem': other.cert, 'key.pem': other.key });
  assert.equal(discoverySettings(doubtful).probeHost, 'localhost');
  assert.match(warningsFor(doubtful).join('\n'), /expired.*\n.*not valid for odoh\.example.*\n.*all are disabled/);
});

test('a master key file that every user can read is warned of', () => {
  const config = read(TARGET, { 'master.key': '' });
  assert.deepEqual(warningsFor(config), []);
  chmodSync(config.keys.masterKeyFile, 0o644);
  assert.match(warningsFor(config).join(), /every user can read .*master\.key/);
});

test('a reload takes certificates and pools, and names what waits for a restart', () => {
  const path = writeConfig(example);
  const running = readConfig(path);
  assert.deepEqual(planReload(running, readConfig(path)), { config: running, waiting: [] });
  const edited = example
    .replace('5353', '5354')
    .replace('"127.0.0.1:8444"', '8445')
    .replace('"keys.json"', '"other.json"')
    .replace(/\[admin\].*\n.*\n/, '');
  const { config, waiting } = planReload(running, readConfig(writeConfig(edited, {}, dirname(path))));
  assert.deepEqual(waiting, ['keys.store', 'relay.listen', 'admin']);
  assert.deepEqual(config, { ...running, target: { ...running.target, upstreams: ['127.0.0.1:5354'] } });
});

test('a list of addresses keeps each that no other covers', () => {
  const listen = (list) => read(`${RELAY}listen = ${list}`).relay.listen.map(({ host, port }) => `${host} ${port}`);
  assert.deepEqual(listen('[443, "[::1]:443", "localhost:443", 0, 0]'), [
    '127.0.0.1 443',
    '::1 443',
    '127.0.0.1 0',
    '127.0.0.1 0',
  ]);
  assert.deepEqual(listen('["0.0.0.0:443", "[::]:443", 8443]'), [':: 443', '127.0.0.1 8443']);
});

test('behind a proxy no certificate is needed, and an upstream may have a name', () => {
  const { tls, target } = read('[keys]\n[target]\ntls = false\nupstreams = ["Unbound", "dns.example:5353"]');
  assert.deepEqual([tls, target.upstreams], [undefined, ['unbound:53', 'dns.example:5353']]);
});

test('a second suite is warned of, unless it has a path of its own', () => {
  const profiles = '[[keys.profiles]]\n[[keys.profiles]]\nname = "pq"\nkem = "MLKEM768-X25519"';
  assert.match(warningsFor(read(TARGET + profiles)).join(), /odoh-rs refuse.*target\.extra_configs/);
  for (const setting of ['extra_configs = { "/pq" = "pq" }', 'profiles = "default"']) {
    assert.deepEqual(warningsFor(read(`${TARGET}${setting}\n${profiles}`)), []);
  }
});

test("a reload changes the relay's lists, but turns no protocol on", () => {
  const gateways = 'gateways = { "/api" = "https://gateway.example/" }';
  const { config, waiting } = planReload(read(RELAY), read(RELAY.replace('localhost', 'a.example') + gateways));
  assert.deepEqual(
    [config.relay.allow, config.relay.gateways, waiting],
    [['a.example'], undefined, ['relay.gateways']],
  );
});

test("discovery does not publish the gateway's keys", () => {
  const gateway = '[keys]\n[gateway]\ntls = false\nprofiles = "default"\norigins = { "a.test" = "http://127.0.0.1" }\n';
  assert.throws(() => read(`${gateway + POOL}profiles = "default"`), { key: 'discovery.profiles', reason: /gateway/ });
});
