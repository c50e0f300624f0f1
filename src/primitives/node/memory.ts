// Long buffers, whose allocation costs more than a cipher over them.

import { copy, type OwnedBytes } from '../../base/bytes.js';
import { once } from '../../base/once.js';

/** From this length on, it pays to manage a buffer's memory by hand. */
export const LONG = 32 * 1024;

const isWhole = (bytes: Uint8Array): boolean => bytes.length === bytes.buffer.byteLength;

/** A long one is not zeroed, so overwrite every byte before anyone sees it. */
export const allocate = (length: number): OwnedBytes =>
  length > LONG ? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer) : new Uint8Array(length);

/** A fresh result of Node's as a plain array, copied only if it shares its buffer. */
export const owned = (bytes: Uint8Array): OwnedBytes =>
  isWhole(bytes) ? new Uint8Array(bytes.buffer as ArrayBuffer) : copy(bytes);

/** A message to a closed port is dropped, along with what it transfers. */
const closedPort = /* @__PURE__ */ once(() => {
  const { port1 } = new MessageChannel();
  port1.close();
  return port1;
});

/**
 * Frees long buffers that nothing else refers to, and leaves them empty. Left to the collector, tens of megabytes pile
 * up and go back to the system together, and then cost page faults to get again.
 */
export function release(...pieces: readonly Uint8Array[]): void {
  const buffers = pieces
    .filter((bytes) => bytes.length > LONG && isWhole(bytes))
    .map(({ buffer }) => buffer as ArrayBuffer);
  // Node 20 has no `transfer`.
  if ('transfer' in ArrayBuffer.prototype) for (const buffer of buffers) buffer.transfer(0);
  else if (buffers.length > 0) closedPort().postMessage(undefined, buffers);
}
