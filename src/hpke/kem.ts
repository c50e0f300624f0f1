// Makes a `Kem` from a family's scheme: arguments are checked here, and the scheme does the rest.

import { readBytes, readKeyBytes, readSizedBytes, refuseSeed, refuseSurplus, wrongType } from '../base/arguments.js';
import { copy } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { runNow, type Steps } from '../base/steps.js';
import {
  type Kem,
  PrivateKey,
  type PrivateMaterial,
  PublicKey,
  type PublicMaterial,
  privateMaterialOf,
  publicMaterialOf,
} from './kem-keys.js';
import type { Encapsulation, KemScheme } from './scheme.js';

export type { Kem };

const MIN_IKM_LENGTH = 32;

const schemes = /* @__PURE__ */ new WeakMap<Kem, KemScheme>();

export function schemeOf(kem: Kem): KemScheme {
  const scheme = schemes.get(kem);
  if (!scheme) throw wrongType('kem', 'a KEM of hpkit', kem);
  return scheme;
}

export const readIkm = (ikm: unknown, name: string): Uint8Array => readSizedBytes(ikm, name, MIN_IKM_LENGTH);

/** Decap or AuthDecap. It also returns a copy of `enc`, since the caller's bytes may change during a wait. */
export function* receive(
  scheme: KemScheme,
  input: unknown,
  key: PrivateMaterial,
  pkS?: PublicMaterial,
): Steps<Encapsulation> {
  const given = readBytes(input, 'enc');
  if (given.length !== scheme.Nenc) throw openFailed();
  const enc = copy(given);
  return { enc, sharedSecret: yield* key.decap && !pkS ? key.decap(enc) : scheme.decap(enc, key.sk, key.pk, pkS) };
}

export function defineKem(scheme: KemScheme): Kem {
  const { id, name, Nenc, Npk, Nsk, mlkem } = scheme;
  const privateKey = (bytes: Uint8Array): PrivateKey => new PrivateKey(kem, { ...scheme.loadPrivate(bytes), bytes });
  const kem: Kem = Object.freeze<Kem>({
    id,
    name,
    encLength: Nenc,
    publicKeyLength: Npk,
    privateKeyLength: Nsk,
    supportsAuth: !mlkem,
    get backend(): string {
      return scheme.backend();
    },
    generateKey() {
      refuseSeed(arguments, 'deriveKey(ikm)');
      return privateKey(scheme.randomKey());
    },
    deriveKey(ikm) {
      refuseSurplus(arguments, 1, 'deriveKey(ikm)');
      return privateKey(scheme.deriveKey(readIkm(ikm, 'ikm')));
    },
    importPublicKey: (bytes) => new PublicKey(kem, scheme.loadPublic(readKeyBytes(bytes, `${name} public key`, Npk))),
    importPrivateKey: (bytes) => privateKey(readKeyBytes(bytes, `${name} private key`, Nsk)),
    encapsulate(to) {
      refuseSurplus(arguments, 1, 'encapsulate(to)');
      const { enc, sharedSecret } = runNow(scheme.encap(publicMaterialOf(to, kem, 'the recipient key')));
      return { enc, sharedSecret: copy(sharedSecret) };
    },
    decapsulate(key, enc) {
      refuseSurplus(arguments, 2, 'decapsulate(key, enc)');
      const material = privateMaterialOf(key, kem, 'the recipient key');
      return copy(runNow(receive(scheme, enc, material)).sharedSecret);
    },
  });
  schemes.set(kem, scheme);
  return kem;
}
