import assert from 'node:assert/strict';
import { test } from 'node:test';
import { postQuantumSuite } from 'hpkit';
import { encodeConfigs } from 'hpkit/odoh';
import { createClient, discoverTarget } from 'hpkit/odoh/node';
import { RCODE } from '../../dist/dns/message.js';
import { nameToText } from '../../dist/dns/names.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { encodeSvcb } from '../../dist/dns/svcb.js';
import { parseSvcb } from '../../dist/dns/svcb-text.js';
import { listenDns } from '../../dist/net/dns/listener.js';
import { runCli } from '../support/cli.js';
import { record } from '../support/dns.js';
import { startPair } from '../support/odoh-pair.js';
import { newKey } from '../support/odoh-world.js';

const DDR = '_dns.resolver.arpa.';
const { config } = newKey();

/** The data of a record, with these configs unless they are `null`. */
function svcb(text, configs = encodeConfigs([config])) {
  const parsed = parseSvcb(text);
  return encodeSvcb({ ...parsed, params: new Map([...parsed.params, ...(configs ? [[32769, configs]] : [])]) });
}

/** A DNS server for `zone`, which has the data of records by name. */
async function serve(t, zone) {
  const asked = [];
  const listener = await listenDns((query) => {
    const name = nameToText(query.question.name);
    asked.push([name, query.question.type]);
    const answers = zone[name]?.map((data) => record(query.question.type, data, 77));
    return buildResponse(query, answers ? { answers } : { rcode: RCODE.REFUSED });
  });
  t.after(() => listener.close({ grace: 0 }));
  const server = `127.0.0.1:${listener.address.port}`;
  return { server, asked, discover: (options) => discoverTarget(server, { timeout: 60_000, ...options }) };
}

test('the best record that can be used names the target', async (t) => {
  const { discover, asked } = await serve(t, {
    [DDR]: [
      svcb('9 last.test.'),
      svcb('7 t.test. alpn=h2 port=8443 ipv4hint=192.0.2.1 ipv6hint=2001:db8::1 dohpath=/q{?dns}'),
      svcb('1 plain-doh.test.', null),
      svcb('2 later-version.test.', Uint8Array.of(0, 4, 0xff, 6, 0, 0)),
      svcb('3 demanding.test. mandatory=key999 key999=x'),
      svcb('4 a.test. dohpath=@b.test/'),
      svcb('4 a.test. dohpath=0/another-port'),
      svcb('5 a.test/b.test.'),
      svcb('6 .'),
    ],
  });
  const { target, addresses, fetchConfigs } = await discover();
  assert.deepEqual([target, addresses], ['https://t.test:8443/q', { 't.test': ['192.0.2.1', '2001:db8::1'] }]);
  assert.deepEqual(asked, [[DDR, 64]]);
  assert.deepEqual(await fetchConfigs(new URL(target), {}), { configs: encodeConfigs([config]), maxAge: 77 });
});

test('a target that is given stays, and its own name is asked, through aliases', async (t) => {
  const { discover, asked } = await serve(t, {
    't.test.': [svcb('1 ignored.test.'), svcb('0 pool.test.', null)],
    'pool.test.': [svcb('1 . port=1')],
  });
  assert.equal((await discover({ target: 'https://T.test/mine' })).target, 'https://t.test/mine');
  assert.deepEqual(asked, [
    ['t.test.', 65],
    ['pool.test.', 65],
  ]);
});

test('a server with nothing to offer is DISCOVERY_FAILED', async (t) => {
  for (const [records, message] of [
    [undefined, /REFUSED/],
    [[], /no record with usable/],
    [[svcb('0 .', null), svcb('1 t.test.')], /no record with usable/],
    [[svcb(`0 ${DDR}`, null)], /more than 4 aliases/],
    [[svcb('1 t.test.'), Uint8Array.of(0, 1, 0, 0)], /malformed/],
  ]) {
    const { discover } = await serve(t, { [DDR]: records });
    await assert.rejects(discover(), { code: 'DISCOVERY_FAILED', hop: 'discovery', message });
    await assert.rejects(discover({ signal: AbortSignal.abort() }), { code: 'ABORTED' });
  }
  await assert.rejects(discoverTarget('dns.test'), { code: 'INVALID_ARGUMENT' });
});

test('a client and the command start from post-quantum records, and never ask the target for configs', async (t) => {
  const pair = await startPair({ key: newKey(postQuantumSuite) });
  t.after(() => pair.close());
  const recordFor = (published) => [
    svcb(`1 target.test. port=${pair.target.address.port} ipv4hint=127.0.0.1`, encodeConfigs([published])),
  ];
  const zone = { [DDR]: recordFor(pair.config) };
  const { discover, server } = await serve(t, zone);
  const { target, fetchConfigs } = await discover();
  const client = createClient({ ...pair.options, target, fetchConfigs });
  t.after(() => client.close());
  assert.deepEqual((await client.resolve('example.test')).values, ['192.0.2.1']);

  const next = newKey();
  pair.useKey(next);
  zone[DDR] = recordFor(next.config);
  assert.deepEqual((await client.resolve('example.test')).values, ['192.0.2.1']);
  for (const route of [['--relay', pair.options.relay], ['--direct']]) {
    const args = ['--discover', server, '--ca', pair.caFile, '--short', '--timeout', '60', ...route];
    assert.equal((await runCli(['odoh', 'query', 'example.test', ...args])).stdout, '192.0.2.1\n');
  }
  assert.ok(!pair.seen.includes('target configs 200'));
});
