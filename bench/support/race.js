// One row of a table: hpkit beside the npm packages, each in its fastest configuration. This also runs in a browser.

import { interleave, median, timeSlice } from './measure.js';

/**
 * Each operation as a call of hpkit, and as the calls of a peer that do the same. `form` is '' or 'Async'.
 * Key generation includes the public key's bytes, since a library may put off that work.
 */
const OPERATIONS = {
  seal: {
    own:
      ({ suite, key, message }, form) =>
      () =>
        suite[`seal${form}`](key.publicKey, message),
    peer: (peer, { pair, message }) => [() => peer.seal(pair.publicKey, message)],
  },
  open: {
    own:
      ({ suite, key, sealed }, form) =>
      () =>
        suite[`open${form}`](key, sealed),
    peer: (peer, { pair, sealed }) => [() => peer.open(pair, sealed)],
  },
  'import and seal': {
    own:
      ({ suite, publicBytes, message }, form) =>
      () =>
        suite[`seal${form}`](suite.kem.importPublicKey(publicBytes), message),
    peer: (peer, { publicBytes, message }) => [async () => peer.seal(await peer.importPublicKey(publicBytes), message)],
  },
  'import and open': {
    own:
      ({ suite, secret, sealed }, form) =>
      () =>
        suite[`open${form}`](suite.kem.importPrivateKey(secret), sealed),
    // A peer may also be given the public key, which hpkit has to compute.
    peer: (peer, { secret, publicBytes, sealed }) => [
      async () => peer.open(await peer.importPrivateKey(secret), sealed),
      async () => peer.open(await peer.importKeyPair(secret, publicBytes), sealed),
    ],
  },
  'generate a key': {
    own:
      ({ suite }) =>
      () =>
        suite.kem.generateKey().publicKey.toBytes(),
    peer: (peer) => [() => peer.generateKey()],
  },
  'context seal': {
    own({ suite, key, message }, form) {
      const sender = suite.setupSender(key.publicKey);
      const method = `seal${form}`;
      return () => sender[method](message);
    },
    async peer(peer, { pair, message }) {
      const sender = await peer.setupSender(pair.publicKey);
      return [() => sender.seal(message)];
    },
  },
};

export function inputsFor(hpkit, { kem, aead, size }) {
  const suite = new hpkit.Suite(hpkit.findKem(kem), hpkit.HKDF_SHA256, hpkit.findAead(aead));
  const key = suite.kem.generateKey();
  const message = new Uint8Array(size).fill(7);
  const [secret, publicBytes] = [key.toBytes(), key.publicKey.toBytes()];
  return { suite, key, secret, publicBytes, message, sealed: suite.seal(key.publicKey, message) };
}

export const ownCall = (row, inputs, asynchronous) =>
  OPERATIONS[row.operation].own(inputs, asynchronous ? 'Async' : '');

const lacking = () => undefined;

/** The calls of each configuration that works in this runtime, whose WebCrypto may lack an algorithm. */
async function peerCalls(peer, row, inputs) {
  const calls = [];
  for (const configuration of peer.configurations(inputs.suite)) {
    const pair = await configuration.importKeyPair(inputs.secret, inputs.publicBytes).catch(lacking);
    if (!pair || !(await configuration.open(pair, inputs.sealed).catch(lacking))) continue;
    for (const call of await OPERATIONS[row.operation].peer(configuration, { ...inputs, pair })) {
      if (await call().catch(lacking)) calls.push(call);
    }
  }
  return calls;
}

/** A short trial keeps the best two. The race itself decides between those, so a noisy trial does not hurt a peer. */
async function finalists(calls, inFlight) {
  if (calls.length <= 2) return calls;
  const trials = [];
  for (const call of calls) {
    await timeSlice(call, 20);
    trials.push({ call, time: Math.min(await timeSlice(call, 8, inFlight), await timeSlice(call, 8, inFlight)) });
  }
  return trials
    .sort((a, b) => a.time - b.time)
    .slice(0, 2)
    .map(({ call }) => call);
}

const fastest = (contenders) => contenders.toSorted((a, b) => median(a) - median(b))[0];

/**
 * Returns the time in each round: `own` for each copy of hpkit, `peers` for each peer, and `best` for the fastest peer.
 * A peer that lacks the suite has none.
 */
export async function race(copies, peers, row, { asynchronous = false, inFlight = 1, rounds = 11 } = {}) {
  const inputs = copies.map((hpkit) => inputsFor(hpkit, row));
  const groups = [inputs.map((one) => ownCall(row, one, asynchronous || inFlight > 1))];
  for (const peer of peers) groups.push(await finalists(await peerCalls(peer, row, inputs[0]), inFlight));
  const times = await interleave(groups.flat(), { rounds, inFlight, milliseconds: 12 });
  const [own, ...peerGroups] = groups.map((group) => times.splice(0, group.length));
  const peerTimes = peerGroups.map(fastest);
  return { own, peers: peerTimes, best: fastest(peerTimes.filter(Boolean)) };
}

export const AES = 'AES-128-GCM';
export const CHACHA = 'ChaCha20Poly1305';
export const [KIB, MIB] = [2 ** 10, 2 ** 20];

export const formatSize = (bytes) =>
  bytes < KIB ? `${bytes} B` : bytes < MIB ? `${bytes / KIB} KiB` : `${bytes / MIB} MiB`;

/** Single-shot calls on 1 KiB with AES-128-GCM, unless `settings` say otherwise. */
export const rowsOf = (kems, operations, settings) =>
  kems.flatMap((kem) =>
    operations.map((operation) => ({
      name: `${kem}, ${operation}`,
      kem,
      operation,
      aead: AES,
      size: KIB,
      ...settings,
    })),
  );

export const FIRST_TIME = ['import and seal', 'import and open', 'generate a key'];

export const CONTEXT_ROWS = [AES, CHACHA].flatMap((aead) =>
  [64, MIB].map((size) => ({
    name: `Context, ${aead}, ${formatSize(size)}`,
    kem: 'X25519',
    operation: 'context seal',
    aead,
    size,
  })),
);
