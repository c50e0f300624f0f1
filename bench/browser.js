// The asynchronous calls in Chromium, beside the npm packages.
//
// Usage: node bench/browser.js [SECTION…] [--kem NAME]…
// The sections are short, long, first-time and in-flight.

import { parseArgs } from 'node:util';
import { openPage } from '../test/support/chromium.js';
import { installPeers } from './support/install-peers.js';
import { formatRatio, formatTime, tableHead, tableRow } from './support/measure.js';
import { AES, CHACHA, FIRST_TIME, KIB, MIB, rowsOf } from './support/race.js';

/** Every KEM that Chromium's WebCrypto has. */
const KEMS = ['X25519', 'P-256', 'P-384', 'P-521', 'MLKEM768-X25519', 'ML-KEM-768', 'ML-KEM-1024'];
const COMMON_KEMS = ['X25519', 'MLKEM768-X25519'];

const { values: flags, positionals } = parseArgs({
  options: { kem: { type: 'string', multiple: true } },
  allowPositionals: true,
});
const versions = installPeers();
const { page, close } = await openPage(`
  import * as hpkit from 'hpkit';
  import { peers } from './bench/peers/index.js';
  import { race } from './bench/support/race.js';
  export const run = (row, options) => race([hpkit], peers, row, { asynchronous: true, ...options });`);

async function cellsOf(row, options) {
  const {
    own: [own],
    best,
  } = await page.evaluate((args) => subject.run(...args), [row, options]);
  return [formatTime(own), formatTime(best), formatRatio(best, own)];
}

async function printBothAeads(size) {
  console.log(
    tableHead([
      'Call',
      ...['AES-128-GCM', 'ChaCha20Poly1305'].flatMap((aead) => [`${aead}: hpkit, µs`, 'Peer, µs', 'Speed']),
    ]),
  );
  for (const row of rowsOf(flags.kem ?? KEMS, ['seal', 'open'], { size })) {
    console.log(
      tableRow([row.name, ...(await cellsOf({ ...row, aead: AES })), ...(await cellsOf({ ...row, aead: CHACHA }))]),
    );
  }
}

async function printRows(rows, options) {
  console.log(tableHead(['Call', 'hpkit, µs', 'Peer, µs', 'Speed']));
  for (const row of rows) console.log(tableRow([row.name, ...(await cellsOf(row, options))]));
}

function inFlight() {
  const rows = rowsOf(flags.kem ?? COMMON_KEMS, ['seal', 'open']);
  const long = { ...rows[0], name: `${rows[0].name}, 1 MiB`, size: MIB };
  return printRows([...rows, long], { inFlight: 64, rounds: 5 });
}

const SECTIONS = {
  short: () => printBothAeads(KIB),
  long: () => printBothAeads(MIB),
  'first-time': () => printRows(rowsOf(flags.kem ?? COMMON_KEMS, FIRST_TIME)),
  'in-flight': inFlight,
};

try {
  console.log(`Chromium ${page.context().browser().version()}.\n${versions}`);
  console.log(
    "The peer is the fastest one for that cell. Speed is its time over hpkit's, with the quartiles of the rounds.",
  );
  for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
    if (!Object.hasOwn(SECTIONS, name)) throw new Error(`the sections are ${Object.keys(SECTIONS).join(', ')}`);
    console.log(`\n## ${name}`);
    await SECTIONS[name]();
  }
} finally {
  await close();
}
