// hpkit beside the npm packages, with keys already imported. This also runs in a browser.

import { findAead, findKem, HKDF_SHA256, Suite } from 'hpkit';
import { npmPeers } from '../../test/support/npm-peers.js';
import { formatRatio, formatTime, interleave, median, tableHead, tableRow, timeSlice } from './measure.js';

const IN_FLIGHT = 64;

export const HEAD = tableHead([
  'Call',
  'hpkit, µs',
  ...npmPeers.map(({ name }) => `${name}, µs`),
  'Ratio',
  `Ratio, ${IN_FLIGHT} in flight`,
]);

/** Each operation, for hpkit and for a peer. Those that are timed several times over need a fresh start each time. */
const OPERATIONS = {
  seal: {
    own:
      ({ suite, key, message }, method) =>
      () =>
        suite[method('seal')](key.publicKey, message),
    peer:
      async (peer, pair, { message }) =>
      () =>
        peer.seal(pair.publicKey, message),
  },
  open: {
    own:
      ({ suite, key, sealed }, method) =>
      () =>
        suite[method('open')](key, sealed),
    peer:
      async (peer, pair, { sealed }) =>
      () =>
        peer.open(pair, sealed),
  },
  'context seal': {
    own({ suite, key, message }, method) {
      const sender = suite.setupSender(key.publicKey);
      return () => sender[method('seal')](message);
    },
    async peer(peer, pair, { message }) {
      const sender = await peer.setupSender(pair.publicKey);
      return () => sender.seal(message);
    },
  },
};

/** The peer's configurations that work in this runtime. */
async function workingCalls(peer, operation, inputs) {
  const calls = [];
  for (const configuration of peer.configurations(inputs.suite)) {
    try {
      const pair = await configuration.importKeyPair(inputs.key.toBytes(), inputs.key.publicKey.toBytes());
      await configuration.open(pair, inputs.sealed);
      calls.push(await operation.peer(configuration, pair, inputs));
    } catch {
      // This runtime's WebCrypto lacks one of the algorithms.
    }
  }
  return calls;
}

/** A quick trial keeps the best three, and a longer one decides. */
async function fastest(calls, inFlight) {
  const trials = [];
  for (const call of calls) {
    await timeSlice(call, 40, inFlight);
    trials.push({ call, time: await timeSlice(call, 20, inFlight) });
  }
  const finalists = trials
    .sort((a, b) => a.time - b.time)
    .slice(0, 3)
    .map(({ call }) => call);
  const medians = (await interleave(finalists, { rounds: 3, milliseconds: 15, inFlight })).map(median);
  return finalists[medians.indexOf(Math.min(...medians))];
}

const formatSize = (bytes) =>
  bytes < 1024 ? `${bytes} B` : bytes < 2 ** 20 ? `${bytes / 1024} KiB` : `${bytes / 2 ** 20} MiB`;

export const rowName = ({ kem, aead, operation, size }) =>
  `${operation === 'context seal' ? '' : `${kem} `}${operation}, ${aead}, ${formatSize(size)}`;

export function inputsFor({ kem, aead, size }) {
  const suite = new Suite(findKem(kem), HKDF_SHA256, findAead(aead));
  const key = suite.kem.generateKey();
  const message = new Uint8Array(size).fill(7);
  return { suite, key, message, sealed: suite.seal(key.publicKey, message) };
}

export function ownCall(row, inputs, asynchronous) {
  const names = { seal: asynchronous ? 'sealAsync' : 'seal', open: asynchronous ? 'openAsync' : 'open' };
  return OPERATIONS[row.operation].own(inputs, (name) => names[name]);
}

/** One line of the table. A ratio is the fastest peer's time over hpkit's. */
export async function compare(row, { asynchronous = false } = {}) {
  const inputs = inputsFor(row);
  const candidates = [];
  for (const peer of npmPeers) candidates.push(await workingCalls(peer, OPERATIONS[row.operation], inputs));

  const race = async (inFlight) => {
    const calls = [ownCall(row, inputs, asynchronous || inFlight > 1)];
    for (const peerCalls of candidates) calls.push(await fastest(peerCalls, inFlight));
    const [own, ...peers] = await interleave(calls, { inFlight, rounds: inFlight > 1 ? 7 : 15 });
    return { times: [own, ...peers], ratio: formatRatio(peers.toSorted((a, b) => median(a) - median(b))[0], own) };
  };
  const alone = await race(1);
  return tableRow([rowName(row), ...alone.times.map(formatTime), alone.ratio, (await race(IN_FLIGHT)).ratio]);
}

export const singleShotRows = (kem, aead = 'AES-128-GCM', size = 1024) =>
  ['seal', 'open'].map((operation) => ({ kem, aead, operation, size }));

export const contextRow = (aead, size) => ({ kem: 'X25519', aead, operation: 'context seal', size });
