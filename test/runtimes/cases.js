// What the conformance suite must reproduce, computed here on the back end that the vectors and the peers check.

import { aeads, kdfs, kems } from 'hpkit';
import { concat, toHex } from '../support/bytes.js';
import { badPointsOf } from '../support/weak-points.js';
import { transcribe } from './conformance.js';

function suiteCases(kem) {
  return kdfs.flatMap((kdf, row) =>
    aeads.map((aead, column) => {
      const inputs = {
        ids: { kem: kem.id, kdf: kdf.id, aead: aead.id },
        mode: (row + column) % (kem.supportsAuth ? 4 : 2),
      };
      return { ...inputs, ...transcribe(inputs).transcript };
    }),
  );
}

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

/** All 308 suites, each in one of its modes. */
export const everySuite = { suites: kems.flatMap(suiteCases), kems: kems.map(kemCase) };

/** Every algorithm, but not in every combination: enough to show that a bundle has them all. */
export const everyAlgorithm = { ...everySuite, suites: everySuite.suites.filter((_, index) => index % 9 === 0) };
