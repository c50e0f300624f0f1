import assert from 'node:assert/strict';
import test from 'node:test';
import { runInNewContext } from 'node:vm';
import * as hpkit from 'hpkit';
import { defaultOdohSuite, OdohTarget, parseConfigs, sealQuery } from 'hpkit/odoh';
import { encodeOpt, OPTION, readOptions, withOptions } from '../../dist/dns/edns.js';
import { RCODE, readQuery, withId } from '../../dist/dns/message.js';
import { decodeRecords } from '../../dist/dns/presentation.js';
import { encodeRecord } from '../../dist/dns/records.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { concat, flipBit } from '../support/bytes.js';
import { parsed, queryFor, record, soa } from '../support/dns.js';
import { newKey, TARGET } from '../support/odoh-world.js';

const ODOH = 'application/oblivious-dns-message';
const DOH = 'application/dns-message';
const CONFIGS = 'https://target.test/.well-known/odohconfigs';
const key = newKey();
const answering = (parts) => (bytes) => buildResponse(readQuery(bytes), parts);
const resolve = answering({ answers: [record('A', '192.0.2.1', 300), record('A', '192.0.2.2', 120)] });
const newTarget = (options) => new OdohTarget({ keys: [key], resolve, ...options });
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());
const post = (body, headers, url = TARGET, method = 'POST') =>
  new Request(url, { method, body, duplex: 'half', headers: { 'content-type': ODOH, ...headers } });
const dnsParameter = (bytes) => `${TARGET}?dns=${Buffer.from(bytes).toString('base64url')}`;
const message = () => sealQuery(key.config, queryFor().bytes).message;

async function ask({ fetch }, query = queryFor().bytes, config = key.config) {
  const sealed = sealQuery(config, query);
  const response = await fetch(post(sealed.message));
  assert.equal(response.status, 200);
  const body = await bytesOf(response);
  return { response, body, dns: parsed(sealed.openResponse(body)) };
}

function withPadding(padding) {
  const { bytes } = queryFor();
  const sender = defaultOdohSuite.setupSender(key.config.publicKey, { info: 'odoh query' });
  const aad = concat(Uint8Array.of(1, 0, 32), key.config.keyId);
  const encrypted = concat(sender.enc, sender.seal(Uint8Array.of(0, bytes.length, ...bytes, 0, 1, padding), { aad }));
  return concat(aad, Uint8Array.of(0, encrypted.length), encrypted);
}

test('each request gets its status, and each refusal a short reason in plain text', async () => {
  const dns = queryFor().bytes;
  const asDoh = { 'content-type': DOH };
  const cases = [
    [200, post(message(), { accept: '*/*' })],
    [200, post(message(), { accept: 'text/html, application/*;q=0.1' })],
    [200, post(message(), { 'content-type': 'Application/Oblivious-DNS-Message; v=1', accept: `${DOH}, ${ODOH}` })],
    [200, post(withPadding(0))],
    [200, post(dns, asDoh)],
    [200, new Request(dnsParameter(dns))],
    [406, post(message(), { accept: DOH })],
    [406, post(message(), { accept: `*/*, ${ODOH}; q=0.0` })],
    [406, post(dns, { ...asDoh, accept: ODOH })],
    [406, new Request(dnsParameter(dns), { headers: { accept: 'application/dns-json' } })],
    [415, post(message(), { 'content-type': 'text/plain' })],
    [415, new Request(TARGET, { method: 'POST', body: dns })],
    [400, post(null, {}, dnsParameter(message()), 'GET')],
    [400, new Request(dnsParameter(message()), { headers: { accept: ODOH } })],
    [400, post(message(), {}, TARGET, 'PUT')],
    [400, post(message(), {}, dnsParameter(dns))],
    [400, post(dns, asDoh, `${TARGET}?dns=`)],
    [400, post(null)],
    [400, post(message().subarray(0, 50))],
    [400, post(flipBit(message(), 8 * 100))],
    [400, post(withPadding(1))],
    [400, post(sealQuery(key.config, dns.subarray(0, 20)).message)],
    [400, post(sealQuery(key.config, resolve(dns)).message)],
    [400, post(dns.subarray(0, 20), asDoh)],
    [400, new Request(TARGET)],
    [400, new Request(`${dnsParameter(dns)}&dns=AA`)],
    [400, new Request(`${dnsParameter(dns)}%20`)],
    [401, post(sealQuery(newKey().config, dns).message)],
    [404, post(message(), {}, `${TARGET}/`)],
    [405, post(dns, asDoh, TARGET, 'PUT')],
    [405, post(dns, {}, CONFIGS)],
    [400, post(new Uint8Array(65_604))],
    [413, post(new Uint8Array(65_605))],
    [413, post(new Uint8Array(65_536), asDoh)],
  ];
  const { fetch } = newTarget();
  for (const [i, [status, request]] of cases.entries()) {
    const response = await fetch(request);
    assert.equal(response.status, status, `case ${i}`);
    if (status === 200) continue;
    assert.match(response.headers.get('content-type'), /^text\/plain/);
    assert.match(await response.text(), /^[ -~]{10,100}\n$/);
  }
});

