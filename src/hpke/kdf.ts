// Key derivation functions: RFC 9180 §7.2, and the one-stage ones of draft-ietf-hpke-pq §5.

import * as primitives from '#primitives';
import { MAX_INPUT_LENGTH, wrongType } from '../base/arguments.js';
import { EMPTY } from '../base/bytes.js';
import type { Hmac, Primitive, Sponge } from '../primitives/types.js';
import { type KeySchedule, oneStageSchedule, twoStageSchedule } from './key-schedule.js';

/** A key derivation function: one of the constants that `hpkit` exports. */
export interface Kdf {
  /** The identifier in the IANA registry. */
  readonly id: number;
  /** The name in the IANA registry. */
  readonly name: string;
  /** Nh: the KDF's strength in bytes. */
  readonly hashLength: number;
  /** True for SHAKE and TurboSHAKE, which have no Extract and Expand. */
  readonly oneStage: boolean;
  /** What runs it in this runtime: 'node:crypto' or '@noble'. */
  readonly backend: string;
}

interface KdfBase {
  readonly Nh: number;
  /** The most bytes of `info`, `psk` and `psk_id`. */
  readonly maxInputLength: number;
  readonly maxOutputLength: number;
  keySchedule(suiteId: Uint8Array, Nk: number, Nn: number): KeySchedule;
}

/** Inputs come in parts, which are hashed in turn and never joined. */
export interface TwoStageKdf extends KdfBase {
  readonly oneStage: false;
  extract(salt: Uint8Array, ikm: readonly Uint8Array[]): Uint8Array;
  expand(prk: Uint8Array, info: readonly Uint8Array[], length: number): Uint8Array;
}

export interface OneStageKdf extends KdfBase {
  readonly oneStage: true;
  derive(ikm: readonly Uint8Array[], length: number): Uint8Array;
}

const functions = /* @__PURE__ */ new WeakMap<Kdf, TwoStageKdf | OneStageKdf>();

export function functionsOf(kdf: Kdf): TwoStageKdf | OneStageKdf {
  const found = functions.get(kdf);
  if (!found) throw wrongType('kdf', 'a KDF of hpkit', kdf);
  return found;
}

function define(id: number, name: string, primitive: () => Primitive, inner: TwoStageKdf | OneStageKdf): Kdf {
  const kdf = Object.freeze({
    id,
    name,
    hashLength: inner.Nh,
    oneStage: inner.oneStage,
    get backend(): string {
      return primitive().backend;
    },
  });
  functions.set(kdf, inner);
  return kdf;
}

/** RFC 5869 over the back end's HMAC, since `node:crypto` and WebCrypto offer Extract and Expand only as one call. */
function hkdf(id: number, name: string, Nh: number, hmac: () => Hmac): Kdf {
  const noSalt = new Uint8Array(Nh);
  const first = Uint8Array.of(1);
  return define(id, name, hmac, {
    oneStage: false,
    Nh,
    maxInputLength: MAX_INPUT_LENGTH,
    maxOutputLength: 255 * Nh,
    keySchedule(...suite) {
      return twoStageSchedule(this, ...suite);
    },
    extract: (salt, ikm) => hmac().mac(salt.length > 0 ? salt : noSalt, ikm),
    expand(prk, info, length) {
      if (length <= Nh)
        return hmac()
          .mac(prk, [...info, first])
          .subarray(0, length);
      const okm = new Uint8Array(length);
      let block = EMPTY;
      for (let offset = 0; offset < length; offset += Nh) {
        block = hmac().mac(prk, [block, ...info, Uint8Array.of(offset / Nh + 1)]);
        okm.set(block.subarray(0, length - offset), offset);
      }
      return okm;
    },
  });
}

/** The key schedule writes its lengths in two bytes, which sets both limits. */
function xof(id: number, name: string, Nh: number, sponge: () => Sponge): Kdf {
  return define(id, name, sponge, {
    oneStage: true,
    Nh,
    maxInputLength: 0xffff,
    maxOutputLength: 0xffff,
    keySchedule(...suite) {
      return oneStageSchedule(this, ...suite);
    },
    derive: (ikm, length) => (length > 0 ? sponge().digest(ikm, length) : EMPTY),
  });
}

/** HKDF with SHA-256: the KDF that every peer has. */
export const HKDF_SHA256: Kdf = /* @__PURE__ */ hkdf(0x0001, 'HKDF-SHA256', 32, () => primitives.hmacSha256());
/** HKDF with SHA-384. */
export const HKDF_SHA384: Kdf = /* @__PURE__ */ hkdf(0x0002, 'HKDF-SHA384', 48, () => primitives.hmacSha384());
/** HKDF with SHA-512. */
export const HKDF_SHA512: Kdf = /* @__PURE__ */ hkdf(0x0003, 'HKDF-SHA512', 64, () => primitives.hmacSha512());
/** SHAKE128 (FIPS 202), with the one-stage key schedule. */
export const SHAKE128: Kdf = /* @__PURE__ */ xof(0x0010, 'SHAKE128', 32, () => primitives.shake128());
/** SHAKE256 (FIPS 202), with the one-stage key schedule. */
export const SHAKE256: Kdf = /* @__PURE__ */ xof(0x0011, 'SHAKE256', 64, () => primitives.shake256());
/** TurboSHAKE128 (RFC 9861), with the one-stage key schedule. */
export const TURBOSHAKE128: Kdf = /* @__PURE__ */ xof(0x0012, 'TurboSHAKE128', 32, () => primitives.turboShake128());
/** TurboSHAKE256 (RFC 9861), with the one-stage key schedule. */
export const TURBOSHAKE256: Kdf = /* @__PURE__ */ xof(0x0013, 'TurboSHAKE256', 64, () => primitives.turboShake256());
