import assert from 'node:assert/strict';
import { chmodSync, closeSync, linkSync, lstatSync, openSync, symlinkSync, truncateSync } from 'node:fs';
import { test } from 'node:test';
import { sealStream } from 'hpkit/stream';
import { CHUNK, pattern, through } from '../stream/support.js';
import { flipBit, utf8 } from '../support/bytes.js';
import { until } from '../support/until.js';
import { failed, jwk, key, succeeded, suite, workspace } from './support.js';

const sealed = suite.seal(key.publicKey, 'attack at dawn').toBytes();
const stream = await through(sealStream(suite, key.publicKey), pattern(40 * CHUNK));

test('plaintext replaces a file through its link, for its owner alone', async () => {
  const here = workspace({ sealed, old: 'old' });
  chmodSync(here.path('old'), 0o644);
  symlinkSync('old', here.path('link'));
  succeeded(await here.run('open --key key -o link sealed'));
  assert.deepEqual([here.text('old'), here.mode('old')], ['attack at dawn', 0o600]);
  assert.ok(lstatSync(here.path('link')).isSymbolicLink());
  assert.deepEqual(here.added(), ['link']);
});

test('an output that is the input or a key is refused, under any name', async () => {
  const here = workspace({ sealed });
  symlinkSync('key', here.path('soft'));
  linkSync(here.path('sealed'), here.path('hard'));
  failed(await here.run('open --key key -o soft sealed'), 2, /the output is the same file as --key/);
  failed(await here.run('open --key key -o hard sealed'), 2, /the output is the same file as the input/);
  failed(await here.run('seal --to public --enc-out public sealed'), 2, /--enc-out is the same file as --to/);
  const [reading, appending] = ['r', 'a'].map((flag) => openSync(here.path('sealed'), flag));
  failed(await here.run('seal --to public', { stdio: [reading, appending, 'pipe'] }), 2, /same file/);
  for (const fd of [reading, appending]) closeSync(fd);
  assert.deepEqual([here.read('sealed'), here.read('key')], [sealed, utf8(jwk(key))]);
});

test('no output replaces a private key, under any name, unless it is a private key too', async () => {
  const precious = jwk(suite.kem.generateKey());
  const here = workspace({ sealed, precious, backup: suite.seal(key.publicKey, jwk(key)).toBytes() });
  symlinkSync('precious', here.path('soft'));
  linkSync(here.path('precious'), here.path('hard'));
  for (const command of [
    'seal --to public -o precious sealed',
    'seal --to public --stream -o out --enc-out soft sealed',
    'pubkey public -o hard',
    'open --key key -o soft sealed',
  ]) {
    failed(await here.run(command), 1, /holds a private key.*\n.*remove it first/);
  }
  assert.deepEqual([here.text('precious'), here.text('hard'), here.added()], [precious, precious, ['hard', 'soft']]);
  succeeded(await here.run('open --key key -o precious backup'));
  assert.equal(here.text('precious'), jwk(key));
});

test('a closed pipe ends a stream quietly', async () => {
  const { child, exited } = workspace({ stream }).start('open --key key --stream stream');
  child.stdout.once('data', () => child.stdout.destroy());
  succeeded(await exited);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  test(`${signal} leaves the old file whole and no partial one`, async () => {
    const here = workspace({ out: 'old' });
    const { child, stop } = here.start('open --key key --stream -o out');
    child.stdin.write(stream.subarray(0, 3 * CHUNK));
    const draft = await until(() => here.added().find((name) => here.read(name).length > 0));
    assert.equal(here.mode(draft), 0o600);
    const result = await stop(signal);
    assert.deepEqual([result.signal, result.stderr, here.text('out'), here.added()], [signal, '', 'old', []]);
  });
}

test('a damaged stream puts into a pipe exactly the chunks before the damage', async () => {
  const result = await workspace({ bad: flipBit(stream, 8 * 19.5 * CHUNK) }).run('open --key key --stream bad');
  assert.deepEqual([result.status, result.bytes], [1, pattern(19 * CHUNK)]);
});

test('a bad stream fails at once, though its pipe stays open', async () => {
  const { child, exited } = workspace().start('open --key key --stream --info other');
  child.stdin.write(stream.subarray(0, 2 * CHUNK));
  failed(await exited, 1, /authentication failed/);
});

test('a file over the limit is refused unread', async () => {
  const here = workspace({ huge: '' });
  truncateSync(here.path('huge'), 2 ** 30 + 1);
  failed(await here.run('seal --to public -o out huge'), 1, /huge is over 1 GiB.*\n.*--stream/);
  failed(await here.run('seal --to huge'), 1, /huge is over 1 MiB/);
  assert.deepEqual(here.added(), []);
});
