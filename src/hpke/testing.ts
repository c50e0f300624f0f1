/**
 * Fixed randomness, for test vectors. Never import this in a product.
 * @module
 */

import type { Bytes } from '../base/bytes.js';
import { Sender } from './context.js';
import { readIkm } from './kem.js';
import type { PublicKey } from './kem-keys.js';
import { CONTEXT_OPTIONS, type SenderOptions } from './options.js';
import { Setup } from './setup.js';
import { readSuite, type Suite } from './suite.js';

/**
 * As `suite.setupSender`, with `ikmE` in place of fresh randomness. Whoever knows `ikmE` can read every message, and
 * using it twice repeats the key and nonces.
 *
 * In a DHKEM `ikmE` goes to DeriveKeyPair. Otherwise it is the encapsulation's own randomness, ML-KEM's 32 bytes first.
 */
export function setupDeterministicSender(suite: Suite, to: PublicKey, ikmE: Bytes, options?: SenderOptions): Sender {
  const { kem, kdf, aead } = readSuite(suite);
  const setup = new Setup(kem, kdf, aead);
  return new Sender(setup.now(setup.sender(to, options, CONTEXT_OPTIONS, readIkm(ikmE, 'ikmE'))));
}