test('a body that is too long is not read to its end, and one that stalls or fails is given up', async (t) => {
  const { fetch } = newTarget();
  let pulls = 0;
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(++pulls && 16_384)) });
  assert.equal((await fetch(post(endless))).status, 413);
  assert.ok(pulls < 10);
  assert.equal((await fetch(post(new ReadableStream(), { 'content-length': '70000' }))).status, 413);
  assert.equal((await fetch(post(new ReadableStream({ pull: (controller) => controller.error() })))).status, 400);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const stalled = fetch(post(new ReadableStream()));
  t.mock.timers.tick(10_000);
  assert.equal((await stalled).status, 408);
});

test('every KEM is served at once, and published in order', async () => {
  const kems = Object.values(hpkit).filter((value) => value.encLength);
  const kdfs = [hpkit.HKDF_SHA256, hpkit.HKDF_SHA384, hpkit.HKDF_SHA512];
  const target = newTarget({
    keys: kems.map((kem, i) => newKey(new hpkit.Suite(kem, kdfs[i % 3], hpkit.AES_256_GCM))),
  });
  const configs = parseConfigs(await bytesOf(await target.fetch(new Request(CONFIGS))));
  assert.equal(kems.length, 11);
  assert.deepEqual(
    configs.map(({ suite }) => suite.kem.id),
    kems.map(({ id }) => id),
  );
  for (const config of configs) assert.equal((await ask(target, queryFor().bytes, config)).dns.records.length, 3);
});

test('an ODoH answer is not cacheable, and is padded in EDNS if the query has it and in ODoH if not', async () => {
  const framing = 1 + 2 + 16 + 2 + 4 + 16;
  const withEdns = await ask(newTarget());
  assert.equal(withEdns.response.headers.get('content-type'), ODOH);
  assert.equal(withEdns.response.headers.get('cache-control'), 'no-cache, no-store');
  assert.deepEqual([withEdns.dns.bytes.length, withEdns.body.length], [468, 468 + framing]);
  const plain = queryFor('example.test', 'A', { edns: false }).bytes;
  const without = await ask(newTarget(), plain);
  assert.deepEqual([without.dns.bytes, without.body.length], [resolve(plain), 468 + framing]);
});

test('a query that is replayed never gets the same response nonce', async () => {
  const { fetch } = newTarget();
  const replayed = message();
  const nonces = new Set();
  for (let i = 0; i < 150; i++) nonces.add((await bytesOf(await fetch(post(replayed)))).subarray(3, 19).join());
  assert.equal(nonces.size, 150);
});

test('an answer too long to seal is truncated', async () => {
  const { dns } = await ask(newTarget({ resolve: answering({ answers: [record(999, new Uint8Array(65_480))] }) }));
  assert.deepEqual([dns.truncated, dns.bytes.length], [true, 468]);
});

test('a DoH answer lives as long as its least TTL, and is padded only for a padded query', async () => {
  const get = (options, bytes = queryFor().bytes) => newTarget(options).fetch(new Request(dnsParameter(bytes)));
  const response = await get();
  assert.deepEqual(
    [...response.headers],
    [
      ['cache-control', 'max-age=120'],
      ['content-type', DOH],
    ],
  );
  assert.deepEqual(await bytesOf(response), resolve(queryFor().bytes));
  const negative = await get({ resolve: answering({ rcode: RCODE.NXDOMAIN, authorities: [soa(600, 30)] }) });
  assert.deepEqual([negative.status, negative.headers.get('cache-control')], [200, 'max-age=30']);
  const padded = withOptions(queryFor(), [{ code: OPTION.PADDING, data: new Uint8Array(5) }]);
  assert.equal((await bytesOf(await get({}, padded))).length, 468);
  assert.equal((await get({ doh: false })).status, 415);
});

