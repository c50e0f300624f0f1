/**
 * Fixed randomness, for test vectors. Never import this in a product.
 * @module
 */

import { refuseSurplus } from '../base/arguments.js';
import type { Bytes } from '../base/bytes.js';
import { runNow } from '../base/steps.js';
import { readIkm } from './kem.js';
import { type PublicKey, privateMaterialOf } from './kem-keys.js';
import { ciphersuite, setupS } from './key-schedule.js';
import { readSetupOptions, type SenderOptions } from './options.js';
import { Sender } from './sender-recipient.js';
import { readSuite, type Suite } from './suite.js';

/**
 * As `suite.setupSender`, with `ikmE` in place of fresh randomness. Whoever knows `ikmE` can read every message, and
 * using it twice repeats the key and nonces.
 *
 * In a DHKEM `ikmE` goes to DeriveKeyPair. Otherwise it is the encapsulation's own randomness, ML-KEM's 32 bytes first.
 */
export function setupDeterministicSender(suite: Suite, to: PublicKey, ikmE: Bytes, options?: SenderOptions): Sender {
  refuseSurplus(arguments, 4, 'setupDeterministicSender(suite, to, ikmE, options)');
  const { kem, kdf, aead } = readSuite(suite);
  const parts = ciphersuite(kem, kdf, aead);
  const inputs = readSetupOptions(parts, options, privateMaterialOf);
  return new Sender(runNow(setupS(parts, to, inputs, readIkm(ikmE, 'ikmE'))));
}
