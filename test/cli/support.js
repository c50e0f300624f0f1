import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { classicSuite } from 'hpkit';
import { toJwk } from 'hpkit/keys';
import { runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

export const suite = classicSuite;
export const key = suite.kem.generateKey();
export const jwk = (value) => JSON.stringify(toJwk(value));

const wordsOf = (command) => (Array.isArray(command) ? command : command.split(' '));

/** A folder with `key`, `public` and these files, in which commands run. A command is a list, or words with spaces. */
export function workspace(files = {}) {
  const cwd = scratchFolder();
  const path = (name) => join(cwd, name);
  const given = { key: jwk(key), public: jwk(key.publicKey), ...files };
  for (const [name, content] of Object.entries(given)) writeFileSync(path(name), content);
  return {
    cwd,
    path,
    run: (command, options) => runCli(wordsOf(command), { cwd, ...options }),
    start: (command, options) => startCli(wordsOf(command), { cwd, ...options }),
    read: (name) => new Uint8Array(readFileSync(path(name))),
    text: (name) => readFileSync(path(name), 'utf8'),
    mode: (name) => statSync(path(name)).mode & 0o777,
    /** The files that were not there at the start, hidden ones included. */
    added: () =>
      readdirSync(cwd)
        .filter((name) => !(name in given))
        .sort(),
  };
}

/** Returns the result of a command that succeeded without a word. */
export function succeeded(result) {
  assert.equal(result.stderr, '');
  assert.equal(result.status, 0);
  return result;
}

/** A failure is one line of error, at most one of hint, and no output. */
export function failed(result, status, pattern) {
  assert.match(result.stderr, /^hpkit: error: .+\n(hpkit: hint: .+\n)?$/);
  assert.match(result.stderr, pattern);
  assert.equal(result.stdout, '');
  assert.equal(result.status, status);
  return result;
}
