import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { symlinkSync, truncateSync } from 'node:fs';
import { test } from 'node:test';
import { key, suite, workspace } from '../../cli/support.js';
import { pattern } from '../../stream/support.js';
import { executable } from '../../support/cli.js';
import { findProgram } from '../../support/programs.js';
import { until } from '../../support/until.js';

/** A shell in a terminal of its own, in which `./hpkit` is the executable. */
async function terminal(t, files, columns = 100) {
  const here = workspace(files);
  symlinkSync(executable, here.path('hpkit'));
  const tmux = (...args) =>
    execFileSync(findProgram('tmux'), ['-S', here.path('socket'), '-f', '/dev/null', '-u', ...args], {
      encoding: 'utf8',
    });
  const shell = ['env', 'PS1=[$?]> ', 'HISTFILE=', 'bash', '--noprofile', '--norc'];
  tmux('new-session', '-d', '-x', String(columns), '-y', '40', '-c', here.cwd, ...shell);
  t.after(() => tmux('kill-server'));

  const screen = () => tmux('capture-pane', '-p', '-J').replace(/ +$/gm, '').trimEnd();
  const see = (pattern) =>
    until(
      () => screen().match(pattern),
      () => `${pattern} in:\n${screen()}`,
    );
  await see(/\[0\]>$/);
  let commands = 0;
  const type = (command) => tmux('send-keys', `printf '\\033[H\\033[J'; echo BEGIN ${++commands}; ${command}`, 'Enter');
  return {
    ...here,
    see,
    type,
    press: (name) => tmux('send-keys', name),
    drafts: () => here.added().filter((name) => name.startsWith('.')),
    /** Resolves to the exit status and what the command left on the screen. */
    async enter(command) {
      type(command);
      const [, shown, status] = await see(new RegExp(`^BEGIN ${commands}\n(.*)\\[(\\d+)\\]>$`, 's'));
      return { shown, status: Number(status) };
    },
  };
}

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
