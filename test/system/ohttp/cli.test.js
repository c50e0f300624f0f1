import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { encodeKeyConfigs } from 'hpkit/ohttp';
import { bytesOf, newKey, text } from '../../ohttp/support.js';
import { executable, runCli, startCli } from '../../support/cli.js';
import { startOrigin, startSite } from '../../support/ohttp-site.js';
import { scratchFolder } from '../../support/scratch.js';
import { certificates } from '../../support/service.js';

const DATE = 'Sat, 01 Jan 2000 00:00:00 GMT';
let requests = 0;
async function onRequest(request, response) {
  requests++;
  response.setHeader('date', DATE);
  const { method, url, headers } = request;
  if (url === '/echo') return request.pipe(response.setHeader('x-length', `${headers['content-length']}`));
  if (url === '/large') return response.end(Buffer.alloc(9 << 20));
  if (url.startsWith('/zipped')) {
    const { host: _, connection: __, 'x-forwarded-proto': ___, ...all } = headers;
    return response.setHeader('content-encoding', 'gzip').end(gzipSync(JSON.stringify([method, url, all])));
  }
  if (url === '/moved') return response.writeHead(302, { location: '/' }).end();
  if (url === '/again') return response.writeHead(307, { location: '/' }).end();
  if (url === '/missing') return response.writeHead(404).end('not here');
  if (url === '/cut') return response.write('half', () => setTimeout(() => response.destroy(), 100));
  if (url === '/escapes') return response.writeHead(200, { 'x-a': '\xc2\x9b2J' }).end('a\x1b[2Jb\n');
  if (url === '/binary') return response.end('\0\x01');
  const { date: _, host: __, connection: ___, 'x-forwarded-proto': ____, ...chosen } = headers;
  response.end(JSON.stringify([method, chosen, text(await bytesOf(request))]));
}

const site = await startSite(onRequest);
after(site.close);
const folder = scratchFolder();
const save = (name, content) => {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
};
const relay = ['--relay', site.options.relay, '--ca', save('ca.pem', certificates.ca)];
const pinned = [...relay, '--keys', save('gateway.keys', encodeKeyConfigs(await site.client.keys()))];
const fetch = (path, args = [], options = {}) =>
  runCli(['ohttp', 'fetch', `https://api.test${path}`, ...pinned, ...args], options);
const echoed = async (...args) => JSON.parse((await fetch('/', ...args)).stdout);

test('the flags of curl make the request that curl would make', async () => {
  assert.deepEqual(
    JSON.parse((await runCli(['ohttp', 'fetch', 'api.test', ...relay, '--gateway', site.gateway.url])).stdout),
    ['GET', {}, ''],
  );
  assert.deepEqual(
    await echoed(['-d', 'a=1', '--data-raw', '@c', '-d', '@-', '-H', 'X-A: é', '-H', 'X-Empty;'], { input: 'b=2' }),
    [
      'POST',
      { 'content-type': 'application/x-www-form-urlencoded', 'x-a': '\xc3\xa9', 'x-empty': '', 'content-length': '10' },
      'a=1&@c&b=2',
    ],
  );
  assert.deepEqual(await echoed(['-sX', 'PUT', '--json', `@${save('data.json', '{}\n')}`, '-H', 'Accept:']), [
    'PUT',
    { 'content-type': 'application/json', 'content-length': '3' },
    '{}\n',
  ]);
});

test('a command from the manual of an API works: --url, -u, -G, -H @FILE and --compressed', async () => {
  const { stdout } = await runCli([
    ...['ohttp', 'fetch', '--url', 'https://api.test/zipped?a=1', ...pinned, '-NG', '-u', 'key:', '--compressed'],
    ...['-d', 'b=2', '--data-urlencode', 'c=é &=', '--data-urlencode', `d@${save('text', '#\n')}`],
    ...['-H', `@${save('headers', '\ufeffX-A: 1\r\n\r\nX-B: 2\r\n')}`, '-H', 'Date:'],
  ]);
  assert.deepEqual(JSON.parse(stdout), [
    'GET',
    '/zipped?a=1&b=2&c=%C3%A9+%26%3D&d=%23%0A',
    { 'accept-encoding': 'gzip, deflate, br', authorization: 'Basic a2V5Og==', 'x-a': '1', 'x-b': '2' },
  ]);
});

test('pieces of JSON are joined, and Host selects the origin', async () => {
  assert.equal((await echoed(['--json', '{"a":', '--json', '1}']))[2], '{"a":1}');
  assert.match((await fetch('/', ['-i', '-H', 'Host: other.test'])).stdout, /^HTTP\/1\.1 403/);
});

test('any status is a success unless --fail is given, and redirects are followed only with -L', async () => {
  const moved = await fetch('/moved', ['-i']);
  assert.deepEqual([moved.status, moved.stdout], [0, `HTTP/1.1 302 Found\r\ndate: ${DATE}\r\nlocation: /\r\n\r\n`]);
  assert.equal((await fetch('/moved', ['-IL'])).stdout, `${moved.stdout}HTTP/1.1 200 OK\r\ndate: ${DATE}\r\n\r\n`);
  const piped = await fetch('/again', ['-L', '-H', 'Content-Type:', '-d', '@-'], { input: 'piped' });
  assert.equal(piped.stdout, '["POST",{"content-length":"5"},"piped"]');
  const failed = await fetch('/missing', ['-f']);
  assert.deepEqual(
    [failed.status, failed.stdout, failed.stderr],
    [22, '', 'hpkit: error: the response has status 404\n'],
  );
});

