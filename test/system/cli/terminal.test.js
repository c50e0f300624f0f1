import assert from 'node:assert/strict';
import { createPrivateKey } from 'node:crypto';
import { truncateSync } from 'node:fs';
import { test } from 'node:test';
import { toPem } from 'hpkit/keys';
import { key, suite } from '../../cli/support.js';
import { pattern } from '../../stream/support.js';
import { until } from '../../support/until.js';
import { terminal } from './terminal.js';

const seal = (plaintext) => suite.seal(key.publicKey, plaintext).toBytes();

test('binary is not printed to a terminal unless -o - asks for it', async (t) => {
  const files = { text: seal('naïve\ttext\r\n'), binary: seal(pattern(200)), escapes: seal('\x1b[31mred\n') };
  const { enter } = await terminal(t, files);
  for (const command of [
    'seal --to public key',
    'keygen --kem x25519 --format der',
    'open --key key binary',
    'open --key key escapes',
  ]) {
    const { shown, status } = await enter(`./hpkit ${command}`);
    assert.match(shown, /^hpkit: error: the output is binary.*\nhpkit: hint: .*-o -\n$/);
    assert.equal(status, 1);
  }
  assert.match((await enter('./hpkit open --key key text')).shown, /^naïve\s+text\n$/);
  assert.deepEqual(await enter('./hpkit open --key key -o - escapes'), { shown: 'red\n', status: 0 });
  assert.match((await enter('./hpkit seal --to public --encoding hex --stream key')).shown, /^[\da-f]+\n$/);
});

test('a message can be typed', async (t) => {
  const { type, press, see, read, drafts } = await terminal(t);
  type('./hpkit seal --to public -o out');
  await until(() => drafts().length > 0);
  for (const keys of ['typed', 'Enter', 'C-d']) press(keys);
  await see(/typed\n\[0\]>$/);
  assert.equal(Buffer.from(suite.open(key, read('out'))).toString(), 'typed\n');
});

test('--stream shows a progress bar that fits the terminal, and gives way to an error', async (t) => {
  const files = { input: pattern(3 * 2 ** 20) };
  const wide = await terminal(t, files);
  const sealing = './hpkit seal --to public --stream -o out input';
  assert.match((await wide.enter(sealing)).shown, /^\[#{40}\] 100% +3\.0 MiB of 3\.0 MiB +[\d.]+ .iB\/s\n$/);
  assert.match(
    (await wide.enter('cat out | ./hpkit open --key key --stream > back')).shown,
    /^ +3\.0 MiB +[\d.]+ .iB\/s\n$/,
  );
  assert.match((await wide.enter('./hpkit open --key key --stream --info x -o back out')).shown, /^hpkit: error: /);
  const narrow = await terminal(t, files, 30);
  assert.match((await narrow.enter(sealing)).shown, /^100% +3\.0 MiB of 3\.0 MiB\n$/);
});

test('Ctrl-C leaves the old file whole, also when it ends the pipe that feeds the command', async (t) => {
  const { type, press, see, path, text, drafts } = await terminal(t, { out: 'old', huge: '' });
  truncateSync(path('huge'), 2 ** 33);
  for (const command of [
    './hpkit seal --to public --stream -o out huge',
    'sleep 60 | ./hpkit seal --to public --stream -o out',
  ]) {
    type(command);
    await until(() => drafts().length > 0);
    press('C-c');
    await until(() => drafts().length === 0);
    await see(/\[130\]>$/);
    assert.equal(text('out'), 'old');
  }
});

test('a password is asked for at the terminal and not shown, while the message comes from a pipe', async (t) => {
  const encryption = { format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'naïve' };
  const files = { locked: createPrivateKey(toPem(key)).export(encryption), sealed: seal('attack at dawn\n') };
  const { type, press, write, see, enter } = await terminal(t, files);
  async function answer(number, text, ...keys) {
    type('cat sealed | ./hpkit open --key locked');
    await see(new RegExp(`^BEGIN ${number}\nPassword for locked:$`));
    write(text);
    press(...keys);
  }
  await answer(1, 'naïvx', 'BSpace', 'e', 'Enter');
  await see(/^BEGIN 1\nPassword for locked:\nattack at dawn\n\[0\]>$/);
  await answer(2, 'other', 'Enter');
  await see(/locked:\nhpkit: error: .*password is wrong.*\n\[1\]>$/);
  await answer(3, '', 'C-d');
  await see(/locked:\nhpkit: error: no password was typed\n\[1\]>$/);
  await answer(4, 'na', 'C-c');
  await see(/locked:\n+\[130\]>$/);
  assert.match((await enter('stty -a')).shown, /\secho\s/);
});

test('keygen asks for a new password twice, and not at all if it cannot write the key', async (t) => {
  const { type, press, see, enter, text, added } = await terminal(t);
  const keygen = './hpkit keygen --kem x25519 --ask-password -o';
  assert.match((await enter(`${keygen} key`)).shown, /^hpkit: error: key exists already/);
  type(`${keygen} new`);
  await see(/^BEGIN 2\nPassword for the new key:$/);
  press('one', 'Enter', 'two', 'Enter');
  await see(/again:\nhpkit: error: the two passwords differ.*\n\[1\]>$/);
  assert.ok(!added().includes('new'));

  type(`${keygen} new`);
  await see(/^BEGIN 3\nPassword for the new key:$/);
  press('one', 'Enter');
  await see(/again:$/);
  press('one', 'Enter');
  await see(/again:\n\[0\]>$/);
  assert.equal(createPrivateKey({ key: text('new'), passphrase: 'one' }).asymmetricKeyType, 'x25519');
});
