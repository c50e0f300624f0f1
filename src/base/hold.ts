// An asynchronous call reads its inputs before it first waits. The caller runs again only during a wait,
// so only a real wait calls for a copy.

import { copy } from './bytes.js';
import { isPromise } from './steps.js';

export const holdAcross = (result: unknown, bytes: Uint8Array): Uint8Array => (isPromise(result) ? copy(bytes) : bytes);

/** Fresh memory costs more than AES-GCM over it, so two wiped buffers of up to 4 MiB are kept for the next message. */
const spares: Uint8Array[] = [];

/** Calls `use` once `result` is there, with the message as it is now. `use` must not keep the message. */
export async function holdUntil<Result, T>(
  result: Result | Promise<Result>,
  message: Uint8Array,
  use: (result: Result, message: Uint8Array) => Promise<T>,
): Promise<T> {
  if (!isPromise(result)) return use(result, message);
  let room = spares.pop();
  if (!room || room.length < message.length) room = new Uint8Array(message.length);
  const held = room.subarray(0, message.length);
  held.set(message);
  try {
    return await use(await result, held);
  } finally {
    held.fill(0);
    if (spares.length < 2 && room.length <= 4 << 20) spares.push(room);
  }
}