const paddedQuery = withOptions(queryFor(), [{ code: OPTION.PADDING, data: new Uint8Array(5) }]);

/** The DNS responses to a padded query, over ODoH and over DoH. */
async function paddedAnswers(resolve) {
  const target = newTarget({ resolve });
  const { dns, body } = await ask(target, paddedQuery);
  assert.equal(body.length - dns.bytes.length, 41, 'there is no ODoH padding');
  return [dns, parsed(await bytesOf(await target.fetch(new Request(dnsParameter(paddedQuery)))))];
}

test('padding never carries an answer across 1,232 or 4,096 bytes', async () => {
  const lengths = {
    932: 936,
    1020: 1232,
    1228: 1232,
    1229: 1229,
    1232: 1232,
    1233: 1404,
    3973: 4096,
    4095: 4095,
    4097: 4212,
  };
  for (const [length, expected] of Object.entries(lengths)) {
    const sized = answering({ answers: [record(999, new Uint8Array(length - 53))] });
    assert.equal(sized(paddedQuery).length, Number(length));
    for (const { bytes } of await paddedAnswers(sized)) assert.equal(bytes.length, expected, `from ${length}`);
  }
});

test("an answer is padded and keeps its records when the resolver's OPT record is absent or not last", async () => {
  const withoutEdns = queryFor('example.test', 'A', { edns: false });
  const answers = [record('A', '192.0.2.1')];
  // The second and third have pointers to the first, which follows the OPT record at offset 57.
  const trailing = [
    encodeRecord({ name: 'mail.test', type: 'A', ttl: 60, data: '192.0.2.2' }),
    encodeRecord({ name: Uint8Array.of(0xc0, 57), type: 'AAAA', ttl: 60, data: '2001:db8::2' }),
    record('MX', Uint8Array.of(0, 10, 0xc0, 57)),
  ];
  for (const additionals of [[], trailing.slice(0, 1), [encodeOpt(false), ...trailing]]) {
    const original = buildResponse(withoutEdns, { answers, additionals });
    for (const response of await paddedAnswers(() => original)) {
      assert.deepEqual([response.bytes.length, decodeRecords(response)], [468, decodeRecords(parsed(original))]);
    }
  }
  const signed = buildResponse(withoutEdns, {
    answers,
    additionals: [encodeOpt(false), record(250, Uint8Array.of(0))],
  });
  assert.deepEqual((await ask(newTarget({ resolve: () => signed }), paddedQuery)).dns.bytes, signed);
});

test('extra configs are published only at their own path, and open queries', async () => {
  const postQuantum = newKey(hpkit.postQuantumSuite);
  const target = newTarget({ extraConfigs: { '/.well-known/odohconfigs-pq': [postQuantum] } });
  const idsAt = async (url) =>
    parseConfigs(await bytesOf(await target.fetch(new Request(url)))).map(({ keyId }) => keyId);
  assert.deepEqual(
    [await idsAt(CONFIGS), await idsAt(`${CONFIGS}-pq`)],
    [[key.config.keyId], [postQuantum.config.keyId]],
  );
  for (const { config } of [key, postQuantum])
    assert.equal((await ask(target, undefined, config)).dns.records.length, 3);
  for (const path of ['pq', '/dns-query', '/.well-known/odohconfigs']) {
    assert.throws(() => newTarget({ extraConfigs: { [path]: [postQuantum] } }), /extraConfigs needs paths of its own/);
  }
});

