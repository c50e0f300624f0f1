// DHKEM: RFC 9180 §4.1, with DeriveKeyPair from §7.1.3.

import { EMPTY } from '../base/bytes.js';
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
  randomScalar,
  receivePoint,
  X448_GROUP,
  X25519_GROUP,
} from '../ecdh/group.js';
import type { DhPeer, DhSecret } from '../primitives/types.js';
import { functionsOf, HKDF_SHA256, HKDF_SHA384, HKDF_SHA512, type Kdf, type TwoStageKdf } from './kdf.js';
import { defineKem, type Kem } from './kem.js';
import { kemSuiteId, labeledExpand, labeledExtract } from './labeled.js';
import type { KemScheme } from './scheme.js';

function dhkem(id: number, group: Group, hkdf: Kdf): Kem {
  const kdf = functionsOf(hkdf) as TwoStageKdf;
  const suiteId = kemSuiteId(id);
  const Nsk = group.scalarLength;
  const extractEaePrk = labeledExtract(kdf, suiteId, 'eae_prk');
  const expandSharedSecret = labeledExpand(kdf, suiteId, 'shared_secret');

  const extractAndExpand = (dh: readonly Uint8Array[], kemContext: readonly Uint8Array[]): Uint8Array =>
    expandSharedSecret(extractEaePrk(EMPTY, dh), kemContext, kdf.Nh);

  function deriveKey(ikm: Uint8Array): Uint8Array {
    const dkpPrk = labeledExtract(kdf, suiteId, 'dkp_prk')(EMPTY, [ikm]);
    return group.sampleScalar((counter) =>
      group.order
        ? labeledExpand(kdf, suiteId, 'candidate')(dkpPrk, [Uint8Array.of(counter)], Nsk)
        : labeledExpand(kdf, suiteId, 'sk')(dkpPrk, [], Nsk),
    );
  }

  const scheme: KemScheme<DhPeer, { curve: DhSecret }> = {
    id,
    name: `DHKEM(${group.name}, ${hkdf.name})`,
    Nsecret: kdf.Nh,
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
      return { pk: { bytes: curve.publicBytes }, sk: { curve } };
    },

    *encap(pkR, skS, ikmE) {
      const skE = ikmE ? loadScalar(group, deriveKey(ikmE)) : yield* perform(group.primitive().generate());
      const enc = skE.publicBytes;
      const dh = [yield* agreeWithKey(skE, pkR)];
      const kemContext = [enc, pkR.bytes];
      if (skS) {
        dh.push(yield* agreeWithKey(skS.curve, pkR));
        kemContext.push(skS.curve.publicBytes);
      }
      return { enc, sharedSecret: extractAndExpand(dh, kemContext) };
    },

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
