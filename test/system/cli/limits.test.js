import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { statSync, truncateSync } from 'node:fs';
import { test } from 'node:test';
import { failed, key, succeeded, suite, workspace } from '../../cli/support.js';
import { pattern } from '../../stream/support.js';
import { executable } from '../../support/cli.js';

/** Runs a script in which `hpkit` is the executable. Each run of it writes its peak memory, in KiB, to descriptor 3. */
function shell({ cwd }, script) {
  const peak = `data:text/javascript,import{writeSync}from'node:fs';process.on('exit',()=>writeSync(3,process.resourceUsage().maxRSS+' '))`;
  const { output, ...result } = spawnSync(
    'bash',
    ['--norc', '-o', 'pipefail', '-c', `hpkit() { "$NODE" --import "$PEAK" "$HPKIT" "$@"; }; ${script}`],
    {
      cwd,
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
      env: { ...process.env, NODE: process.execPath, PEAK: peak, HPKIT: executable },
    },
  );
  return { ...result, peaks: output[3].trim().split(' ').map(Number) };
}

test('--stream seals and opens 5 GiB in under 150 MiB', (t) => {
  const here = workspace({ huge: '' });
  truncateSync(here.path('huge'), 5 * 2 ** 30);
  const { peaks } = succeeded(
    shell(here, 'hpkit seal --to public --stream huge | hpkit open --key key --stream | cmp - huge'),
  );
  t.diagnostic(`peaks in KiB: ${peaks}`);
  assert.equal(peaks.length, 2);
  for (const peak of peaks) assert.ok(peak < 150 * 1024, `peaked at ${peak} KiB`);
});

test('a message of exactly 1 GiB is sealed and opened whole, and a longer pipe is refused', () => {
  const here = workspace({ most: '' });
  truncateSync(here.path('most'), 2 ** 30);
  succeeded(shell(here, 'hpkit seal --to public most | hpkit open --key key | cmp - most'));
  failed(shell(here, 'cat most key | hpkit seal --to public -o out'), 1, /over 1 GiB.*\n.*--stream/);
  assert.deepEqual(here.added(), []);
});

test('a write that runs out of room is an error, and leaves the old file whole', () => {
  const here = workspace({ input: pattern(2 ** 20), out: 'old' });
  // As a full disk does, the limit lets a write through in part and fails the next.
  for (const flag of ['', '--stream']) {
    failed(
      shell(here, `ulimit -f 100; hpkit seal --to public ${flag} -o out --enc-out enc input`),
      1,
      /write out: file too large/,
    );
    assert.deepEqual([here.text('out'), here.added()], ['old', []]);
  }
  failed(shell(here, 'ulimit -f 100; hpkit seal --to public input > cut'), 1, /standard output: file too large/);
  failed(shell(here, 'hpkit seal --to public input > /dev/full'), 1, /no space left on device/);
  failed(shell(here, 'hpkit algorithms > /dev/full'), 1, /no space left on device/);
});

test('pipes with names, descriptors and /dev/null are written to, not replaced', () => {
  const here = workspace({ sealed: suite.seal(key.publicKey, 'dawn').toBytes(), log: 'at ', input: pattern(2 ** 22) });
  const throughFifo = 'mkfifo fifo; timeout 60 cat fifo & hpkit open --key <(cat key) -o fifo <(cat sealed); wait';
  assert.equal(succeeded(shell(here, throughFifo)).stdout, 'dawn');
  assert.ok(statSync(here.path('fifo')).isFIFO());
  // Only after the pipe has survived: run as root, a command that replaced its output would replace the device.
  succeeded(shell(here, 'hpkit open --key key -o /dev/null sealed'));
  succeeded(shell(here, 'hpkit open --key key -o /dev/stdout /dev/stdin < sealed >> log'));
  assert.equal(here.text('log'), 'at dawn');
  succeeded(shell(here, 'hpkit seal --to public --stream -o >(head -c 1 > /dev/null) input'));
});

test('a folder or a missing one is named as the cause', () => {
  const here = workspace();
  failed(shell(here, 'hpkit seal --to public -o . key'), 1, /cannot write \.: .*directory/);
  failed(shell(here, 'hpkit seal --to public -o new/ key'), 1, /cannot write new\/: .*directory/);
  failed(shell(here, 'hpkit seal --to public -o no/out key'), 1, /cannot write no\/out: no such file/);
  failed(shell(here, 'hpkit seal --to public -o out .'), 1, /cannot read \.: .*directory/);
  assert.deepEqual(here.added(), []);
});

test('a sealed file takes the mode of the one it replaces, and a key redirected to an open file draws a warning', () => {
  const here = workspace({ out: 'old' });
  succeeded(shell(here, 'chmod 640 out; umask 077; hpkit seal --to public -o out key'));
  assert.equal(here.mode('out'), 0o640);
  assert.match(shell(here, 'umask 022; hpkit keygen > new').stderr, /^hpkit: warning: .*other users can read/);
});
