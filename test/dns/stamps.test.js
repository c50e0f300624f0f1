import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseStamp } from '../../dist/dns/stamps.js';
import { properties, stamp } from '../support/stamps.js';

const NOTHING = { dnssec: false, noLogs: false, noFilter: false, certificateHashes: [], bootstrap: [] };
const hash = (byte) => new Uint8Array(32).fill(byte);

test("the draft's first worked example parses", () => {
  assert.deepEqual(parseStamp('sdns://AAEAAAAAAAAACjE5Mi4wLjIuNTM'), {
    ...NOTHING,
    protocol: 'dns',
    dnssec: true,
    address: '192.0.2.53',
  });
});

test('each protocol has its fields', () => {
  const hashes = [0xa0, ...hash(1), 0x20, ...hash(2)];
  const bootstrap = [0x89, ...Buffer.from('192.0.2.9'), 5, ...Buffer.from('[::1]')];
  for (const [text, fields] of [
    [
      stamp([5], properties(0xff), 'bücher.example:8443', '/q'),
      { protocol: 'odoh-target', host: 'bücher.example:8443', path: '/q', dnssec: true, noLogs: true, noFilter: true },
    ],
    [
      stamp([0x85], properties(2), '[2001:db8::1]:443', hashes, 'relay.example', '/proxy', bootstrap),
      {
        protocol: 'odoh-relay',
        noLogs: true,
        address: '[2001:db8::1]:443',
        certificateHashes: [hash(1), hash(2)],
        host: 'relay.example',
        path: '/proxy',
        bootstrap: ['192.0.2.9', '[::1]'],
      },
    ],
    [stamp([3], properties(), ':853', '', 'dot.example'), { protocol: 'dot', address: ':853', host: 'dot.example' }],
    [
      stamp([1], properties(), '192.0.2.1', [32, ...hash(3)], '2.dnscrypt-cert.example'),
      { protocol: 'dnscrypt', address: '192.0.2.1', publicKey: hash(3), providerName: '2.dnscrypt-cert.example' },
    ],
    [stamp([0x81], '192.0.2.1:443'), { protocol: 'dnscrypt-relay', address: '192.0.2.1:443' }],
  ]) {
    assert.deepEqual(parseStamp(` ${text}\r\n`), { ...NOTHING, ...fields });
  }
});

test('a bad stamp is refused with the reason', () => {
  const target = (host, path = '/q', ...rest) => stamp([5], properties(), host, path, ...rest);
  for (const [text, message] of [
    ['https://t.example', /does not start/],
    ['sdns://', /cut short/],
    ['sdns://a+b/', /base64url/],
    [`sdns://${'A'.repeat(1e6)}`, /longer than/],
    [stamp([9]), /unknown protocol 9/],
    [stamp([5], properties(), [9, 0x61]), /cut short/],
    [target('t.example', '/q', [0]), /after its last field/],
    [target('t.example', 'q'), /path/],
    [target('t.example', '/\x1b[2J'), /path/],
    ...['', 'a@t.example', 't.example/x', 't.example:0', 't.example:65536', [1, 0xff]].map((host) => [
      target(host),
      /host name/,
    ]),
    [stamp([0x85], properties(), 'name.example', '', 'r.example', '/p'), /address/],
    [stamp([0x85], properties(), '', 'short', 'r.example', '/p'), /must be 32 bytes, got 5/],
    [stamp([0], properties(), ''), /address/],
  ]) {
    assert.throws(() => parseStamp(text), { code: 'INVALID_ARGUMENT', message });
  }
});
