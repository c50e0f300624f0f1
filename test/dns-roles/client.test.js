import assert from 'node:assert/strict';
import { createHash, X509Certificate } from 'node:crypto';
import { after, before, test } from 'node:test';
import { OdohClient } from 'hpkit/odoh';
import { createClient } from 'hpkit/odoh/node';
import { createCertificates } from '../../dist/cli/odoh/certificates.js';
import { isPinnedChain } from '../../dist/dns-roles/client/create-client.js';
import { startPair } from '../support/odoh-pair.js';
import { newKey } from '../support/odoh-world.js';
import { properties, stamp } from '../support/stamps.js';

let pair;
before(async () => {
  pair = await startPair();
});
after(() => pair.close());

async function resolveWith(options, servers = pair) {
  const client = createClient({ ...servers.options, ...options });
  return (await client.resolve('example.test').finally(() => client.close())).values;
}

const derOf = (pem) => new X509Certificate(pem).raw;

/** For certificates whose two outer lengths take two bytes each. */
function pinOf(pem) {
  const der = derOf(pem);
  assert.deepEqual([der[1], der[5]], [0x82, 0x82]);
  return createHash('sha256')
    .update(der.subarray(4, 8 + der.readUInt16BE(6)))
    .digest();
}

test('a name resolves through a real relay and target, across a change of key', async (t) => {
  const own = await startPair();
  const client = createClient(own.options);
  t.after(() => client.close());
  t.after(() => own.close());
  assert.deepEqual((await client.resolve('example.test')).values, ['192.0.2.1']);
  own.useKey(newKey());
  assert.deepEqual((await client.resolve('example.test', 'AAAA')).values, ['2001:db8::1']);
  const fetchAndAsk = ['target configs 200', 'target odoh 200', 'relay odoh 200'];
  assert.deepEqual(own.seen, [...fetchAndAsk, 'target odoh 401', 'relay odoh 401', ...fetchAndAsk]);
});

test('certificates are verified, for the relay and for the configs', async () => {
  const { ca: otherCa } = await createCertificates();
  const seen = pair.seen.length;
  for (const ca of [undefined, otherCa]) {
    await assert.rejects(resolveWith({ ca }), { code: 'CERTIFICATE', hop: 'target' });
    await assert.rejects(resolveWith({ ca, configs: [pair.config] }), { code: 'CERTIFICATE', hop: 'relay' });
  }
  const misnamed = {
    relay: `https://other.test:${pair.relay.address.port}`,
    addresses: { 'other.test': ['127.0.0.1'] },
  };
  await assert.rejects(resolveWith({ ...misnamed, configs: [pair.config] }), { code: 'CERTIFICATE', hop: 'relay' });
  assert.equal(pair.seen.length, seen);
  assert.throws(() => createClient({ ...pair.options, rejectUnauthorized: false }), { code: 'INVALID_ARGUMENT' });
});

test('pinned addresses stand in for DNS', async () => {
  const names = {
    relay: `https://relay.test:${pair.relay.address.port}`,
    target: `https://target.test:${pair.target.address.port}`,
  };
  const addresses = { 'relay.test': ['127.0.0.1'], 'Target.test.': ['127.0.0.1'] };
  assert.deepEqual(await resolveWith({ ...names, addresses }), ['192.0.2.1']);
});

test("a relay's stamp can pin its address and a certificate of its chain", async () => {
  const pinning = (pin) =>
    stamp([0x85], properties(), '127.0.0.1', [32, ...pin], `relay.test:${pair.relay.address.port}`, '/proxy');
  for (const pem of [pair.cert, pair.options.ca])
    assert.deepEqual(await resolveWith({ relay: pinning(pinOf(pem)) }), ['192.0.2.1']);
  const relay = pinning(new Uint8Array(32));
  await assert.rejects(resolveWith({ relay }), { code: 'CERTIFICATE', hop: 'relay' });
  assert.throws(() => new OdohClient({ relay, target: pair.options.target }), { code: 'UNSUPPORTED' });
});

test('a pinned certificate counts only if it signed the chain', async () => {
  const { ca } = await createCertificates();
  assert.ok(isPinnedChain([pair.cert, pair.options.ca].map(derOf), [pinOf(ca), pinOf(pair.options.ca)]));
  assert.ok(!isPinnedChain([pair.cert, pair.options.ca, ca].map(derOf), [pinOf(ca)]));
});

test('the hop that is down is named, and the other is not used in its place', async (t) => {
  const own = await startPair();
  t.after(() => own.close());
  await own.relay.close({ grace: 0 });
  await assert.rejects(resolveWith({}, own), { code: 'UNREACHABLE', hop: 'relay' });
  assert.deepEqual(own.seen, ['target configs 200']);

  const other = await startPair();
  t.after(() => other.close());
  await other.target.close({ grace: 0 });
  await assert.rejects(resolveWith({ configs: [other.config] }, other), {
    code: 'UNREACHABLE',
    hop: 'target',
    status: 502,
  });
});
