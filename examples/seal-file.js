// Seals a file to a fresh post-quantum key, opens it again and checks it.
// Usage: npm start [-- FILE]

import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { postQuantumSuite as suite } from 'hpkit';

function timed(label, work) {
  const start = performance.now();
  const result = work();
  console.log(`${label.padEnd(11)}${(performance.now() - start).toFixed(2)} ms`);
  return result;
}

function main(path) {
  const original = readFileSync(path);
  for (const [label, part] of [
    ['KEM', suite.kem],
    ['KDF', suite.kdf],
    ['AEAD', suite.aead],
  ]) {
    console.log(`${label.padEnd(11)}${part.name}, on ${part.backend}`);
  }

  const options = { info: 'hpkit example' };
  const key = timed('new key', () => suite.kem.generateKey());
  const sealed = timed('seal', () => suite.seal(key.publicKey, original, options));
  const opened = timed('open', () => suite.open(key, sealed, options));
  if (!original.equals(opened)) throw new Error('the opened file differs from the original');

  console.log(`plaintext  ${original.length} bytes, from ${JSON.stringify(basename(path))}`);
  console.log(`sealed     ${sealed.enc.length} bytes of enc and ${sealed.ciphertext.length} of ciphertext`);
  console.log('The opened file is identical. These are first calls: `npm run bench` times warm ones.');
}

try {
  // npm runs a script in the package's folder, and names the caller's in INIT_CWD.
  const [file = fileURLToPath(new URL('../README.md', import.meta.url))] = process.argv.slice(2);
  main(resolve(process.env.INIT_CWD ?? '', file));
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
