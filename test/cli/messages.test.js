import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_128_GCM, DHKEM_P256, HKDF_SHA512, Suite } from 'hpkit';
import { toPem, toRaw } from 'hpkit/keys';
import { openStream, sealStream } from 'hpkit/stream';
import { pattern, through } from '../stream/support.js';
import { fromHex, toHex, utf8 } from '../support/bytes.js';
import { failed, jwk, key, succeeded, suite, workspace } from './support.js';

const message = utf8('attack at dawn');
const sender = suite.kem.generateKey();
const psk = { id: 'ours', key: pattern(32) };
const wrap = (text) => text.replace(/.{21}/g, '$&\r\n');
const utf16 = (text) => Buffer.from(`\uFEFF${text}\r\n`, 'utf16le');

test('seal and open pass bytes from standard input to standard output', async () => {
  const here = workspace();
  const { bytes } = succeeded(await here.run('seal --to public', { input: pattern(3_000_000) }));
  assert.deepEqual(suite.open(key, bytes), pattern(3_000_000));
  assert.deepEqual(succeeded(await here.run('open --key key -o - -', { input: bytes })).bytes, pattern(3_000_000));
});

test('every option reaches the cipher, in both directions', async () => {
  const here = workspace({
    sender: jwk(sender),
    'sender.pub': jwk(sender.publicKey),
    psk: utf16(wrap(toHex(psk.key))),
    raw: psk.key,
  });
  const other = new Suite(suite.kem, HKDF_SHA512, AES_128_GCM);
  const agreed = { info: '-V', aad: fromHex('00ff'), psk };
  const flags = '--kdf sha512 --aead aes128gcm --aad-hex 00ff';

  const sealing = `seal -r public --from sender ${flags} --info -V --psk psk --psk-id ours`;
  const { bytes } = succeeded(await here.run(sealing, { input: message }));
  assert.deepEqual(other.open(key, bytes, { ...agreed, senderKey: sender.publicKey }), message);

  const opening = `open -i key --from sender.pub ${flags} --info-hex 2d56 --psk raw --psk-encoding binary --psk-id-hex 6f757273`;
  const input = other.seal(key.publicKey, message, { ...agreed, senderKey: sender }).toBytes();
  assert.deepEqual(succeeded(await here.run(opening, { input })).bytes, message);
});

test('enc and the ciphertext can travel apart, as text that Windows has saved', async () => {
  const here = workspace();
  const { stdout } = succeeded(await here.run('seal --to public --encoding base64 --enc-out enc', { input: message }));
  assert.match(stdout, /^[\w+/]{40}\n$/);
  const [enc, ciphertext] = [here.text('enc'), stdout].map((text) => Buffer.from(text, 'base64'));
  assert.deepEqual(suite.open(key, { enc, ciphertext }), message);

  const there = workspace({ enc: `\uFEFF${wrap(toHex(enc))}`, body: utf16(wrap(toHex(ciphertext).toUpperCase())) });
  assert.deepEqual(succeeded(await there.run('open --key key --encoding hex --enc enc body')).bytes, message);
  failed(await there.run('open --key key --enc enc body'), 1, /enc of X25519 has 32\n.*--encoding hex/);
});

test('--stream writes and reads the format of hpkit/stream', async () => {
  const plaintext = pattern(3 * 2 ** 20 + 5);
  const sealed = await through(sealStream(suite, key.publicKey, { info: 'x' }), plaintext);
  const here = workspace({ plaintext, sealed });
  succeeded(await here.run('seal --to public --stream --info x -o out plaintext'));
  assert.deepEqual(await through(openStream(suite, key, { info: 'x' }), here.read('out')), plaintext);
  assert.deepEqual(succeeded(await here.run('open --key key --stream --info x sealed')).bytes, plaintext);
});

test('--stream works with text and a separate enc', async () => {
  const here = workspace();
  const flags = '--stream --encoding base64';
  const { bytes } = succeeded(await here.run(`seal --to public ${flags} --enc-out enc`, { input: pattern(200_000) }));
  assert.deepEqual(
    succeeded(await here.run(`open --key key ${flags} --enc enc`, { input: bytes })).bytes,
    pattern(200_000),
  );
});

