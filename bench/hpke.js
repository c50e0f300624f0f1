// Usage: node bench/hpke.js [peers] [bare] [async] [cold] [memory]    (all of them by default)

import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { compare, contextRow, HEAD, inputsFor, ownCall, rowName, singleShotRows } from './support/against-peers.js';
import { bareCalls } from './support/bare-calls.js';
import { formatRatio, formatTime, interleave, tableHead, tableRow } from './support/measure.js';

const CONTEXT_ROWS = ['AES-128-GCM', 'ChaCha20Poly1305'].flatMap((aead) => [
  contextRow(aead, 64),
  contextRow(aead, 2 ** 20),
]);

async function peers() {
  console.log(HEAD);
  const singleShot = ['X25519', 'P-256', 'MLKEM768-X25519', 'ML-KEM-768'].flatMap((kem) => singleShotRows(kem));
  for (const row of [...singleShot, ...CONTEXT_ROWS]) console.log(await compare(row));
}

async function printPair(name, calls) {
  const [first, second] = await interleave(calls, { rounds: 31 });
  console.log(tableRow([name, formatTime(first), formatTime(second), formatRatio(first, second)]));
}

async function bare() {
  console.log(tableHead(['Call', 'hpkit, µs', 'Bare calls, µs', 'Cost']));
  for (const row of singleShotRows('X25519')) {
    const inputs = inputsFor(row);
    await printPair(rowName(row), [ownCall(row, inputs, false), bareCalls(inputs.message)[row.operation]]);
  }
}

async function asynchronous() {
  console.log(tableHead(['Call', 'Asynchronous, µs', 'Synchronous, µs', 'Cost']));
  for (const row of [...singleShotRows('X25519'), ...singleShotRows('P-256'), ...CONTEXT_ROWS.slice(0, 2)]) {
    const inputs = inputsFor(row);
    await printPair(rowName(row), [ownCall(row, inputs, true), ownCall(row, inputs, false)]);
  }
}

const firstSeal = (suite) => `
  const { ${suite}: suite } = await import('hpkit');
  suite.seal(suite.kem.generateKey().publicKey, new Uint8Array(1));`;

const COLD_STARTS = {
  'hpkit, X25519': firstSeal('classicSuite'),
  'hpkit, MLKEM768-X25519': firstSeal('postQuantumSuite'),
  'hpke, X25519': `
    const m = await import('hpke');
    const suite = new m.CipherSuite(m.KEM_DHKEM_X25519_HKDF_SHA256, m.KDF_HKDF_SHA256, m.AEAD_AES_128_GCM);
    await suite.Seal((await suite.GenerateKeyPair()).publicKey, new Uint8Array(1));`,
  '@hpke/core, X25519': `
    const m = await import('@hpke/core');
    const suite = new m.CipherSuite({ kem: new m.DhkemX25519HkdfSha256(), kdf: new m.HkdfSha256(), aead: new m.Aes128Gcm() });
    await suite.seal({ recipientPublicKey: (await suite.kem.generateKeyPair()).publicKey }, new Uint8Array(1));`,
};

const runNode = (source, ...flags) =>
  execFileSync(process.execPath, [...flags, '--input-type=module', '-e', source], {
    cwd: new URL('..', import.meta.url),
    encoding: 'utf8',
  });

function cold() {
  console.log(tableHead(['Import, key and first seal', 'ms']));
  const times = new Map(Object.keys(COLD_STARTS).map((name) => [name, []]));
  for (let round = 0; round < 15; round++) {
    for (const [name, source] of Object.entries(COLD_STARTS)) {
      times
        .get(name)
        .push(
          Number(runNode(`const start = performance.now(); ${source}; console.log(String(performance.now() - start))`)),
        );
    }
  }
  for (const [name, values] of times) console.log(tableRow([name, formatTime(values)]));
}

function memory() {
  console.log(tableHead(['Single-shot seals', 'Resident, MiB', 'Heap, MiB']));
  const source = `
    import { classicSuite as suite } from 'hpkit';
    const { publicKey } = suite.kem.generateKey();
    const message = new Uint8Array(1024);
    for (let count = 1; count <= 1e6; count++) {
      suite.seal(publicKey, message);
      if (count % 25e4 > 0) continue;
      gc();
      const { rss, heapUsed } = process.memoryUsage();
      console.log('|', [count, (rss / 2 ** 20).toFixed(0), (heapUsed / 2 ** 20).toFixed(1)].join(' | '), '|');
    }`;
  console.log(runNode(source, '--expose-gc').trimEnd());
}

const SECTIONS = { peers, bare, async: asynchronous, cold, memory };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);

console.log(
  `Node ${process.versions.node}, OpenSSL ${process.versions.openssl}, ${cpus().length} × ${cpus()[0].model}`,
);
console.log('Times are medians. A ratio is the median over interleaved rounds, with its quartiles.');
for (const name of chosen) {
  if (!SECTIONS[name]) throw new Error(`the sections are ${Object.keys(SECTIONS).join(', ')}`);
  await SECTIONS[name]();
}
