// Short values reach the add-on, and come back from it, through one reused buffer. V8 keeps a short array on its heap,
// and would otherwise have to move each one off before native code could read it.

import type { OwnedBytes } from '../../base/bytes.js';

/** Has room for the longest fixed layout, which is that of ML-KEM-1024's key generation. */
const reused = /* @__PURE__ */ new Uint8Array(8192);

/** Lays out the inputs, with `room` bytes after them for the results, and wipes all of it after the call. */
export function withFrame<T>(
  inputs: readonly Uint8Array[],
  room: number,
  call: (frame: OwnedBytes, inputsEnd: number) => T,
): T {
  let length = room;
  for (const input of inputs) length += input.length;
  const frame = length <= reused.length ? reused : new Uint8Array(length);
  try {
    let end = 0;
    for (const input of inputs) {
      frame.set(input, end);
      end += input.length;
    }
    return call(frame, end);
  } finally {
    frame.fill(0, 0, length);
  }
}

/** For a call that has one result, of `length` bytes. */
export const resultOf = (
  inputs: readonly Uint8Array[],
  length: number,
  call: (frame: OwnedBytes, inputsEnd: number) => void,
): OwnedBytes =>
  withFrame(inputs, length, (frame, end) => {
    call(frame, end);
    return frame.slice(end, end + length);
  });

/** As `resultOf`, for a call that returns false when it refuses its input. */
export const resultIfAccepted = (
  inputs: readonly Uint8Array[],
  length: number,
  call: (frame: OwnedBytes) => boolean,
): OwnedBytes | undefined =>
  withFrame(inputs, length, (frame, end) => (call(frame) ? frame.slice(end, end + length) : undefined));