test('a large file streams both ways, and a cut response leaves no file', async () => {
  const data = randomBytes(9 << 20);
  const [input, output] = [save('large', data), join(folder, 'output')];
  assert.match((await fetch('/echo', ['-d', `@${input}`])).stderr, /more than 8388608 bytes\nhpkit: hint: .*--chunked/);
  assert.match((await fetch('/large')).stderr, /warning: the response is too large.*--chunked/);
  const cut = await fetch('/cut', ['--chunked', '-o', output]);
  assert.match(cut.stderr, /the response was cut short/);
  assert.deepEqual([cut.status, existsSync(output)], [1, false]);
  assert.equal((await fetch('/echo', ['--chunked', '-i', '-d', `@${input}`, '-o', output])).stderr, '');
  const head = Buffer.from(`HTTP/1.1 200 OK\r\ndate: ${DATE}\r\nx-length: ${data.length}\r\n\r\n`);
  assert.ok(readFileSync(output).equals(Buffer.concat([head, data])));
});

test('a slip is reported with a hint before anything is sent', async () => {
  const before = requests;
  const slips = [
    [['-H', 'X-A: secret\r\nX-B: 1'], 2, /header 1 has an invalid field value/],
    [['-X', 'GET', '-d', 'x'], 2, /cannot have data/],
    [['-o', join(folder, 'gateway.keys')], 2, /same file as --keys/],
    [['-o', join(folder, 'none', 'output')], 1, /cannot write/],
    [['--keys', save('page.keys', '<html>')], 1, /web page.*\nhpkit: hint: save them with/],
    [
      ['--keys', save('old.keys', encodeKeyConfigs([newKey().config]))],
      1,
      /does not accept the key.*\nhpkit: hint: .*old\.keys again/,
    ],
  ];
  for (const [args, status, message] of slips) {
    const result = await fetch('/', args);
    assert.match(result.stderr, message);
    assert.deepEqual([result.status, result.stderr.includes('secret')], [status, false]);
  }
  assert.equal(requests, before);
});

test('the hint for a refusal has a remedy for each cause that the message names', async (t) => {
  const front = await startOrigin(
    ({ url }, response) => response.writeHead(Number(url.slice(1)), url === '/429' ? { 'retry-after': '7' } : {}).end(),
    (listener) => createServer({ cert: certificates.cert, key: certificates.key }, listener),
  );
  t.after(front.close);
  for (const [status, args, expected] of [
    [401, [], /status 401 .*credentials, or the key.*\nhpkit: hint: check .*credentials.*; if the gateway has changed/],
    [400, ['--chunked'], /status 400 .*chunked.*\nhpkit: hint: try without --chunked; if the gateway has changed/],
    [415, ['--chunked'], /status 415 .*chunked.*\nhpkit: hint: try without --chunked\n/],
    [429, [], /status 429\nhpkit: hint: try again in 7 s\n/],
  ]) {
    const flags = [...pinned.slice(2), '--relay', `https://127.0.0.1:${front.port}/${status}`, ...args];
    assert.match((await runCli(['ohttp', 'fetch', 'https://api.test/', ...flags])).stderr, expected);
  }
});

test("a terminal obeys nothing in a response's fields or body, and is shown no binary one", async () => {
  const onTerminal = (path) => {
    const command = [process.execPath, executable, 'ohttp', 'fetch', `https://api.test${path}`, '-i', ...pinned]
      .map((word) => `'${word}'`)
      .join(' ');
    return promisify(execFile)('script', ['-qc', command, '/dev/null']).then(({ stdout }) => stdout);
  };
  assert.match(await onTerminal('/escapes'), /x-a: \\u009b2J[\s\S]*a\\u001b\[2Jb/);
  assert.match(await onTerminal('/binary'), /the output is binary/);
  assert.equal((await fetch('/escapes')).stdout, 'a\x1b[2Jb\n', 'a pipe gets the bytes unchanged');
});

test('the demo shows what each server saw, and the commands that it prints work', async () => {
  const once = await runCli(['ohttp', 'demo', '--once']);
  assert.equal(once.status, 0, once.stderr);
  assert.match(once.stdout, /The relay saw +127\.0\.0\.1:\d+ \(you\) +\d+ sealed bytes/);
  assert.match(once.stdout, /The gateway saw +127\.0\.0\.1:\d+ \(the relay\) +GET api\.example\/hello +status 200/);
  assert.match(once.stdout, /The origin saw +127\.0\.0\.1:\d+ \(the gateway\) +GET \/hello/);

  const demo = startCli(['ohttp', 'demo']);
  await demo.waitFor(/Serving until/);
  const commands = [...demo.output('stdout').matchAll(/^ +hpkit (.*)/gm)].map(([, words]) => runCli(words.split(' ')));
  const [report, events] = await Promise.all(commands);
  assert.match(report.stdout, /^HTTP\/1\.1 200 OK[\s\S]*"body": "hello"/);
  assert.match(events.stdout, /event 5 of 5/);
  assert.equal((await demo.stop('SIGINT')).status, 0);
});
