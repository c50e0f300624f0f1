import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BHttpDecoder, BHttpEncoder } from 'bhttp-js';
import {
  decodeBinaryRequest,
  decodeBinaryResponse,
  encodeBinaryRequest,
  encodeBinaryResponse,
  fromRequest,
  fromResponse,
  toRequest,
  toResponse,
} from 'hpkit/ohttp';
import { varint } from '../../dist/ohttp/wire.js';
import { concat, fromHex, toHex, utf8 } from '../support/bytes.js';
import { get, text } from './support.js';

const FRAMINGS = ['known-length', 'indeterminate-length'];
const INVALID = { name: 'OhttpError', code: 'INVALID_MESSAGE' };
const TOO_LARGE = { name: 'OhttpError', code: 'TOO_LARGE' };

const RESPONSE = {
  informational: [{ status: 103, headers: [['link', '</a>']] }],
  status: 200,
  headers: [
    ['set-cookie', 'a=1'],
    ['x-bytes', '\x80\xff'],
    ['set-cookie', 'b=2'],
    ['empty', ''],
  ],
  content: utf8('hello'),
  trailers: [['digest', 'x']],
};

/** Written by hand, since the encoder refuses what these tests need. */
const prefixed = (...texts) => concat(...texts.flatMap((each) => [varint(each.length), Buffer.from(each, 'latin1')]));
const withFields = (headers, trailers = []) =>
  concat(fromHex('0340c8'), prefixed(...headers.flat(), '', ''), prefixed(...trailers.flat(), ''));
const withControlData = (...parts) => concat(fromHex('00'), prefixed(...parts));

test('a message keeps its repeated fields, informational responses and trailers in both framings', () => {
  for (const framing of FRAMINGS)
    assert.deepEqual(decodeBinaryResponse(encodeBinaryResponse(RESPONSE, { framing })), RESPONSE);
});

test('integers take each of their four forms, and need not take the shortest', () => {
  const values = [63, 64, 16383, 16384, 2 ** 30 - 1, 2 ** 30, 2 ** 40 + 1];
  const encoded = ['3f', '4040', '7fff', '80004000', 'bfffffff', 'c000000040000000', 'c000010000000001'];
  assert.deepEqual(
    values.map((value) => toHex(varint(value))),
    encoded,
  );
  const response = decodeBinaryResponse(fromHex('4001c0000000000000c880000000400161'));
  assert.deepEqual([response.status, text(response.content)], [200, 'a']);
});

test('a message may end before an empty section, and nowhere else', () => {
  const message = { ...RESPONSE, informational: [] };
  for (const framing of FRAMINGS) {
    const lengthWithout = (sections) =>
      encodeBinaryResponse({ ...message, ...sections }, { framing, truncate: true }).length;
    const ends = [{ headers: [], content: '', trailers: [] }, { content: '', trailers: [] }, { trailers: [] }, {}].map(
      lengthWithout,
    );
    const bytes = encodeBinaryResponse(message, { framing });
    for (let length = 0; length <= bytes.length; length++) {
      const decode = () => decodeBinaryResponse(bytes.subarray(0, length));
      if (ends.includes(length)) assert.equal(decode().status, 200);
      else assert.throws(decode, INVALID, `${framing}, ${length} bytes`);
    }
  }
  assert.throws(() => decodeBinaryResponse(fromHex('01406700')), INVALID, 'an informational response alone');
});

test('padding fills a block with zeros, and random padding is read too', () => {
  const padded = encodeBinaryResponse(RESPONSE, { padding: 256 });
  const { length } = encodeBinaryResponse(RESPONSE);
  assert.deepEqual(padded.subarray(length), new Uint8Array(256 - length));
  assert.deepEqual(decodeBinaryResponse(padded), RESPONSE);
  assert.deepEqual(decodeBinaryResponse(padded.fill(0xa5, length)), RESPONSE);
});

