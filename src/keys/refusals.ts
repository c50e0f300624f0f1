// Keys that are recognized and cannot be used. Each error names the kind of key, and what to do instead.

import { invalidKey, unsupported } from '../base/errors.js';

export const foreignKey = (kind: string): Error =>
  unsupported(`${kind} keys cannot be used: HPKE takes X25519, X448, P-256, P-384, P-521, ML-KEM and hybrid keys`);

export const expandedOnly = (algorithm: string): Error =>
  unsupported(`the ${algorithm} private key is in expanded form only: HPKE needs its seed, which cannot be recovered`);

export const sshPrivateKey = (): Error =>
  unsupported(
    'SSH private keys cannot be used in the OpenSSH format: if this one is ECDSA, convert a copy with "ssh-keygen -p -m PKCS8 -f COPY"',
  );

export const ageKey = (): Error =>
  unsupported(
    'age keys cannot be used, since age has a file format of its own: use the age command, or make an HPKE key with "hpkit keygen"',
  );

/** In Tink's HpkePublicKey and HpkePrivateKey messages, the raw key is the last field. */
export const tinkKeyset = (): Error =>
  unsupported(
    'Tink keysets cannot be read: in a clear JSON keyset for HPKE, the raw key is the end of the decoded "keyData.value" (32 bytes for X25519), so give that and name its KEM',
  );

/** Only a prefix that is plainly a word is quoted. Any other could be a part of a secret. */
export const prefixedKey = (prefix: string): Error =>
  invalidKey(
    `the key has ${/^[a-z_-]{2,20}(64)?[:_-]$/.test(prefix) ? `the prefix "${prefix}"` : 'a prefix'} before its base64 or hex: remove the prefix, up to and including the "${prefix.slice(-1)}"`,
  );

const encryptedKeys = /* @__PURE__ */ new WeakMap<object, Uint8Array | undefined>();

/** `der` is the EncryptedPrivateKeyInfo (RFC 5958 §3), if the key has that form. */
export function passwordProtected(der?: Uint8Array): Error {
  const form = der ? '' : ', and is not PKCS#8';
  const error = unsupported(
    `the key is encrypted with a password${form}: decrypt it first, for example with "openssl pkey"`,
  );
  encryptedKeys.set(error, der);
  return error;
}

/** The encrypted PKCS#8 that an error is about, for a caller that can ask for the password. */
export const encryptedKeyOf = (error: unknown): Uint8Array | undefined => encryptedKeys.get(error as object);
