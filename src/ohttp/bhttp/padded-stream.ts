// Padding a message whose content is still on its way. A relay sees the length of every chunk, and Binary HTTP has
// padding only at its end (RFC 9292 §3.8). So content waits until it fills a block.

import { concat, copy } from '../../base/bytes.js';
import { BoundedBody } from '../../http/body.js';
import type { Account } from '../../http/memory.js';
import { ignore } from '../../http/streams.js';
import type { Field } from './message.js';

/** A field that fills a head to its block. It is about one connection, so every intermediary drops it. */
export const filler = (length: number): Field => ['keep-alive', '0'.repeat(length)];

export const isFiller = ([name, value]: Field): boolean => name === 'keep-alive' && /^0+$/.test(value);

/**
 * An integer need not have its shortest form (§3). In eight bytes, every length below 65,536 starts with these, and so
 * does the zero that ends the content. They can be sent before anyone knows what comes next.
 */
const LENGTH_START = /* @__PURE__ */ Uint8Array.of(0xc0, 0, 0, 0, 0, 0);

/** The most milliseconds between two signs of life. */
const MAX_PAUSE = 10_000;

export const paddingAfter = (length: number, block: number): Uint8Array =>
  new Uint8Array((block - (length % block)) % block);

async function orPause<T>(pending: Promise<T>, milliseconds: number): Promise<T | undefined> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const paused = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, milliseconds, undefined);
  });
  return Promise.race([pending, paused]).finally(() => clearTimeout(timer));
}

/**
 * Gives whole blocks, and one byte whenever nothing has left for a while, so that no hop takes a live stream for a
 * silent one. Each of `pieces` starts with a length in two bytes, and its other six are added here, in advance. So after
 * each piece there are six bytes to send alone, however long it was, and their number says nothing of any size.
 */
export async function* inBlocks(
  pieces: AsyncIterator<Uint8Array, Uint8Array>,
  blockLength: number,
  timeout: number,
  memory?: Account,
): AsyncGenerator<Uint8Array> {
  const pause = Math.min(timeout / (LENGTH_START.length - 1), MAX_PAUSE);
  let held = new BoundedBody(Number.POSITIVE_INFINITY);
  let sentAt = performance.now();
  const take = (length: number): Uint8Array => {
    const { bytes } = held;
    held = new BoundedBody(Number.POSITIVE_INFINITY);
    held.append(bytes.subarray(length));
    sentAt = performance.now();
    return copy(bytes.subarray(0, length));
  };
  memory?.watch(() => held.length);
  try {
    for (;;) {
      held.append(LENGTH_START);
      const pending = pieces.next();
      // It may fail while nobody waits for it.
      pending.catch(ignore);
      let next: IteratorResult<Uint8Array, Uint8Array> | undefined;
      for (let spare = LENGTH_START.length; !next && spare > 0; spare--) {
        next = await orPause(pending, Math.max(sentAt + pause - performance.now(), 0));
        if (!next) yield take(1);
      }
      next ??= await pending;
      held.append(next.value);
      if (next.done) return yield concat(held.bytes, paddingAfter(held.length, blockLength));
      if (held.length >= blockLength) yield take(held.length - (held.length % blockLength));
    }
  } finally {
    pieces.return?.().catch(ignore);
  }
}
