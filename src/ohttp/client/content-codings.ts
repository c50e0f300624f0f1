// Decoding a response's body, as `fetch` does: RFC 9110 §8.4.

import { unlessRefused } from '../../base/errors.js';
import { type BinaryResponse, type Content, type Field, isWhole, type Streamed, tokensOf } from '../bhttp/message.js';
import { OhttpError } from '../errors.js';
import { Pieces, toWebStream } from '../streams.js';

export type Decoder = { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> };

export interface Decoding {
  /** Throws for a content coding that the runtime cannot decode. */
  decoderFor(coding: string): Decoder;
}

/** Each coding multiplies what a small body can grow to. */
const MAX_CODINGS = 5;

const FORMATS = new Map([
  ['x-gzip', 'gzip'],
  ['br', 'brotli'],
]);

/** Throws where the runtime lacks the format, or the class. */
export const standardDecoder = (coding: string): Decoder =>
  new DecompressionStream((FORMATS.get(coding) ?? coding) as CompressionFormat) as Decoder;

/** In the order in which to undo them. There are none where the runtime has no decoders at all. */
function codingsOf(headers: readonly Field[]): string[] {
  const codings = tokensOf(headers, 'content-encoding').reverse();
  return typeof DecompressionStream === 'function' && codings.length <= MAX_CODINGS ? codings : [];
}

/** If a decoder is lacking, the body stays as it is. An empty body is not decoded. */
async function* decode(pieces: Pieces, codings: readonly string[], client: Decoding): AsyncGenerator<Uint8Array> {
  const first = await pieces.next();
  if (first.done) return;
  // Some servers leave out the zlib header, whose first byte ends in 8 (RFC 1950 §2.2).
  const isRaw = codings[0] === 'deflate' && (first.value[0] as number) % 16 !== 8;
  const decoders = unlessRefused(() =>
    codings.map((coding, i) => client.decoderFor(isRaw && i === 0 ? 'deflate-raw' : coding)),
  );
  let sourceError: unknown;
  async function* encoded(): AsyncGenerator<Uint8Array> {
    yield first.value;
    try {
      yield* pieces;
    } catch (error) {
      sourceError = error;
      throw error;
    }
  }
  try {
    yield* new Pieces(
      (decoders ?? []).reduce((stream, decoder) => stream.pipeThrough(decoder), toWebStream(encoded())),
      'the body',
    );
  } catch (cause) {
    throw sourceError ?? new OhttpError('BAD_RESPONSE', 'the body does not have its content coding', { cause });
  } finally {
    pieces.cancel();
  }
}

/** The content without its codings. Ending it early ends the response too, even while a read waits. */
export function decodedContent({ headers, content }: Streamed<BinaryResponse>, client: Decoding): Content {
  const codings = codingsOf(headers);
  if (codings.length === 0 || (isWhole(content) && content.length === 0)) return content;
  const pieces = new Pieces(content, 'the response');
  const decoded = decode(pieces, codings, client);
  const iterator: AsyncIterator<Uint8Array> = {
    next: () => decoded.next(),
    return() {
      pieces.cancel();
      return decoded.return(undefined);
    },
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
