import assert from 'node:assert/strict';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { isKnownHost, isSameOrigin } from '../../dist/service/admin/access/origin.js';
import { openTokenFile, TokenGate } from '../../dist/service/admin/access/token.js';
import { scratchFolder } from '../support/scratch.js';

const TOKEN = 'a-token-of-enough-length';

test('an absent token file is made once, for its owner alone', async () => {
  const path = join(scratchFolder(), 'admin.token');
  const both = await Promise.all([openTokenFile(path), openTokenFile(path)]);
  assert.match(both[0].token, /^[\w-]{43}$/);
  assert.equal(both[1].token, both[0].token);
  assert.deepEqual(both.map(({ isNew }) => isNew).sort(), [false, true]);
  assert.equal(readFileSync(path, 'utf8'), `${both[0].token}\n`);
  if (process.platform !== 'win32') assert.equal(statSync(path).mode & 0o777, 0o600);
});

test('a token file is read as Windows saves it, and a weak one is refused without being quoted', async () => {
  const path = join(scratchFolder(), 'admin.token');
  for (const content of [`\ufeff${TOKEN}\r\n`, Buffer.from(`\ufeff ${TOKEN}\r\n\r\n`, 'utf16le')]) {
    writeFileSync(path, content);
    assert.deepEqual(await openTokenFile(path), { token: TOKEN, isNew: false });
  }
  for (const content of ['', '\n', 'hunter2', `hunter2 ${TOKEN}`, `${TOKEN}\nhunter2`]) {
    writeFileSync(path, content);
    await assert.rejects(
      openTokenFile(path),
      ({ message }) => /must hold one token of 16/.test(message) && !/hunter/.test(message),
    );
  }
});

function gateWithPauses() {
  const pauses = [];
  const gate = new TokenGate(TOKEN, (delay) => new Promise((end) => pauses.push({ delay, end })));
  return { gate, pauses };
}

test('wrong guesses are compared one at a time, with pauses that double up to two seconds', async () => {
  const { gate, pauses } = gateWithPauses();
  const guesses = ['', TOKEN.slice(0, -1), `${TOKEN}x`, TOKEN.toUpperCase(), 'e', 'f'];
  const outcomes = Promise.all([...guesses, TOKEN].map((guess) => gate.check(guess, 'client')));
  for (const index of guesses.keys()) {
    await tick();
    assert.equal(pauses.length, index + 1);
    pauses[index].end();
  }
  assert.deepEqual(await outcomes, [...guesses.map(() => 'wrong'), 'right']);
  assert.deepEqual(
    pauses.map(({ delay }) => delay),
    [125, 250, 500, 1000, 2000, 2000],
  );
});

test('a client that floods is turned away unheard, and other clients do not wait for it', async () => {
  const { gate } = gateWithPauses();
  for (let i = 0; i < 9; i++) void gate.check('wrong', 'guesser');
  assert.equal(await Promise.race([gate.check(TOKEN, 'guesser'), tick('waiting')]), 'busy');
  assert.equal(await gate.check(TOKEN, 'operator'), 'right');
});

test('a host is known only if no stranger can point it at the listener', () => {
  const isKnown = (host) => isKnownHost({ host }, { hosts: ['console.example'] });
  for (const host of ['127.0.0.1:9090', '[::1]:9090', '192.0.2.1', 'localhost:1', 'Console.Example.:443']) {
    assert.equal(isKnown(host), true, host);
  }
  for (const host of [
    undefined,
    '',
    'other.example',
    '127.0.0.1.other.example',
    'localhost.other.example',
    '[localhost]',
    'x@localhost',
    'a.console.example',
  ]) {
    assert.equal(isKnown(host), false, host);
  }
});

test('a request is of the same origin unless the browser says otherwise', () => {
  const isSame = (headers) => isSameOrigin({ host: 'localhost:9090', ...headers });
  for (const headers of [{}, { origin: 'http://localhost:9090' }, { 'sec-fetch-site': 'same-origin' }]) {
    assert.equal(isSame(headers), true);
  }
  for (const origin of ['null', '', 'http://localhost:9091', 'http://localhost', 'http://other.example:9090']) {
    assert.equal(isSame({ origin }), false, origin);
  }
  for (const site of ['cross-site', 'same-site']) assert.equal(isSame({ 'sec-fetch-site': site }), false, site);
});
