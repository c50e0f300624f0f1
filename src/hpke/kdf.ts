// Key derivation functions and their labeled forms: RFC 9180 §4 and §7.2, and the one-stage ones of draft-ietf-hpke-pq §5.

import * as primitives from '#primitives';
import { MAX_INPUT_LENGTH, wrongType } from '../base/arguments.js';
import { concat, EMPTY, uint16, utf8 } from '../base/bytes.js';
import type { Hmac, Primitive, Sponge } from '../primitives/types.js';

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
  /** What runs it in this runtime: 'hpkit-native', 'node:crypto' or '@noble'. */
  readonly backend: string;
}

/** The specification's `concat(…)`. The parts are hashed in turn, so a long `info` is never copied. */
type Parts = readonly Uint8Array[];

interface KdfSizes {
  readonly Nh: number;
  /** The most bytes of `info`, `psk` and `psk_id`. */
  readonly maxInputLength: number;
  readonly maxOutputLength: number;
}

export interface TwoStageKdf extends KdfSizes {
  readonly oneStage: false;
  extract(salt: Uint8Array, ikm: Parts): Uint8Array;
  expand(prk: Uint8Array, info: Parts, L: number): Uint8Array;
}

export interface OneStageKdf extends KdfSizes {
  readonly oneStage: true;
  derive(ikm: Parts, L: number): Uint8Array;
}

const isEmpty = (bytes: Uint8Array): boolean => bytes.length === 0;

export const lengthPrefixed = (bytes: Uint8Array): Uint8Array[] => [uint16(bytes.length), bytes];

/** Labels are constants, so what depends on a label and the suite alone is computed once. */
export function byLabel(compute: (label: string) => Uint8Array): (label: string) => Uint8Array {
  const known: Record<string, Uint8Array> = {};
  return (label) => (known[label] ??= compute(label));
}

/** RFC 9180 §4: LabeledExtract and LabeledExpand, under a KEM's or a whole suite's `suite_id`. */
export function labelTwoStage(kdf: TwoStageKdf, suiteId: Uint8Array) {
  const prefix = byLabel((label) => concat(utf8('HPKE-v1'), suiteId, utf8(label)));
  // Most setups have no `psk_id`, and many have no `info`.
  const extractNothing = byLabel((label) => kdf.extract(EMPTY, [prefix(label)]));
  const labeledExtract = (salt: Uint8Array, label: string, ikm: Parts): Uint8Array =>
    isEmpty(salt) && ikm.every(isEmpty) ? extractNothing(label) : kdf.extract(salt, [prefix(label), ...ikm]);
  const labeledExpand = (prk: Uint8Array, label: string, info: Parts, L: number): Uint8Array =>
    kdf.expand(prk, [uint16(L), prefix(label), ...info], L);
  return { ...kdf, labeledExtract, labeledExpand };
}

/** draft-ietf-hpke-hpke §4.4: LabeledDerive. */
export function labelOneStage(kdf: OneStageKdf, suiteId: Uint8Array) {
  const infix = byLabel((label) => concat(utf8('HPKE-v1'), suiteId, ...lengthPrefixed(utf8(label))));
  const labeledDerive = (ikm: Parts, label: string, context: Parts, L: number): Uint8Array =>
    kdf.derive([...ikm, infix(label), uint16(L), ...context], L);
  return { ...kdf, labeledDerive };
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
  const firstBlock = Uint8Array.of(1);
  return define(id, name, hmac, {
    oneStage: false,
    Nh,
    maxInputLength: MAX_INPUT_LENGTH,
    maxOutputLength: 255 * Nh,
    extract: (salt, ikm) => hmac().mac(salt.length > 0 ? salt : noSalt, ikm),
    expand(prk, info, L) {
      const first = L > 0 ? hmac().mac(prk, [...info, firstBlock]) : EMPTY;
      if (L <= Nh) return L === Nh ? first : first.slice(0, L);
      const okm = new Uint8Array(L);
      okm.set(first);
      for (let offset = Nh, block = first; offset < L; offset += Nh) {
        block = hmac().mac(prk, [block, ...info, Uint8Array.of(offset / Nh + 1)]);
        okm.set(block.subarray(0, L - offset), offset);
      }
      return okm;
    },
  });
}

/** The key schedule writes its lengths in two bytes, which sets both limits. */
function xof(id: number, name: string, Nh: number, sponge: () => Sponge): Kdf {
  const derive = (ikm: Parts, L: number): Uint8Array => (L > 0 ? sponge().digest(ikm, L) : EMPTY);
  return define(id, name, sponge, { oneStage: true, Nh, maxInputLength: 0xffff, maxOutputLength: 0xffff, derive });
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
