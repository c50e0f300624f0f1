// Domain separation for KDF calls: RFC 9180 §4, and draft-ietf-hpke-hpke §4.4 for LabeledDerive.
// Each function takes what is fixed for a suite, encodes it once, and returns the call that takes the rest.

import { concat, uint16, utf8 } from '../base/bytes.js';
import type { OneStageKdf, TwoStageKdf } from './kdf.js';

export const kemSuiteId = (kemId: number): Uint8Array => concat(utf8('KEM'), uint16(kemId));

export const hpkeSuiteId = (...ids: [kem: number, kdf: number, aead: number]): Uint8Array =>
  concat(utf8('HPKE'), ...ids.map(uint16));

export const lengthPrefixed = (bytes: Uint8Array): Uint8Array[] => [uint16(bytes.length), bytes];

export function labeledExtract(kdf: TwoStageKdf, suiteId: Uint8Array, label: string) {
  const prefix = concat(utf8('HPKE-v1'), suiteId, utf8(label));
  return (salt: Uint8Array, ikm: readonly Uint8Array[]): Uint8Array => kdf.extract(salt, [prefix, ...ikm]);
}

export function labeledExpand(kdf: TwoStageKdf, suiteId: Uint8Array, label: string) {
  const prefix = concat(utf8('HPKE-v1'), suiteId, utf8(label));
  return (prk: Uint8Array, info: readonly Uint8Array[], L: number): Uint8Array =>
    kdf.expand(prk, [uint16(L), prefix, ...info], L);
}

export function labeledDerive(kdf: OneStageKdf, suiteId: Uint8Array, label: string) {
  const infix = concat(utf8('HPKE-v1'), suiteId, ...lengthPrefixed(utf8(label)));
  return (ikm: readonly Uint8Array[], context: readonly Uint8Array[], L: number): Uint8Array =>
    kdf.derive([...ikm, infix, uint16(L), ...context], L);
}
