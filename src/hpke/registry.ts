// Look-up by identifier or name. Whoever imports this gets every algorithm in their bundle.

import { quote, readFields, readInteger, wrongType } from '../base/arguments.js';
import { unsupported } from '../base/errors.js';
import { AES_128_GCM, AES_256_GCM, type Aead, CHACHA20_POLY1305, EXPORT_ONLY } from './aead.js';
import { DHKEM_P256, DHKEM_P384, DHKEM_P521, DHKEM_X448, DHKEM_X25519 } from './dhkem.js';
import { MLKEM768_P256, MLKEM768_X25519, MLKEM1024_P384 } from './hybrid.js';
import {
  HKDF_SHA256,
  HKDF_SHA384,
  HKDF_SHA512,
  type Kdf,
  SHAKE128,
  SHAKE256,
  TURBOSHAKE128,
  TURBOSHAKE256,
} from './kdf.js';
import type { Kem } from './kem.js';
import { MLKEM512, MLKEM768, MLKEM1024 } from './mlkem.js';
import { Suite } from './suite.js';

interface Algorithm {
  readonly id: number;
  readonly name: string;
}

/** Each algorithm with the names that it has besides its own. The first is the one to show to people. */
type Table<T> = readonly (readonly [T, ...aliases: string[]])[];

const KEM_TABLE: Table<Kem> = [
  [DHKEM_P256, 'P-256', 'DHKEM_P256', 'secp256r1', 'prime256v1'],
  [DHKEM_P384, 'P-384', 'DHKEM_P384', 'secp384r1'],
  [DHKEM_P521, 'P-521', 'DHKEM_P521', 'secp521r1'],
  [DHKEM_X25519, 'X25519', 'DHKEM_X25519', 'Curve25519'],
  [DHKEM_X448, 'X448', 'DHKEM_X448', 'Curve448'],
  [MLKEM512],
  [MLKEM768],
  [MLKEM1024],
  [MLKEM768_X25519, 'MLKEM768-X25519', 'X-Wing'],
  [MLKEM768_P256],
  [MLKEM1024_P384],
];

const KDF_TABLE: Table<Kdf> = [
  [HKDF_SHA256, 'HKDF-SHA256', 'SHA-256'],
  [HKDF_SHA384, 'HKDF-SHA384', 'SHA-384'],
  [HKDF_SHA512, 'HKDF-SHA512', 'SHA-512'],
  [SHAKE128],
  [SHAKE256],
  [TURBOSHAKE128],
  [TURBOSHAKE256],
];

const AEAD_TABLE: Table<Aead> = [
  [AES_128_GCM, 'AES-128-GCM', 'AES-128', 'AES-GCM-128'],
  [AES_256_GCM, 'AES-256-GCM', 'AES-256', 'AES-GCM-256'],
  [CHACHA20_POLY1305, 'ChaCha20Poly1305', 'ChaCha20', 'ChaChaPoly', 'ChaCha'],
  [EXPORT_ONLY],
];

const listOf = <T>(table: Table<T>): readonly T[] => Object.freeze(table.map(([algorithm]) => algorithm));

/** Every KEM. */
export const kems: readonly Kem[] = /* @__PURE__ */ listOf(KEM_TABLE);
/** Every KDF. */
export const kdfs: readonly Kdf[] = /* @__PURE__ */ listOf(KDF_TABLE);
/** Every AEAD, export-only included. */
export const aeads: readonly Aead[] = /* @__PURE__ */ listOf(AEAD_TABLE);

const shortName = <T extends Algorithm>([algorithm, alias]: Table<T>[number]): string => alias ?? algorithm.name;

/** The name that is easy to type: 'X25519' for DHKEM(X25519, HKDF-SHA256). */
export const shortKemName = (kem: Kem): string => shortName(KEM_TABLE.find(([known]) => known === kem) ?? [kem]);

export const formatId = (id: number): string => `0x${id.toString(16).padStart(4, '0')}`;

const simplify = (name: string): string => name.toLowerCase().replace(/[\s(),_/+-]/g, '');

function find<T extends Algorithm>(table: Table<T>, kind: string, query: unknown): T {
  if (typeof query !== 'string' && typeof query !== 'number') throw wrongType(`the ${kind}`, 'an id or a name', query);
  const wanted = typeof query === 'string' ? simplify(query) : undefined;
  const id = typeof query === 'string' ? parseId(query) : readInteger(query, `the ${kind} id`, 0, 0xffff);
  const row = table.find(
    ([algorithm, ...aliases]) =>
      algorithm.id === id || [algorithm.name, ...aliases].some((name) => simplify(name) === wanted),
  );
  if (row) return row[0];
  const got = typeof query === 'string' ? quote(query) : formatId(query);
  throw unsupported(`unknown ${kind} ${got}; the ${kind}s are ${table.map(shortName).join(', ')}`);
}

const parseId = (text: string): number | undefined =>
  /^\s*(0x[\da-f]+|\d+)\s*$/i.test(text) ? Number(text) : undefined;

/** Takes an id (`0x647a`, also as text) or a name in any case and punctuation ('X-Wing'). Others are `UNSUPPORTED`. */
export const findKem = (idOrName: number | string): Kem => find(KEM_TABLE, 'KEM', idOrName);

/** Takes an id (`1`, also as text) or a name in any case and punctuation ('hkdf-sha256'). Others are `UNSUPPORTED`. */
export const findKdf = (idOrName: number | string): Kdf => find(KDF_TABLE, 'KDF', idOrName);

/** Takes an id (`1`, also as text) or a name in any case and punctuation ('aes128gcm'). Others are `UNSUPPORTED`. */
export const findAead = (idOrName: number | string): Aead => find(AEAD_TABLE, 'AEAD', idOrName);

/** The suite that a protocol names by its three identifiers. Keep the result: a suite caches what depends on it alone. */
export function suiteFromIds(ids: { kem: number; kdf: number; aead: number }): Suite {
  const { kem, kdf, aead } = readFields(ids, 'ids', ['kem', 'kdf', 'aead']);
  return new Suite(find(KEM_TABLE, 'KEM', kem), find(KDF_TABLE, 'KDF', kdf), find(AEAD_TABLE, 'AEAD', aead));
}
