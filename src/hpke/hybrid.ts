// ML-KEM with a curve, secure while either holds: draft-ietf-hpke-pq §4, which takes its KEMs from
// draft-irtf-cfrg-concrete-hybrid-kems. There, PQ names the post-quantum half and T the traditional one.

import * as primitives from '#primitives';
import { checkLength } from '../base/arguments.js';
import { concat, copy, type OwnedBytes, utf8 } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { once } from '../base/once.js';
import { perform } from '../base/steps.js';
import {
  agree,
  agreeWithKey,
  type Group,
  importPoint,
  loadScalar,
  P256_GROUP,
  P384_GROUP,
  pointOf,
  receivePoint,
  X25519_GROUP,
} from '../ecdh/group.js';
import type { DhPeer, DhSecret, MlKemPublic, MlKemSecret } from '../primitives/types.js';
import { defineKem, type Kem } from './kem.js';
import {
  deriveSeed,
  loadEncapsulationKey,
  MLKEM_RANDOMNESS_LENGTH,
  MLKEM_SEED_LENGTH,
  MLKEM768_PARAMETERS,
  MLKEM1024_PARAMETERS,
} from './mlkem.js';
import type { KemScheme, MlKemParameters } from './scheme.js';

interface HybridPublic {
  readonly bytes: Uint8Array;
  readonly ekPQ: MlKemPublic;
  readonly ekT: DhPeer;
}

const Nsk = 32;
const Nsecret = 32;

/** `Nseed` is the randomness that the group takes for one scalar. */
function hybrid(id: number, name: string, mlkem: MlKemParameters, group: Group, Nseed: number, label = name): Kem {
  const labelBytes = utf8(label);
  const Nscalar = group.scalarLength;

  /** Group.RandomScalar: the first block of the seed that is in range. It is never reduced. */
  function scalarFrom(seed: Uint8Array): DhSecret {
    const block = (index: number): Uint8Array => copy(seed.subarray(index * Nscalar, (index + 1) * Nscalar));
    return loadScalar(group, group.sampleScalar(block, Math.floor(seed.length / Nscalar)));
  }

  /** The combiner of draft-irtf-cfrg-concrete-hybrid-kems: SHA3-256(ssPQ ‖ ssT ‖ ctT ‖ ekT ‖ label). */
  const combine = (ssPQ: Uint8Array, ssT: Uint8Array, ctT: Uint8Array, ekT: DhPeer): Uint8Array =>
    primitives.sha3_256().digest([ssPQ, ssT, ctT, ekT.bytes, labelBytes], Nsecret);

  const scheme: KemScheme<HybridPublic, { mlkem: MlKemSecret; curve: DhSecret }> = {
    id,
    name,
    Nsecret,
    Nenc: mlkem.Nct + group.pointLength,
    Npk: mlkem.Nek + group.pointLength,
    Nsk,
    group,
    mlkem,
    backend: () => [...new Set([mlkem.primitive().backend, group.primitive().backend])].join(' + '),
    randomKey: () => primitives.randomBytes(Nsk),
    deriveKey: (ikm) => deriveSeed(id, ikm, Nsk),
    loadPublic: (bytes) => ({
      bytes,
      ekPQ: loadEncapsulationKey(mlkem, bytes.subarray(0, mlkem.Nek)),
      ekT: importPoint(group, bytes.subarray(mlkem.Nek)),
    }),
    // The seed is expanded with SHAKE256 into a seed for each half, ML-KEM's first.
    loadPrivate(seed) {
      const expanded = primitives.shake256().digest([seed], MLKEM_SEED_LENGTH + Nseed);
      const { publicKey: ekPQ, secret: dkPQ } = mlkem.primitive().importSeed(expanded.subarray(0, MLKEM_SEED_LENGTH));
      const dkT = scalarFrom(expanded.subarray(MLKEM_SEED_LENGTH));
      const bytes = once(() => concat(ekPQ.bytes, dkT.publicBytes));
      const pk: HybridPublic = {
        ekPQ,
        ekT: pointOf(dkT),
        get bytes() {
          return bytes();
        },
      };
      return { pk, sk: { mlkem: dkPQ, curve: dkT } };
    },

    // Both halves encapsulate. `enc` is ctPQ ‖ ctT, and the combiner makes the two secrets one.
    *encap(pkR, _skS, ikmE) {
      // The runtime's own form of the whole KEM is faster. If it refuses the key, the two halves run and give the error.
      const whole = group === X25519_GROUP && !ikmE ? mlkem.primitive().withX25519 : undefined;
      const result = whole && (yield* perform(whole.encapsulate(pkR)));
      if (result) return { enc: result.ciphertext as OwnedBytes, sharedSecret: result.sharedSecret };

      const { ekPQ, ekT } = pkR;
      // The published vectors give P-256 fewer spare blocks than the full Nseed.
      if (ikmE) checkLength(ikmE.length, 'ikmE', MLKEM_RANDOMNESS_LENGTH + Nscalar, MLKEM_RANDOMNESS_LENGTH + Nseed);
      const pq = yield* perform(ekPQ.encapsulate(ikmE?.subarray(0, MLKEM_RANDOMNESS_LENGTH)));
      const skE = ikmE
        ? scalarFrom(ikmE.subarray(MLKEM_RANDOMNESS_LENGTH))
        : yield* perform(group.primitive().generate());
      const ctT = skE.publicBytes;
      const ssT = yield* agreeWithKey(skE, ekT);
      return { enc: concat(pq.ciphertext, ctT), sharedSecret: combine(pq.sharedSecret, ssT, ctT, ekT) };
    },

    // The two halves always run here: in Chromium they are a fifth faster than its whole KEM.
    *decap(enc, skR, { ekT }) {
      // The curve goes first, so that no part of an `enc` with a bad point reaches a device that holds the other half.
      const ctT = receivePoint(group, enc.subarray(mlkem.Nct));
      const ssT = ctT && (yield* agree(skR.curve, ctT));
      if (!ssT) throw openFailed();
      const ssPQ = yield* perform(skR.mlkem.decapsulate(enc.subarray(0, mlkem.Nct)));
      return combine(ssPQ, ssT, ctT.bytes, ekT);
    },
  };
  return defineKem(scheme);
}

/** ML-KEM-768 with X25519, also called X-Wing. */
export const MLKEM768_X25519: Kem = /* @__PURE__ */ hybrid(
  0x647a,
  'MLKEM768-X25519',
  MLKEM768_PARAMETERS,
  X25519_GROUP,
  32,
  '\\.//^\\',
);
/** ML-KEM-768 with P-256. */
export const MLKEM768_P256: Kem = /* @__PURE__ */ hybrid(0x0050, 'MLKEM768-P256', MLKEM768_PARAMETERS, P256_GROUP, 128);
/** ML-KEM-1024 with P-384. */
export const MLKEM1024_P384: Kem = /* @__PURE__ */ hybrid(
  0x0051,
  'MLKEM1024-P384',
  MLKEM1024_PARAMETERS,
  P384_GROUP,
  48,
);
