// With HPKIT_NATIVE=1 and no add-on, no good key, file or message may take the blame.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { AES_128_GCM, classicSuite, DHKEM_P256, HKDF_SHA256, Suite } from 'hpkit';
import { toPem } from 'hpkit/keys';
import { encodeConfigs, OdohConfig } from 'hpkit/odoh';
import { encodeKeyConfigs, KeyConfig } from 'hpkit/ohttp';
import { toHex } from '../support/bytes.js';
import { runCli } from '../support/cli.js';
import { consumerFolder } from '../support/consumer.js';
import { writeFiles } from '../support/installed.js';

const MESSAGE = 'HPKIT_NATIVE is 1, but hpkit-native is not installed beside hpkit, or may not be read there';
const env = { HPKIT_NATIVE: '1' };

// A key of P-256 needs a back end when it is read, and one of X25519 only when it is used.
const SUITES = [new Suite(DHKEM_P256, HKDF_SHA256, AES_128_GCM), classicSuite];

// A copy of the package has no add-on, even where the checkout has one.
const cwd = consumerFolder();

function writeKeys(suite) {
  const key = suite.kem.generateKey();
  writeFiles(cwd, {
    'key.pem': toPem(key),
    'public.pem': toPem(key.publicKey),
    'public.hex': toHex(key.publicKey.toBytes()),
    'ohttp.hex': toHex(encodeKeyConfigs([new KeyConfig(1, suite, key.publicKey)])),
    'odoh.hex': toHex(encodeConfigs([new OdohConfig(suite, key.publicKey)])),
  });
}

const PROGRAM = `
  import { readFileSync } from 'node:fs';
  import { readPrivateKey } from 'hpkit/keys';
  import { OdohClient, parseConfigs } from 'hpkit/odoh';
  import { OhttpClient } from 'hpkit/ohttp';
  const bytesOf = (name) => Buffer.from(readFileSync(name, 'utf8'), 'hex');
  const hops = { relay: 'https://relay.example/', transport: { send: () => process.exit(3) } };
  const calls = [
    () => readPrivateKey(readFileSync('key.pem')),
    () => parseConfigs(bytesOf('odoh.hex')),
    () => new OdohClient({ ...hops, target: 'https://a.example/', fetchConfigs: () => bytesOf('odoh.hex') }).resolve('a.example', 'A'),
    () => new OhttpClient({ ...hops, keys: bytesOf('ohttp.hex') }).fetch('https://a.example/'),
    () => new OhttpClient({ ...hops, fetchKeys: () => bytesOf('ohttp.hex') }).fetch('https://a.example/'),
  ];
  const results = await Promise.allSettled(calls.map(async (call) => call()));
  console.log(JSON.stringify(results.map(({ reason }) => [reason?.name, reason?.code, reason?.message])));`;

for (const suite of SUITES) {
  test(`the library gives the add-on's own error for keys of ${suite.kem.name}`, () => {
    writeKeys(suite);
    const output = execFileSync(process.execPath, ['--input-type=module', '-e', PROGRAM], { cwd, env });
    assert.deepEqual(JSON.parse(output), Array(5).fill(['HpkeError', 'UNSUPPORTED', MESSAGE]));
  });
}

test('the command gives it too, with no hint about a file', async () => {
  writeKeys(SUITES[0]);
  writeFileSync(join(cwd, 'relay.toml'), '[relay]\ntls = false\nallow = ["a.example"]');
  const program = join(cwd, 'node_modules/hpkit/dist/bin/hpkit.js');
  for (const line of [
    'seal --to public.pem key.pem -o sealed',
    'seal --to public.hex key.pem -o sealed',
    'inspect ohttp.hex',
    'inspect odoh.hex',
    'serve --check relay.toml',
  ]) {
    const { status, stderr } = await runCli(line.split(' '), { program, cwd, env });
    assert.deepEqual([status, stderr], [1, `hpkit: error: ${MESSAGE}\n`], line);
  }
});
