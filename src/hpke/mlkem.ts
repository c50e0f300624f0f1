// ML-KEM as an HPKE KEM: draft-ietf-hpke-pq §3.

import * as primitives from '#primitives';
import { checkLength } from '../base/arguments.js';
import { copy } from '../base/bytes.js';
import { invalidKey } from '../base/errors.js';
import { perform } from '../base/steps.js';
import type { MlKemPublic, MlKemSecret } from '../primitives/types.js';
import { functionsOf, labelOneStage, type OneStageKdf, SHAKE256 } from './kdf.js';
import { defineKem, type Kem } from './kem.js';
import { type KemScheme, kemSuiteId, type MlKemParameters } from './scheme.js';

export const MLKEM_SEED_LENGTH = 64;
export const MLKEM_RANDOMNESS_LENGTH = 32;
export const MLKEM_SECRET_LENGTH = 32;

// The sizes are those of FIPS 203, Table 3.
const MLKEM512_PARAMETERS: MlKemParameters = {
  name: 'ML-KEM-512',
  Nek: 800,
  Nct: 768,
  primitive: () => primitives.mlKem512(),
};
export const MLKEM768_PARAMETERS: MlKemParameters = {
  name: 'ML-KEM-768',
  Nek: 1184,
  Nct: 1088,
  primitive: () => primitives.mlKem768(),
};
export const MLKEM1024_PARAMETERS: MlKemParameters = {
  name: 'ML-KEM-1024',
  Nek: 1568,
  Nct: 1568,
  primitive: () => primitives.mlKem1024(),
};

/** DeriveKeyPair up to the seed, for ML-KEM and the hybrids alike. */
export const deriveSeed = (kemId: number, ikm: Uint8Array, Nsk: number): Uint8Array =>
  labelOneStage(functionsOf(SHAKE256) as OneStageKdf, kemSuiteId(kemId)).labeledDerive([ikm], 'DeriveKeyPair', [], Nsk);

export function loadEncapsulationKey({ name, primitive }: MlKemParameters, ek: Uint8Array): MlKemPublic {
  const key = primitive().importPublic(ek);
  if (!key) throw invalidKey(`${name} public key has a coefficient out of range (FIPS 203 §7.2)`);
  return key;
}

function pureMlKem(id: number, mlkem: MlKemParameters): Kem {
  const scheme: KemScheme<MlKemPublic, { mlkem: MlKemSecret }> = {
    id,
    name: mlkem.name,
    Nsecret: MLKEM_SECRET_LENGTH,
    Nenc: mlkem.Nct,
    Npk: mlkem.Nek,
    Nsk: MLKEM_SEED_LENGTH,
    mlkem,
    backend: () => mlkem.primitive().backend,
    randomKey: () => primitives.randomBytes(MLKEM_SEED_LENGTH),
    deriveKey: (ikm) => deriveSeed(id, ikm, MLKEM_SEED_LENGTH),
    loadPublic: (ek) => loadEncapsulationKey(mlkem, ek),
    loadPrivate(dk) {
      const { publicKey, secret } = mlkem.primitive().importSeed(dk);
      return { pk: publicKey, sk: { mlkem: secret } };
    },

    *encap(pkR, _skS, ikmE) {
      if (ikmE) checkLength(ikmE.length, 'ikmE', MLKEM_RANDOMNESS_LENGTH, MLKEM_RANDOMNESS_LENGTH);
      const { ciphertext, sharedSecret } = yield* perform(pkR.encapsulate(ikmE));
      return { enc: copy(ciphertext), sharedSecret };
    },

    // A wrong ciphertext gives an unrelated secret and no error (implicit rejection), so the AEAD is what refuses it.
    decap: (enc, skR) => perform(skR.mlkem.decapsulate(enc)),
  };
  return defineKem(scheme);
}

/** ML-KEM-512 alone. Its draft advises ML-KEM-768 or a hybrid instead. */
export const MLKEM512: Kem = /* @__PURE__ */ pureMlKem(0x0040, MLKEM512_PARAMETERS);
/** ML-KEM-768 alone. */
export const MLKEM768: Kem = /* @__PURE__ */ pureMlKem(0x0041, MLKEM768_PARAMETERS);
/** ML-KEM-1024 alone. */
export const MLKEM1024: Kem = /* @__PURE__ */ pureMlKem(0x0042, MLKEM1024_PARAMETERS);