test('an invalid framing indicator or status is refused', () => {
  for (const hex of ['0040c8', '0240c8', '0440c8', '0540c8', '014063', '014258', '0100']) {
    assert.throws(() => decodeBinaryResponse(fromHex(hex)), INVALID, hex);
  }
  assert.throws(() => decodeBinaryRequest(fromHex('0140c8')), INVALID);
});

test('a field that HTTP/2 would call malformed is refused, when it is read and when it is written', () => {
  const fields = [
    ...['a\r\nb: c', 'a\nb', 'a\0', ' a', 'a\t'].map((value) => [['name', value]]),
    ...['a b', 'a:', 'é', '\r', ':', ':status', ':PATH'].map((name) => [[name, 'x']]),
    [
      ['a', '1'],
      [':protocol', 'late'],
    ],
  ];
  for (const headers of fields) {
    assert.throws(() => decodeBinaryResponse(withFields(headers)), INVALID, JSON.stringify(headers));
    assert.throws(() => encodeBinaryResponse({ status: 200, headers }), { code: 'INVALID_ARGUMENT' });
  }
  assert.throws(() => encodeBinaryResponse({ status: 200, headers: { a: '€' } }), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => decodeBinaryResponse(fromHex('0140c8020000')), INVALID, 'an empty name');
  assert.throws(() => decodeBinaryResponse(fromHex('0140c803016102626300')), INVALID, 'a field past its section');
});

test('pseudo-fields of extensions may come first, but not in trailers; fields about connections are valid', () => {
  const headers = [
    [':protocol', 'x'],
    ['connection', 'close'],
  ];
  assert.deepEqual(decodeBinaryResponse(withFields(headers)).headers, headers);
  assert.deepEqual(decodeBinaryResponse(withFields([['X-Case', 'Kept']])).headers, [['x-case', 'Kept']]);
  assert.throws(() => decodeBinaryResponse(withFields([], [[':protocol', 'x']])), INVALID);
});

test('control data follows the rules of HTTP/2', () => {
  const invalid = [
    ['', 'https', 'a', '/'],
    ['GET / HTTP/1.1\r\n', 'https', 'a', '/'],
    ['GET', '', 'a', '/'],
    ...['user@a', 'a/b', 'a b', 'a#', 'a\\b'].map((authority) => ['GET', 'https', authority, '/']),
    ...['', '*', '@evil.test/', 'https://evil.test/', '/a b', '/a\r\n', '/#a'].map((path) => [
      'GET',
      'https',
      'a',
      path,
    ]),
  ];
  for (const parts of invalid)
    assert.throws(() => decodeBinaryRequest(withControlData(...parts)), INVALID, parts.join(' '));
  assert.equal(decodeBinaryRequest(withControlData('OPTIONS', 'https', 'a', '*')).path, '*');
  assert.equal(decodeBinaryRequest(withControlData('CONNECT', '', 'a:443', '')).authority, 'a:443');
});

test('a length past a limit is refused before its bytes have come', () => {
  assert.throws(() => decodeBinaryResponse(concat(fromHex('0140c8'), varint(65_536))), TOO_LARGE);
  assert.throws(() => decodeBinaryResponse(concat(fromHex('0340c80161'), varint(2 ** 50))), TOO_LARGE);
  assert.throws(() => decodeBinaryResponse(concat(fromHex('0140c80000'), varint(2 ** 20))), TOO_LARGE);
  assert.throws(() => decodeBinaryRequest(concat(fromHex('00'), varint(2 ** 20))), TOO_LARGE);
  assert.throws(() => decodeBinaryResponse(concat(fromHex('0140c800'), varint(2 ** 50))), INVALID);

  const repeat = (count, item) => Array.from({ length: count }, () => item);
  const roundTrip = (more) => decodeBinaryResponse(encodeBinaryResponse({ status: 200, ...more }));
  assert.equal(roundTrip({ headers: repeat(512, ['a', 'b']) }).headers.length, 512);
  assert.throws(() => roundTrip({ headers: repeat(513, ['a', 'b']) }), TOO_LARGE);
  assert.equal(roundTrip({ informational: repeat(16, { status: 102 }) }).informational.length, 16);
  assert.throws(() => roundTrip({ informational: repeat(17, { status: 102 }) }), TOO_LARGE);
  const large = { a: 'x'.repeat(65_000) };
  assert.equal(
    roundTrip({ headers: large, content: new Uint8Array(100_000), trailers: large }).content.length,
    100_000,
  );
});

