// The chunks of draft-ietf-ohai-chunked-ohttp, which are the same in a request (§4, §6.1) and a response (§5, §6.2).

import { concat, copy, EMPTY, utf8 } from '../../base/bytes.js';
import type { Opener, Sealer } from '../../hpke/index.js';
import { TAG_LENGTH } from '../../primitives/types.js';
import { tooLarge } from '../errors.js';
import { type Parser, type Reader, varint } from '../wire.js';
import { ignoreOpenFailure, undecryptable } from './encapsulation.js';

/** §3: the most plaintext in a chunk that every receiver accepts. */
const SENT_CHUNK_LENGTH = 16_384;
/** Some senders make larger chunks. A chunk is held in memory until it is whole. */
const MAX_CHUNK_LENGTH = 1 << 20;

const FINAL = { aad: /* @__PURE__ */ utf8('final') };

export interface Chunk {
  readonly sealed: Uint8Array;
  readonly isFinal: boolean;
}

/** Each piece is sent at once, and none waits for a chunk to fill. If `pieces` fails, there is no final chunk. */
export async function* sealChunks(
  start: Uint8Array,
  sealer: Sealer,
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  yield copy(start);
  for await (const piece of pieces) {
    for (let offset = 0; offset < piece.length; offset += SENT_CHUNK_LENGTH) {
      const sealed = await sealer.sealAsync(piece.subarray(offset, offset + SENT_CHUNK_LENGTH));
      yield concat(varint(sealed.length), sealed);
    }
  }
  yield concat(varint(0), await sealer.sealAsync(EMPTY, FINAL));
}

/** A length of zero marks the final chunk, which runs to the end of the message. */
export function* readChunk(reader: Reader): Parser<Chunk> {
  const most = MAX_CHUNK_LENGTH + TAG_LENGTH;
  const length = yield* reader.varint();
  const sealed = length === 0 ? yield* reader.rest(most) : length <= most && (yield* reader.bytes(length));
  if (!sealed) throw tooLarge('a chunk', MAX_CHUNK_LENGTH);
  return { sealed, isFinal: length === 0 };
}

/** Gives `undefined` for a forgery, and for an empty chunk that is not the final one (§6). */
export async function openChunk(opener: Opener, { sealed, isFinal }: Chunk): Promise<Uint8Array | undefined> {
  const plaintext = await opener.openAsync(sealed, isFinal ? FINAL : undefined).catch(ignoreOpenFailure);
  return isFinal || plaintext?.length ? plaintext : undefined;
}

/** A chunk's plaintext, from which pieces are removed as they are passed on. */
export interface OpenedChunk {
  readonly pieces: Uint8Array[];
  readonly isFinal: boolean;
}

/** Under a budget a long chunk is passed on in copies, since a reader that keeps its last piece would keep all of it. */
export function opened(plaintext: Uint8Array, { isFinal }: Chunk, { hold }: Reader): OpenedChunk {
  const step = hold ? SENT_CHUNK_LENGTH : MAX_CHUNK_LENGTH;
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < plaintext.length; at += step) {
    pieces.push(plaintext.length > step ? plaintext.slice(at, at + step) : plaintext);
  }
  hold?.settle(plaintext.length);
  return { pieces, isFinal };
}

async function openNext(opener: Opener, reader: Reader): Promise<OpenedChunk> {
  const chunk = await reader.parse(readChunk(reader));
  const plaintext = await openChunk(opener, chunk);
  if (!plaintext) throw undecryptable();
  return opened(plaintext, chunk, reader);
}

/** Gives only plaintext that has been authenticated, and ends only after the final chunk (§7.1). */
export async function* openChunks(opener: Opener, reader: Reader, first?: OpenedChunk): AsyncGenerator<Uint8Array> {
  try {
    for (let chunk = first ?? (await openNext(opener, reader)); ; chunk = await openNext(opener, reader)) {
      while (chunk.pieces.length > 0) yield chunk.pieces.shift() as Uint8Array;
      reader.hold?.settle(0);
      if (chunk.isFinal) return;
    }
  } finally {
    reader.close();
  }
}
