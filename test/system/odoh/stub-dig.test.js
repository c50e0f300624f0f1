import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { after, before, test } from 'node:test';
import { promisify } from 'node:util';
import { createClient, listenStub } from 'hpkit/odoh/node';
import { readQuery } from '../../../dist/dns/message.js';
import { nameToText } from '../../../dist/dns/names.js';
import { buildResponse } from '../../../dist/dns/responses.js';
import { fromHex } from '../../support/bytes.js';
import { startCli } from '../../support/cli.js';
import { record, soa } from '../../support/dns.js';
import { startPair } from '../../support/odoh-pair.js';
import { findProgram } from '../../support/programs.js';

const MANY_TYPES = [
  record('AAAA', '2001:0:0:1::1'),
  record('MX', fromHex('000a03612e62c00c')),
  record('TXT', fromHex('0561221b5cff00')),
  record('SRV', { priority: 1, weight: 2, port: 3, target: 'a.test' }),
  record('CAA', { tag: 'issue', value: 'ca.test; a="b"' }),
  record('HINFO', { cpu: 'a b', os: 'c' }),
  record('DS', fromHex(`30390d02${'ab'.repeat(32)}`)),
  record('SSHFP', fromHex(`0402${'cd'.repeat(32)}`)),
  record('DNSKEY', fromHex(`0101030d${'01'.repeat(64)}`)),
  record('RRSIG', fromHex(`00410d020000012c70000000600000003039047465737400${'02'.repeat(64)}`)),
  record('NSEC', fromHex('016100000140ff0180')),
  record('HTTPS', fromHex('00010000030002003500040004c0000201')),
  record(65280, fromHex('c00cff')),
  soa(300, 60),
];

const ZONE = {
  'a.test.': [record('A', '192.0.2.1')],
  'medium.test.': Array.from({ length: 4 }, (_, i) => record('TXT', String(i).repeat(200))),
  'long.test.': Array.from({ length: 10 }, (_, i) => record('TXT', String(i).repeat(200))),
  'types.test.': MANY_TYPES,
};

const received = [];
let pair;
let client;
let stub;

before(async () => {
  const resolve = (bytes) => {
    const query = readQuery(bytes);
    received.push(query);
    const answers = ZONE[nameToText(query.question.name)];
    return buildResponse(query, answers ? { answers } : { rcode: 3, authorities: [soa(60, 60)] });
  };
  pair = await startPair({ resolve });
  client = createClient(pair.options);
  stub = await listenStub({ client });
});

after(async () => {
  client.close();
  await Promise.all([stub.close({ grace: 0 }), pair.close()]);
});

/** `-r` keeps a ~/.digrc from changing the output. */
const digAt = async (port, ...args) =>
  (await promisify(execFile)(findProgram('dig'), ['-r', '@127.0.0.1', '-p', port, '+time=20', '+tries=1', ...args]))
    .stdout;
const dig = (...args) => digAt(String(stub.address.port), ...args);

test('dig gets answers over UDP and TCP, and its subnet and cookie go no further', async () => {
  assert.match(
    await dig('A.Test', '+subnet=192.0.2.0/24', '+cookie', '+nsid'),
    /\nA\.Test\.\s+300\s+IN\s+A\s+192\.0\.2\.1\n/,
  );
  assert.deepEqual(
    received.map(({ id, opt }) => [id, opt.end - opt.dataStart]),
    [[0, 0]],
  );
  assert.equal(await dig('a.test', '+tcp', '+short'), '192.0.2.1\n');
  assert.equal(received.length, 1, 'the second answer came from the cache');
  assert.match(await dig('no.test'), /status: NXDOMAIN/);
});

test("an answer is truncated to the client's size, and then had over TCP", async () => {
  const isTruncated = async (...args) => /flags:[a-z ]* tc/.test(await dig('TXT', '+ignore', ...args));
  assert.equal(await isTruncated('medium.test'), false);
  assert.equal(await isTruncated('medium.test', '+noedns'), true);
  assert.equal(await isTruncated('medium.test', '+bufsize=700'), true);
  assert.equal(await isTruncated('long.test', '+bufsize=4096'), true);
  assert.equal((await dig('long.test', 'TXT', '+short')).trim().split('\n').length, 10);
});

test('dig reads every record as hpkit presents it', async () => {
  const { answers } = await client.resolve('types.test', 'ANY');
  const lines = (await dig('types.test', 'ANY', '+noall', '+answer', '+nosplit', '+dnssec')).trim().split('\n');
  assert.equal(lines.length, MANY_TYPES.length);
  const printed = lines.map((line) => line.split(/\s+/).slice(3).join(' '));
  assert.deepEqual(
    answers.map(({ type, text }) => `${type} ${text}`),
    printed,
  );
});

test('what the stub does not serve gets the error that dig expects', async () => {
  assert.match(await dig('a.test', '+edns=1', '+noednsneg'), /status: BADVERS/);
  assert.match(await dig('a.test', '+opcode=status'), /status: NOTIMP/);
});

test("dig works against the demo's stub", async (t) => {
  const demo = startCli(['odoh', 'demo']);
  t.after(() => demo.stop());
  const [, port, question] = await demo.waitFor(/dig @127\.0\.0\.1 -p (\d+) (.*)\n/);
  assert.equal(await digAt(port, ...question.split(' '), '+short'), '10 mail.example.test.\n');
});
