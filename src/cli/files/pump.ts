import { release } from '../../primitives/node/memory.js';
import type { Coder, Emit } from '../../stream/coders.js';
import type { Blocks } from './input.js';
import type { Sink } from './output.js';

/** Runs the blocks through the coder and into the sink, which writes one block's output while the next is worked on. */
export async function pump(blocks: Blocks, coder: Coder, sink: Sink): Promise<void> {
  let writing = Promise.resolve();

  async function step(work: (emit: Emit) => Promise<void>): Promise<void> {
    const pieces: Uint8Array<ArrayBuffer>[] = [];
    try {
      await work((piece) => pieces.push(piece));
    } finally {
      // Also after a failure: the chunks before a damaged one are genuine.
      await writing;
      writing = sink.write(pieces).then(() => release(...pieces));
      // A failure to write is met at the next step.
      writing.catch(() => {});
    }
  }

  for await (const block of blocks) await step((emit) => coder.write(block, emit));
  await step((emit) => coder.end(emit));
  await writing;
  await sink.end();
}
