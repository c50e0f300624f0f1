import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import test from 'node:test';
import { readCertificates, secureContextOptions } from '../../dist/net/tls-files.js';
import { ca, cert, key } from '../support/odoh-servers.js';
import { bytesOf, fc, forAll, mutationsOf } from '../support/property.js';

const clean = secureContextOptions({ cert: cert + ca, key });
const exported = (options) => createPrivateKey(key).export({ format: 'pem', type: 'pkcs8', ...options });

test('certificates and keys read the same however they were saved', () => {
  const savings = [
    (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`Bag Attributes: caf\xe9\n${text}`, 'latin1'),
    (text) => text.replaceAll('\n', '\n    '),
    (text) => text.replaceAll('\n', ''),
    (text) => text.replaceAll('\n', '\\n'),
  ];
  for (const save of savings) assert.deepEqual(secureContextOptions({ cert: save(cert + ca), key: save(key) }), clean);
  assert.deepEqual(secureContextOptions({ cert: key + cert + ca, key: cert + key }), clean);
  for (const other of [exported({ type: 'sec1' }), exported({ format: 'der' })]) {
    assert.deepEqual(secureContextOptions({ cert: cert + ca, key: other }), clean);
  }
  assert.deepEqual(readCertificates(new X509Certificate(ca).raw, 'ca'), [ca]);
});

test('a wrong file is refused with its cause', () => {
  const encrypted = { cipher: 'aes-128-cbc', passphrase: 'secret' };
  const cases = [
    [{ cert: 'cert.pem' }, /cert must be the contents/],
    [{ cert: '' }, /cert is empty/],
    [{ key: cert }, /key must be the contents/],
    [{ cert: cert + ca.slice(0, 200) }, /cut short/],
    [{ cert: cert + ca.replace(/\n.{64}/, '') }, /certificate 2 of cert is damaged/],
    [{ cert: ca + cert }, /does not belong to the first/],
    [{ key: exported(encrypted) }, /key is encrypted/],
    [{ key: exported({ ...encrypted, type: 'sec1' }) }, /key is encrypted/],
  ];
  for (const [files, message] of cases) {
    assert.throws(() => secureContextOptions({ cert, key, ...files }), { code: 'INVALID_ARGUMENT', message });
  }
});

test('any file gives a value or our own error', () => {
  const files = (pem) => fc.oneof(fc.constant(pem), mutationsOf([Buffer.from(pem)]), bytesOf(0, 50));
  return forAll([files(cert), files(key)], 150, (cert, key) => {
    try {
      secureContextOptions({ cert, key });
    } catch (error) {
      assert.equal(error.code, 'INVALID_ARGUMENT');
    }
  });
});
