import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_256_GCM, DHKEM_P256, HKDF_SHA512, Suite } from 'hpkit';
import { encodeConfigs, openQuery, parseConfigs, sealQuery } from 'hpkit/odoh';
import { readRelayUrl, readTargetUrl } from '../../dist/odoh/endpoints.js';
import { concat, fromHex, utf8 } from '../support/bytes.js';
import { queryFor } from '../support/dns.js';
import { httpResponse, newKey, World } from '../support/odoh-world.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const key = newKey();

/** The value, or `undefined` after an error with one of these codes. */
function unless(codes, attempt) {
  try {
    return attempt();
  } catch (error) {
    assert.ok(codes.includes(error.code), error);
  }
}

const textOf = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 12 });

test('bytes are configs or are refused', async () => {
  const { config } = newKey(new Suite(DHKEM_P256, HKDF_SHA512, AES_256_GCM));
  await forAll([fc.oneof(mutationsOf([encodeConfigs([key.config, config])]), bytesOf(0, 16))], 1500, (bytes) => {
    const configs = unless(['INVALID_CONFIGS', 'NO_USABLE_CONFIG'], () => parseConfigs(bytes));
    if (configs) assert.ok(encodeConfigs(configs).length <= bytes.length);
  });
  const longestList = concat(fromHex('fffc'), new Uint8Array(0xfffc));
  assert.throws(() => parseConfigs(longestList), { message: 'no config can be used: unknown version 0x0000' });
});

test('no changed query or response opens', async () => {
  const sent = sealQuery(key.config, utf8('q'), { padding: 0 });
  const response = openQuery(key, sent.message).sealResponse(utf8('r'), { padding: 0 });
  for (const [sample, open] of [
    [sent.message, (bytes) => openQuery(key, bytes)],
    [response, (bytes) => sent.openResponse(bytes)],
  ]) {
    await forAll([mutationsOf([sample])], 1000, (bytes) => {
      if (unless(['INVALID_MESSAGE', 'UNKNOWN_KEY'], () => open(bytes))) assert.deepEqual(bytes, sample);
    });
  }
});

test("no template or target moves a query off the relay's host", () => {
  const template = textOf(
    '{',
    '}',
    '{?',
    '{/',
    '{+',
    '{.',
    '{&',
    'targethost',
    'targetpath',
    ',',
    '{targethost}',
    '{+targetpath}',
    '/',
    '?',
    '#',
    '\\',
    '%',
  );
  const path = textOf('/', '@', '?', '&', '#', '\\', '%', '..', ' ', '\r\n', 'ü', '\ud800', '{?dns}');
  return forAll([template, path], 3000, (suffix, targetPath) => {
    const url = unless(['INVALID_ARGUMENT'], () =>
      readRelayUrl(`https://relay.test/${suffix}`, readTargetUrl(`https://target.test/${targetPath}`)),
    );
    if (url) assert.equal(url.origin, 'https://relay.test');
  });
});

test('any status, headers and body give an error of our own, in printable text', (t) => {
  const world = new World();
  const client = world.client(t, { configs: [key.config] });
  const proxyStatus = fc.option(textOf('r', ';', ' ', '"', '\\', 'error=', 'dns_error', ',', '\x1b'), {
    nil: undefined,
  });
  const contentType = fc.constantFrom('text/plain', 'application/oblivious-dns-message', undefined);
  return forAll(
    [fc.constantFrom(200, 204, 302, 401, 502), proxyStatus, contentType, bytesOf(0, 300)],
    300,
    (status, header, type, body) => {
      world.onPost = () => httpResponse(status, { 'proxy-status': header, 'content-type': type }, body);
      return assert.rejects(client.query(queryFor().bytes), { name: 'OdohError', message: /^[ -~]+$/ });
    },
  );
});
