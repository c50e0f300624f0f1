// Random bytes for the nonces that sealed responses carry in the clear.

import { randomBytes } from '#primitives';
import { EMPTY } from '../base/bytes.js';

/** A call for randomness costs about the same whatever its length, and these bytes are public once they are used. */
const BATCH = 1024;
let unused: Uint8Array = EMPTY;

export function freshNonce(length: number): Uint8Array {
  if (unused.length < length) unused = randomBytes(BATCH);
  const nonce = unused.subarray(0, length);
  unused = unused.subarray(length);
  return nonce;
}
