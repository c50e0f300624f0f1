import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_256_GCM, DHKEM_P256, HKDF_SHA384, Suite } from 'hpkit';
import { sealStream } from 'hpkit/stream';
import { CHUNK, pattern, through } from '../stream/support.js';
import { concat } from '../support/bytes.js';
import { failed, jwk, key, suite, workspace } from './support.js';

const sealed = suite.seal(key.publicKey, 'attack at dawn').toBytes();
const stream = await through(sealStream(suite, key.publicKey), pattern(5 * CHUNK + 1));
const other = new Suite(suite.kem, HKDF_SHA384, AES_256_GCM).seal(key.publicKey, 'attack at dawn').toBytes();

for (const [name, input, flags, expected] of [
  ['another info', sealed, '--info x', /key, suite \(X25519, .*--info, --aad, sender.*PSK.*--stream, --encoding/],
  [
    'a message shorter than enc',
    sealed.subarray(0, 20),
    '',
    /20 bytes it is shorter than the enc of X25519 \(32\)\n.*--enc/,
  ],
  ['base64 given as binary', Buffer.from(sealed).toString('base64'), '', /use --encoding base64/],
  ['binary given as hex', sealed, '--encoding hex', /not valid hex\n.*--encoding binary/],
  ['hex given as base64', Buffer.from(sealed).toString('hex'), '--encoding base64', /use --encoding hex/],
  [
    "binary that PowerShell's > has saved",
    Buffer.from(`\ufeff\0${Buffer.from(sealed).toString('latin1')}`, 'utf16le'),
    '',
    /saved as UTF-16.*\n.*-o FILE/,
  ],
  ['another suite', other, '', /another suite\n.*--kdf HKDF-SHA384 and with --aead AES-256-GCM/],
  [
    "Tink's prefix",
    concat(Uint8Array.of(1, 9, 9, 9, 9), other),
    '',
    /Tink's five-byte prefix.*\n.*tail -c \+6.*--aead AES-256-GCM/,
  ],
  [
    "what may be Tink's prefix",
    concat(Uint8Array.of(1, 9, 9, 9, 9), sealed),
    '--info x',
    /authentication failed\n.*if Tink sealed it/,
  ],
  ['an age file', 'age-encryption.org/v1\n-> X25519 ', '', /an age file.*\n.*age --decrypt/],
  ['a stream given as a message', stream, '', /it is a stream\n.*with --stream/],
  ['a message given as a stream', sealed, '--stream', /it is not a stream\n.*without --stream/],
  ['a stream cut short', stream.subarray(0, 2 * CHUNK), '--stream', /cut short or damaged after 65536 bytes/],
]) {
  test(`open explains ${name}, and leaves the old output`, async () => {
    const here = workspace({ input, out: 'old' });
    failed(await here.run(`open --key key -o out input ${flags}`.trim()), 1, expected);
    assert.equal(here.text('out'), 'old');
    assert.deepEqual(here.added(), []);
  });
}

test("open explains a header before a NIST curve's enc", async () => {
  const nist = DHKEM_P256.generateKey();
  const message = new Suite(DHKEM_P256, suite.kdf, suite.aead).seal(nist.publicKey, 'x').toBytes();
  const input = concat(Uint8Array.of(1, 0, 0, 0, 7), message);
  failed(await workspace({ key: jwk(nist) }).run('open --key key', { input }), 1, /first byte is 04\n.*header/);
});