test('a bare key takes its KEM and form from the flags', async () => {
  const nist = DHKEM_P256.generateKey();
  const here = workspace({ bare: toRaw(nist.publicKey, 'raw') });
  const { bytes } = succeeded(await here.run('seal --to bare --kem p256 --key-form raw', { input: '' }));
  assert.equal(new Suite(DHKEM_P256, suite.kdf, suite.aead).open(nist, bytes).length, 0);
});

test('a slip is an error, and never a weaker mode or a lost recipient', async () => {
  const here = workspace({ short: 'abcd', binary: pattern(32) });
  const seal = (...flags) => here.run(['seal', '--to', 'public', ...flags], { input: message });
  failed(await seal('--from', ''), 2, /file name of --from is empty/);
  failed(await seal('--psk-id', 'ours'), 2, /go together/);
  failed(await seal('--to', 'key'), 2, /--to can be given only once/);
  failed(await seal('--stream', '--aad', 'x'), 2, /--info/);
  failed(await seal('--info', 'caf\uFFFD'), 2, /--info-hex/);
  failed(await seal('--psk', '-', '--psk-id', 'x'), 2, /--psk and the input cannot both be standard input/);
  failed(await seal('--psk', 'short', '--psk-id', 'x'), 1, /at least 32 bytes, and short has 2/);
  failed(await seal('--psk', 'binary', '--psk-id', 'x'), 1, /not valid hex\n.*--psk-encoding binary/);
});

test('a secret given in place of its file is not repeated', async () => {
  const secret = toHex(key.toBytes());
  const { stderr } = failed(await workspace().run(['open', '--key', secret]), 1, /keys come from files/);
  assert.ok(!stderr.includes(secret.slice(0, 8)));
});

test('a public key can be typed in place of its file, and a file of that name wins', async () => {
  const [hex, base64] = ['hex', 'base64'].map(
    (encoding) => `${encoding}:${Buffer.from(key.publicKey.toBytes()).toString(encoding)}`,
  );
  const here = workspace({ [`hex:${toHex(sender.publicKey.toBytes())}`]: jwk(key) });
  for (const to of [toPem(key.publicKey), hex, base64, `hex:${toHex(sender.publicKey.toBytes())}`]) {
    const { bytes } = succeeded(await here.run(['seal', '--kem', 'x25519', '--to', to], { input: message }));
    assert.deepEqual(suite.open(key, bytes), message);
  }
  const input = suite.seal(key.publicKey, message, { senderKey: sender }).toBytes();
  assert.deepEqual(
    succeeded(await here.run(['open', '-i', 'key', '--from', jwk(sender.publicKey)], { input })).bytes,
    message,
  );
  failed(await here.run(['seal', '--to', ...toPem(key.publicKey).trim().split(/\s/)]), 2, /put double quotes/);
  failed(await here.run(['seal', '--kem', 'x25519', '--to', hex.slice(4)]), 1, /no such file.*\n.*hex: or base64:/);
  failed(await here.run(['seal', '--kem', 'x25519', '--to', `hex:${base64.slice(7)}`]), 2, /not valid hex/);
});

test('typed bytes are decoded once, even if they are all printable', async () => {
  const sealing = `seal --kem x25519 --to hex:${'42'.repeat(32)}`;
  assert.equal(succeeded(await workspace().run(sealing, { input: '' })).bytes.length, 48);
});

test('a private key that is typed is refused, and not repeated', async () => {
  const scalar = `hex:${toHex(DHKEM_P256.generateKey().toBytes())}`;
  const here = workspace();
  for (const words of [[jwk(key)], [toPem(key)], [scalar, '--kem', 'p256']]) {
    const { stderr } = failed(await here.run(['seal', '--to', ...words]), 2, /--to is a private key/);
    assert.doesNotMatch(stderr, /[\w+/-]{20}/);
  }
  assert.doesNotMatch(failed(await here.run(['pubkey', toPem(key)]), 2, /unknown option/).stderr, /[\w+/-]{20}/);
});
