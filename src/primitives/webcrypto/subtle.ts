// WebCrypto runs the asynchronous calls wherever it has the algorithm. The synchronous calls keep their back end.

import { copy, type OwnedBytes } from '../../base/bytes.js';

/** What "Modern Algorithms in the Web Cryptography API" adds, which is newer than the DOM's types. */
interface ModernAlgorithms {
  importKey(
    format: 'raw' | 'raw-secret' | 'raw-public' | 'raw-seed',
    key: OwnedBytes,
    algorithm: string,
    extractable: false,
    usages: string[],
  ): Promise<CryptoKey>;
  encapsulateBits(algorithm: string, key: CryptoKey): Promise<{ ciphertext: ArrayBuffer; sharedKey: ArrayBuffer }>;
  decapsulateBits(algorithm: string, key: CryptoKey, ciphertext: OwnedBytes): Promise<ArrayBuffer>;
}

export type Subtle = SubtleCrypto & ModernAlgorithms;

/** Pages that are not secure contexts have none. */
export const findSubtle = (): Subtle | undefined => globalThis.crypto?.subtle as Subtle | undefined;

export const refused = (): undefined => undefined;

/** WebCrypto takes no view of shared or resizable memory. */
export const fixed = (bytes: Uint8Array): OwnedBytes =>
  bytes.buffer instanceof ArrayBuffer && !bytes.buffer.resizable ? (bytes as OwnedBytes) : copy(bytes);