test('the resolver sees neither padding nor cookies, nor a zone transfer', async () => {
  const seen = [];
  const target = newTarget({ resolve: (bytes) => seen.push(readQuery(bytes)) && resolve(bytes) });
  const codes = [OPTION.COOKIE, OPTION.CLIENT_SUBNET, OPTION.PADDING, 65_001];
  await ask(
    target,
    withOptions(
      queryFor(),
      codes.map((code) => ({ code, data: new Uint8Array(8) })),
    ),
  );
  assert.equal((await ask(target, queryFor('test', 'AXFR').bytes)).dns.rcode, RCODE.NOTIMP);
  assert.deepEqual(
    seen.map((query) => readOptions(query).map(({ code }) => code)),
    [[OPTION.CLIENT_SUBNET, 65_001]],
  );
});

test('a resolver that fails, or answers something else, gives SERVFAIL with status 200', async () => {
  const faults = [
    () => Promise.reject(new Error('down')),
    () => undefined,
    (bytes) => bytes,
    (bytes) => withId(resolve(bytes), 1),
    () => resolve(queryFor('other.test').bytes),
  ];
  for (const fault of faults) {
    const types = [];
    const { dns } = await ask(newTarget({ resolve: fault, onEvent: ({ type }) => types.push(type) }));
    assert.deepEqual([dns.rcode, types], [RCODE.SERVFAIL, ['error', 'request']]);
  }
});

test('keys may change, and an unknown id is looked for once more after a refresh', async () => {
  const entry = ({ config: { suite, publicKey }, privateKey }, ttl) => ({ suite, publicKey, privateKey, ttl });
  const foreign = { ...entry(key), suite: new hpkit.Suite(hpkit.DHKEM_X25519, hpkit.SHAKE128, hpkit.AES_128_GCM) };
  const next = newKey();
  let refreshes = 0;
  const keys = {
    current: [entry(key, 300_000), entry(newKey(), 2999)],
    accepted: [foreign, entry(key)],
    async refresh() {
      refreshes++;
      this.accepted = [entry(next)];
    },
  };
  const target = newTarget({ keys });
  assert.equal((await target.fetch(new Request(CONFIGS))).headers.get('cache-control'), 'max-age=2');
  await ask(target);
  assert.equal(refreshes, 0);
  await ask(target, queryFor().bytes, next.config);
  assert.equal((await target.fetch(post(message()))).status, 401);
  keys.current = [];
  assert.equal((await target.fetch(new Request(CONFIGS))).status, 503);
  keys.refresh = () => Promise.reject(new Error('a secret'));
  const failed = await target.fetch(post(message()));
  assert.deepEqual([failed.status, await failed.text()], [500, 'The server failed.\n']);
});

test("a key's ttl makes a valid max-age, even if it is past or endless", async () => {
  const maxAgeFor = async (ttl) => {
    const target = newTarget({ keys: { current: [{ ...key.config, ttl }], accepted: [] } });
    return (await target.fetch(new Request(CONFIGS))).headers.get('cache-control');
  };
  assert.deepEqual([await maxAgeFor(-1), await maxAgeFor(Infinity)], ['max-age=0', 'max-age=2147483648']);
});

test('events hold nothing that a client chose, and a hook that throws does no harm', async () => {
  const events = [];
  const target = newTarget({ onEvent: (event) => events.push(event) && assert.fail() });
  await ask(target);
  await target.fetch(new Request('https://target.test/secret?secret', { method: 'SECRET' }));
  assert.deepEqual(
    events.map((event) => ({ ...event, duration: event.duration > 0 })),
    [
      ['odoh', 200],
      ['other', 404],
    ].map(([kind, status]) => ({ type: 'request', role: 'target', kind, status, duration: true, error: undefined })),
  );
});

test("a hook's rejection is handled, even if its promise is of another realm", async () => {
  const rejected = runInNewContext('Promise.reject()');
  const handlers = [];
  rejected.catch(() => {});
  Object.defineProperty(rejected, 'then', { value: (_, onRejected) => handlers.push(typeof onRejected) });
  await ask(newTarget({ onEvent: () => rejected }));
  assert.deepEqual(handlers, ['function']);
});

test('wrong options are refused at once', () => {
  const wrong = [{ keys: [] }, { keys: key }, { keys: [null] }, { resolve: 1 }, { path: 'x' }, { doh: 0 }, { ttl: 1 }];
  for (const options of wrong) assert.throws(() => newTarget(options), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => newTarget({ keys: [{ ...key, config: newKey().config }] }), { code: 'INVALID_KEY' });
});
