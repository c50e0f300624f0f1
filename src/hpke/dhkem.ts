// DHKEM: RFC 9180 §4.1, with DeriveKeyPair from §7.1.3.

import { copy, EMPTY } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { perform } from '../base/steps.js';
import {
  agree,
  agreeWithKey,
  type Group,
  importPoint,
  loadScalar,
  P256_GROUP,
  P384_GROUP,
  P521_GROUP,
  pointOf,
  randomScalar,
  receivePoint,
  X448_GROUP,
  X25519_GROUP,
} from '../ecdh/group.js';
import type { DhPeer, DhSecret } from '../primitives/types.js';
import {
  functionsOf,
  HKDF_SHA256,
  HKDF_SHA384,
  HKDF_SHA512,
  type Kdf,
  labelTwoStage,
  type TwoStageKdf,
} from './kdf.js';
import { defineKem, type Kem } from './kem.js';
import { type KemScheme, kemSuiteId } from './scheme.js';

function dhkem(id: number, group: Group, hkdf: Kdf): Kem {
  const kdf = labelTwoStage(functionsOf(hkdf) as TwoStageKdf, kemSuiteId(id));
  const Nsecret = kdf.Nh;
  const Nsk = group.scalarLength;

  /** §4.1, ExtractAndExpand. */
  function extractAndExpand(dh: readonly Uint8Array[], kemContext: readonly Uint8Array[]): Uint8Array {
    const eaePrk = kdf.labeledExtract(EMPTY, 'eae_prk', dh);
    return kdf.labeledExpand(eaePrk, 'shared_secret', kemContext, Nsecret);
  }

  /** §7.1.3, DeriveKeyPair. A NIST curve tries candidates until one is in range; on the others any bytes will do. */
  function deriveKey(ikm: Uint8Array): Uint8Array {
    const dkpPrk = kdf.labeledExtract(EMPTY, 'dkp_prk', [ikm]);
    if (!group.order) return kdf.labeledExpand(dkpPrk, 'sk', [], Nsk);
    return group.sampleScalar((counter) => kdf.labeledExpand(dkpPrk, 'candidate', [Uint8Array.of(counter)], Nsk));
  }

  const scheme: KemScheme<DhPeer, { curve: DhSecret }> = {
    id,
    name: `DHKEM(${group.name}, ${hkdf.name})`,
    Nsecret,
    Nenc: group.pointLength,
    Npk: group.pointLength,
    Nsk,
    group,
    backend: () => group.primitive().backend,
    randomKey: () => randomScalar(group),
    deriveKey,
    loadPublic: (pkm) => importPoint(group, pkm),
    loadPrivate(skm) {
      const curve = loadScalar(group, skm);
      return { pk: pointOf(curve), sk: { curve } };
    },

    // §4.1, Encap. AuthEncap adds a second Diffie-Hellman result, and the sender's public key.
    *encap(pkR, skS, ikmE) {
      const skE = ikmE ? loadScalar(group, deriveKey(ikmE)) : yield* perform(group.primitive().generate());
      const enc = copy(skE.publicBytes);
      const dh = [yield* agreeWithKey(skE, pkR)];
      const kemContext = [enc, pkR.bytes];
      if (skS) {
        dh.push(yield* agreeWithKey(skS.curve, pkR));
        kemContext.push(skS.curve.publicBytes);
      }
      return { enc, sharedSecret: extractAndExpand(dh, kemContext) };
    },

    // §4.1, Decap and AuthDecap. A bad `pkE` is a bad message (§7.1.4), whereas a bad `pkS` is a bad key.
    *decap(enc, skR, pkR, pkS) {
      const pkE = receivePoint(group, enc);
      const ephemeralDh = pkE && (yield* agree(skR.curve, pkE));
      if (!ephemeralDh) throw openFailed();
      const dh = [ephemeralDh];
      const kemContext = [enc, pkR.bytes];
      if (pkS) {
        dh.push(yield* agreeWithKey(skR.curve, pkS));
        kemContext.push(pkS.bytes);
      }
      return extractAndExpand(dh, kemContext);
    },
  };
  return defineKem(scheme);
}

/** DHKEM(P-256, HKDF-SHA256). */
export const DHKEM_P256: Kem = /* @__PURE__ */ dhkem(0x0010, P256_GROUP, HKDF_SHA256);
/** DHKEM(P-384, HKDF-SHA384). */
export const DHKEM_P384: Kem = /* @__PURE__ */ dhkem(0x0011, P384_GROUP, HKDF_SHA384);
/** DHKEM(P-521, HKDF-SHA512). */
export const DHKEM_P521: Kem = /* @__PURE__ */ dhkem(0x0012, P521_GROUP, HKDF_SHA512);
/** DHKEM(X25519, HKDF-SHA256): the KEM that every peer has. */
export const DHKEM_X25519: Kem = /* @__PURE__ */ dhkem(0x0020, X25519_GROUP, HKDF_SHA256);
/** DHKEM(X448, HKDF-SHA512). */
export const DHKEM_X448: Kem = /* @__PURE__ */ dhkem(0x0021, X448_GROUP, HKDF_SHA512);
