// Shows that the tests bite: breaks each safety check in turn, in a copy of the build, and expects a test to fail.

import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../test/support/bundle.js';
import { scratchFolder } from '../test/support/scratch.js';

/** The check, its file in dist/, the code and what replaces it, and the file in test/ that must notice. */
const MUTATIONS = [
  ['a point of low order', 'ecdh/group', '? shared : undefined', '? shared : new Uint8Array(32)', 'hpke/bad-messages'],
  ['an all-zero shared secret', 'ecdh/group', '&& !isAllZero(shared)', '', 'ecdh/group'],
  ['an uncompressed enc', 'ecdh/group', 'bytes[0] === UNCOMPRESSED', 'true', 'hpke/bad-messages'],
  ['a scalar in range', 'ecdh/group', 'borrow === 1 &&', '', 'ecdh/group'],
  ['the length of a PSK', 'hpke/options', 'MIN_PSK_LENGTH = 32', 'MIN_PSK_LENGTH = 1', 'hpke/arguments'],
  ["a PSK's id", 'hpke/options', "'psk.id', 1", "'psk.id', 0", 'hpke/arguments'],
  ['an undefined PSK', 'hpke/options', "'psk' in given", 'given.psk', 'hpke/arguments'],
  ['an undefined sender key', 'hpke/options', "'senderKey' in given", 'given.senderKey', 'hpke/arguments'],
  ['the counter advances', 'hpke/counter-cipher', 'this.#sequence++', '', 'hpke/counter'],
  ['the counter is wider than 32 bits', 'hpke/counter-cipher', 'Math.floor(rest / 256)', 'rest >>> 8', 'hpke/counter'],
  ['the counter has a limit', 'hpke/counter-cipher', 'sequence > Number.MAX_SAFE_INTEGER', 'false', 'hpke/counter'],
  ['a whole tag', 'hpke/counter-cipher', 'tagBytes.length === TAG_LENGTH', 'true', 'hpke/bad-messages'],
  [
    'a fresh reply nonce',
    'hpke/context',
    'randomBytes(exchange.kdf.Nh)',
    'new Uint8Array(exchange.kdf.Nh)',
    'hpke/replies',
  ],
  [
    'a final chunk is there',
    'stream/coders',
    'const sealed = deframer.end();',
    'let sealed; try { sealed = deframer.end(); } catch { return; }',
    'stream/tampering',
  ],
  ['the final chunk is marked', 'stream/coders', "utf8('final')", "utf8('')", 'stream/tampering'],
  ["a chunk's length", 'stream/framing', '|| length > MAX_SEALED_LENGTH', '', 'stream/tampering'],
  ['ODoH padding is zeros', 'odoh/messages', '!isAllZero(padding)', 'false', 'odoh/messages'],
  ['the allow list', 'odoh/relay', "verdict === 'denied'", 'false', 'odoh/relay'],
  ['public addresses only', 'server/dialer', 'found.filter(isPublicAddress)', 'found', 'server/https-client'],
  [
    "the certificate's chain",
    'server/dialer',
    'rejectUnauthorized: true',
    'rejectUnauthorized: false',
    'server/https-client',
  ],
  [
    "the certificate's name",
    'server/dialer',
    'checkServerIdentity(hostname, certificate)',
    'undefined',
    'server/https-client',
  ],
];

const copy = scratchFolder();
for (const name of ['package.json', 'dist', 'test']) {
  cpSync(join(root, name), join(copy, name), { recursive: true, filter: (path) => !path.endsWith('installed') });
}
symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');

const runTests = (name) =>
  spawnSync(process.execPath, ['--test-reporter=tap', `test/${name}.test.js`], {
    cwd: copy,
    encoding: 'utf8',
    timeout: 120_000,
  });

for (const tests of new Set(MUTATIONS.map((mutation) => mutation.at(-1)))) {
  if (runTests(tests).status !== 0) throw new Error(`test/${tests}.test.js fails with nothing broken`);
}

let survivors = 0;
for (const [check, module, code, replacement, tests] of MUTATIONS) {
  const file = join(copy, `dist/${module}.js`);
  const original = readFileSync(file, 'utf8');
  const mutated = original.replace(code, replacement);
  if (mutated === original) throw new Error(`dist/${module}.js no longer has ${code}`);
  writeFileSync(file, mutated);
  // A file that does not even load reports no test, and so does not count.
  const failed = runTests(tests).stdout.match(/^\s*not ok \d+ - (.*)/m)?.[1];
  writeFileSync(file, original);
  console.log(failed ? `caught    ${check}, by "${failed}"` : `SURVIVED  ${check}`);
  if (!failed) survivors++;
}
console.log(`mutations: ${MUTATIONS.length - survivors} passed, ${survivors} failed`);
process.exitCode = survivors > 0 ? 1 : 0;
