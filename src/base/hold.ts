// An asynchronous call reads its inputs before it first waits, so that the caller may reuse its buffers at once.

import { isPromise } from './steps.js';

/** Wiped memory for the next message. In Chromium, fresh memory makes a seal of 1 MiB about a fifth slower. */
let spare: Uint8Array | undefined;
const MAX_SPARE_LENGTH = 4 << 20;

/** These belong to a call that is still pending, so the calls that it makes need no second copy. */
const heldMessages = /* @__PURE__ */ new WeakSet<Uint8Array>();

/**
 * If `result` is a promise, replaces the byte arrays in `inputs` with copies, so the work behind `result` must read
 * them from `inputs` after its wait. The message's copy is wiped when it settles. Work that does not wait costs no copy.
 */
export function holdInputs<T>(inputs: { message: Uint8Array }, result: T | Promise<T>): T | Promise<T> {
  if (!isPromise(result)) return result;
  for (const [name, value] of Object.entries(inputs)) {
    const isOtherBytes = name !== 'message' && ArrayBuffer.isView(value) && value.byteLength > 0;
    if (isOtherBytes) Reflect.set(inputs, name, new Uint8Array(value as Uint8Array));
  }
  const { length } = inputs.message;
  if (length === 0 || heldMessages.has(inputs.message)) return result;

  const room = spare && spare.length >= length ? spare : new Uint8Array(length);
  spare = undefined;
  const held = room.subarray(0, length);
  held.set(inputs.message);
  inputs.message = held;
  heldMessages.add(held);
  return result.finally(() => {
    held.fill(0);
    if (room.length <= MAX_SPARE_LENGTH) spare = room;
  });
}
