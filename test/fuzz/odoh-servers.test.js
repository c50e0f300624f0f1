import assert from 'node:assert/strict';
import test from 'node:test';
import { OdohRelay, OdohTarget, sealQuery } from 'hpkit/odoh';
import { readQuery } from '../../dist/dns/message.js';
import { buildResponse } from '../../dist/dns/responses.js';
import { accepts, httpRequest } from '../../dist/http/messages.js';
import { normalizeHost } from '../../dist/http/urls.js';
import { FrameReader, frame } from '../../dist/net/dns/framing.js';
import { formatEndpoint, parseEndpoint } from '../../dist/net/endpoint.js';
import { targetUrl } from '../../dist/odoh/allow-list.js';
import { concat } from '../support/bytes.js';
import { parsed, queryFor, record } from '../support/dns.js';
import { httpResponse, newKey, ODOH_TYPE } from '../support/odoh-world.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const ODOH = ODOH_TYPE['content-type'];
const DOH = 'application/dns-message';
const key = newKey();
const dns = queryFor().bytes;
const resolve = (bytes) => buildResponse(readQuery(bytes), { answers: [record('A', '192.0.2.1')] });
const joined = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(''));
const near = (...texts) =>
  fc.oneof(
    fc.constantFrom(...texts),
    mutationsOf(texts.map((text) => Buffer.from(text))).map((bytes) => Buffer.from(bytes).toString('latin1')),
  );
const handle = (service, method, path, headers, body) =>
  service.handle({ ...httpRequest(method, path, (name) => headers[name]), body });

test('a target gives any request an answer or a 4xx', () => {
  const target = new OdohTarget({
    keys: [key],
    resolve,
    onEvent: ({ type, error }) => type === 'error' && errors.push(error),
  });
  const errors = [];
  const bodies = fc.oneof(
    mutationsOf([dns, sealQuery(key.config, dns).message]),
    mutationsOf([dns])
      .filter(({ length }) => length > 0)
      .map((bytes) => sealQuery(key.config, bytes).message),
  );
  const paths = fc.oneof(fc.constant('/dns-query'), near(`/dns-query?dns=${Buffer.from(dns).toString('base64url')}`));
  const headers = fc.record(
    { 'content-type': near(ODOH, DOH), accept: near('*/*', `${ODOH};q=0.5, ${DOH}`) },
    { requiredKeys: [] },
  );
  return forAll([fc.constantFrom('POST', 'POST', 'GET'), paths, headers, bodies], 1000, async (...request) => {
    assert.match(`${(await handle(target, ...request)).status}`, /^(200|4\d\d)$/);
    assert.deepEqual(errors, []);
  });
});

test('whatever a resolver returns, the client gets a well-formed response', () =>
  forAll([mutationsOf([resolve(dns)])], 200, async (reply) => {
    const query = sealQuery(key.config, dns);
    const { body } = await handle(
      new OdohTarget({ keys: [key], resolve: () => reply }),
      'POST',
      '/dns-query',
      ODOH_TYPE,
      query.message,
    );
    assert.ok(parsed(query.openResponse(body)).isResponse);
  }));

test('no path and query lead a relay away from its allow list', () => {
  const send = async ({ url }) => httpResponse(200, ODOH_TYPE, url.href);
  const relay = new OdohRelay({ allow: ['target.test'], transport: { send } });
  const noise = joined(
    '/',
    '\\',
    '@',
    '.',
    '..',
    ':',
    ':443',
    '?',
    '%23',
    '%2f',
    '%0a',
    '%250a',
    '%',
    '&',
    '+',
    'other.test',
    '[',
    'é',
  );
  const paths = fc.oneof(
    near('/proxy?targethost=target.test&targetpath=%2Fdns-query'),
    noise.map((text) => `/proxy?targethost=target.test&targetpath=${text}`),
    noise.map((text) => `/proxy?targethost=target.test${text}&targetpath=/`),
  );
  return forAll([paths], 2000, async (path) => {
    const { status, body } = await handle(relay, 'POST', path, ODOH_TYPE, dns);
    if (status === 200) assert.match(Buffer.from(body).toString(), /^https:\/\/target\.test\/(?!\/)[!-"$-[\]-~]*$/);
    else assert.match(`${status}`, /^40[034]$/);
  });
});

test('an endpoint is refused, or reads back the same', () =>
  forAll([near('127.0.0.1:53', '[::1]:53', '::1')], 500, (text) => {
    let endpoint;
    try {
      endpoint = parseEndpoint(text, 53);
    } catch (error) {
      return assert.equal(error.code, 'INVALID_ARGUMENT');
    }
    assert.deepEqual(parseEndpoint(formatEndpoint(endpoint)), endpoint);
  }));

test('TCP messages come out whole wherever the stream is cut', () =>
  forAll([fc.array(bytesOf(0, 300), { maxLength: 5 }), fc.integer({ min: 1, max: 400 })], 200, (messages, size) => {
    const stream = concat(...messages.map(frame));
    const reader = new FrameReader();
    const read = [];
    for (let at = 0; at < stream.length; at += size) read.push(...reader.read(stream.subarray(at, at + size)));
    assert.deepEqual(read, messages);
  }));

test('long runs do not make a pattern backtrack', () => {
  for (const unit of ['a', 'a.', ' ', ';', ',', ';q=0', '%', ':', '[']) {
    const text = `${unit.repeat(100_000)}\0`;
    assert.equal(accepts(text, ODOH), false);
    assert.equal(
      normalizeHost(text) ?? normalizeHost(text.slice(-250)) ?? targetUrl('a', text.slice(-2000)),
      undefined,
    );
    assert.throws(() => parseEndpoint(text), { code: 'INVALID_ARGUMENT' });
  }
});
