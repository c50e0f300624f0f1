// What the conformance suite must reproduce, computed here on the back end that the vectors and the peers check.

import { aeads, kdfs, kems } from 'hpkit';
import { concat, toHex } from '../support/bytes.js';
import { badPointsOf } from '../support/weak-points.js';
import { transcribe } from './suite/hpke.js';

const SUITES = kems.flatMap((kem) =>
  kdfs.flatMap((kdf, row) =>
    aeads.map((aead, column) => ({
      ids: { kem: kem.id, kdf: kdf.id, aead: aead.id },
      mode: (row + column) % (kem.supportsAuth ? 4 : 2),
    })),
  ),
);

function kemCase(kem) {
  const { publicKey } = kem.generateKey();
  const spoilt = (bytes) => badPointsOf(kem).map((point) => toHex(concat(bytes.subarray(0, -point.length), point)));
  const outOfRange = kem.supportsAuth ? [] : [toHex(publicKey.toBytes().fill(0xff, 0, 2))];
  return {
    id: kem.id,
    badEncs: ['', ...spoilt(kem.encapsulate(publicKey).enc)],
    badKeys: [...outOfRange, ...spoilt(publicKey.toBytes())],
  };
}

const casesOf = (suites) => ({
  suites: suites.map((inputs) => ({ ...inputs, ...transcribe(inputs).transcript })),
  kems: kems.map(kemCase),
});

/** All 308 suites, each in one of its modes. */
export const everySuite = () => casesOf(SUITES);

/** Every algorithm, but not in every combination: enough to show that a bundle or a loader has them all. */
export const everyAlgorithm = () => casesOf(SUITES.filter((_, index) => index % 17 === 0));

/** A project's copy of the suite, and the cases as a module. */
export const suiteFiles = (cases) => ({
  suite: new URL('suite', import.meta.url),
  'cases.js': `export default ${JSON.stringify(cases)};`,
  'entry.js': `
    import cases from './cases.js';
    import { runConformance } from './suite/index.js';
    export const run = (foreignBytes) => runConformance(cases, foreignBytes);`,
});

/** A program that runs a module made from `entry.js`, and prints its report. */
export const launcher = (module) => `
  import { runInNewContext } from 'node:vm';
  import { run } from '${module}';
  console.log(JSON.stringify(await run(runInNewContext('Uint8Array.of(1, 2, 3)'))));`;

/** What `runConformance` reports from a runtime that has the web's streams and its Request and Response. */
export const report = (cases, native) => ({ suites: cases.suites.length, native, web: true });
