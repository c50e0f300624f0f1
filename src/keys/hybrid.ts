import { concat } from '../base/bytes.js';
import { invalidArgument, invalidKey } from '../base/errors.js';
import type { EcdhPublicKey } from '../ecdh/curve.js';
import { type Kem, schemeOf } from '../hpke/kem.js';
import { isPrivateKey, type PublicKey } from '../hpke/kem-keys.js';
import { partsOf } from './parts.js';

function halfOf(key: unknown, name: string, expected: string): Uint8Array {
  // An external key has no parts to look at.
  const parts = isPrivateKey(key) ? undefined : partsOf(key, name);
  if (parts?.algorithm === expected && !parts.privateBytes) return parts.publicBytes;
  const got = !parts || parts.privateBytes ? 'a private key' : `one of ${parts.algorithm}`;
  throw invalidKey(`${name} must be a public key of ${expected}, got ${got}`);
}

/** Joins an ML-KEM key and a curve key, such as two that a device holds, into the public key of a hybrid KEM. */
export function hybridPublicKey(kem: Kem, mlkem: PublicKey, curve: PublicKey | EcdhPublicKey): PublicKey {
  const scheme = schemeOf(kem);
  if (!scheme.mlkem || !scheme.group) throw invalidArgument(`kem must be a hybrid, got ${kem.name}`);
  return kem.importPublicKey(
    concat(halfOf(mlkem, 'the ML-KEM half', scheme.mlkem.name), halfOf(curve, 'the curve half', scheme.group.name)),
  );
}
