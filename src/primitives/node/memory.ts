// Long buffers, whose allocation costs more than a cipher over them.

import { copy, type OwnedBytes } from '../../base/bytes.js';
import { once } from '../../base/once.js';

/** From this length on, it pays to manage a buffer's memory by hand. */
export const LONG = 32 * 1024;

const isWhole = (bytes: Uint8Array): boolean => bytes.length === bytes.buffer.byteLength;

/** A long one is not zeroed, so overwrite every byte before anyone sees it. */
export const allocate = (length: number): OwnedBytes =>
  length > LONG ? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer) : new Uint8Array(length);

/**
 * A buffer for `read` to fill. glibc starts a long block 16 bytes into a page, and on AMD processors the kernel copies
 * to such an address at a third of its speed. Skipping to the next page makes `--stream` a fifth faster there.
 */
export const allocateForReading = (length: number): Uint8Array => Buffer.allocUnsafeSlow(length + 4080).subarray(4080);

/** A fresh result of Node's as a plain array, copied only if it shares its buffer. */
export const owned = (bytes: Uint8Array): OwnedBytes =>
  isWhole(bytes) ? new Uint8Array(bytes.buffer as ArrayBuffer) : copy(bytes);

/** A message to a closed port is dropped, along with what it transfers. */
const closedPort = /* @__PURE__ */ once(() => {
  const { port1 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
  port1.close();
  return port1;
});

/**
 * Frees long buffers that nothing else refers to, and leaves them empty. Left to the collector, tens of megabytes pile
 * up and go back to the system together, and then cost page faults to get again. This saves `--stream` 10% to 20% of
 * its processor time and a third of its memory, and a 1 MiB ChaCha20-Poly1305 seal about a tenth of its time.
 */
export function release(...pieces: readonly Uint8Array[]): void {
  const buffers = pieces
    .filter((bytes) => bytes.length > LONG && isWhole(bytes))
    .map(({ buffer }) => buffer as ArrayBuffer);
  // Node 20 has no `transfer`.
  if ('transfer' in ArrayBuffer.prototype) for (const buffer of buffers) buffer.transfer(0);
  else if (buffers.length > 0) closedPort().postMessage(undefined, buffers);
}