test('a slip in a message or an option is refused', () => {
  const slips = [
    () => encodeBinaryRequest(get({ body: 'x' })),
    () => encodeBinaryRequest(get({ headers: 'a: b' })),
    () => encodeBinaryRequest(get({ headers: ['a', 'b'] })),
    () => encodeBinaryRequest(get({ headers: Promise.resolve({}) })),
    () => encodeBinaryRequest(get(), { framing: 'chunked' }),
    () => encodeBinaryRequest(get(), { padding: -1 }),
    () => encodeBinaryResponse({ status: 103 }),
    () => encodeBinaryResponse({ status: 200, informational: [{ status: 200 }] }),
    () => decodeBinaryRequest('00'),
  ];
  for (const slip of slips) assert.throws(slip, { name: 'HpkeError', code: 'INVALID_ARGUMENT' }, String(slip));
});

test('a Request takes its host from the host field, joins cookies, and loses fields about connections', async () => {
  const headers = [
    ['host', 'api.test:8443'],
    ['cookie', 'a=1'],
    ['connection', 'x-hop'],
    ['x-hop', '1'],
    ['cookie', 'b=2'],
  ];
  const request = toRequest(get({ method: 'PUT', authority: '', path: '//caf\xc3\xa9?q', headers, content: 'body' }));
  assert.equal(request.url, 'https://api.test:8443//caf%C3%A9?q');
  assert.deepEqual(await fromRequest(request), {
    ...get({ method: 'PUT', authority: 'api.test:8443', path: '//caf%C3%A9?q' }),
    headers: [['cookie', 'a=1; b=2']],
    content: utf8('body'),
    trailers: [],
  });
  const unfit = [
    { content: 'x' },
    { method: 'TRACE' },
    { scheme: 'file' },
    { authority: '' },
    { authority: '', headers: { host: 'a@b' } },
  ];
  for (const more of unfit) assert.throws(() => toRequest(get(more)), INVALID, JSON.stringify(more));
});

test('a Response keeps each set-cookie, and has no body with status 204', async () => {
  const { status, headers, content } = await fromResponse(toResponse(RESPONSE));
  assert.deepEqual(
    { status, headers: headers.sort(), content },
    { status: 200, headers: [...RESPONSE.headers].sort(), content: RESPONSE.content },
  );
  assert.equal(toResponse({ status: 204, content: 'x' }).body, null);
});

test('bhttp-js reads what hpkit writes, and hpkit reads what it writes', async () => {
  const init = { method: 'POST', headers: { 'content-type': 'text/plain', 'x-a': 'b' }, body: 'x'.repeat(20_000) };
  const request = () => new Request('https://api.test/path', init);
  const response = () => new Response(init.body, { status: 201, headers: init.headers });
  const [ourRequest, ourResponse] = [await fromRequest(request()), await fromResponse(response())];

  assert.deepEqual(decodeBinaryRequest(await new BHttpEncoder().encodeRequest(request())), ourRequest);
  assert.deepEqual(decodeBinaryResponse(await new BHttpEncoder().encodeResponse(response())), ourResponse);
  for (const framing of FRAMINGS) {
    const options = { framing, padding: 1024 };
    assert.deepEqual(
      await fromRequest(new BHttpDecoder().decodeRequest(encodeBinaryRequest(ourRequest, options))),
      ourRequest,
    );
    assert.deepEqual(
      await fromResponse(new BHttpDecoder().decodeResponse(encodeBinaryResponse(ourResponse, options))),
      ourResponse,
    );
  }
});
