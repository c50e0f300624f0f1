// Decoding a response's body, as `fetch` does: RFC 9110 §8.4.

import { unlessRefused } from '../../base/errors.js';
import { type BinaryResponse, type Content, type Field, isWhole, type Streamed, tokensOf } from '../bhttp/message.js';
import { OhttpError } from '../errors.js';
import { Pieces, toWebStream } from '../streams.js';

type Decoder = { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> };

/** Each coding multiplies what a small body can grow to. */
const MAX_CODINGS = 5;

/** Each coding's format in `DecompressionStream`, and its decoder in zlib. */
const DECODERS = new Map<string, [string, `create${'Gunzip' | 'Inflate' | 'InflateRaw' | 'BrotliDecompress'}`]>([
  ['gzip', ['gzip', 'createGunzip']],
  ['x-gzip', ['gzip', 'createGunzip']],
  ['deflate', ['deflate', 'createInflate']],
  ['deflate-raw', ['deflate-raw', 'createInflateRaw']],
  ['br', ['brotli', 'createBrotliDecompress']],
]);

/**
 * Throws where the runtime lacks the format. Node's `fetch` uses zlib, which takes several gzip members (RFC 1952 §2.2)
 * and padding after the last, whereas `DecompressionStream` must refuse both.
 */
function decoderFor(coding: string): Decoder {
  const [format = coding, create] = DECODERS.get(coding) ?? [];
  const zlib = builtIn('node:zlib');
  if (!zlib || !create) return new DecompressionStream(format as CompressionFormat) as Decoder;
  return builtIn('node:stream').Duplex.toWeb(zlib[create]()) as Decoder;
}

/** Gives `undefined` in a browser, and is no import that a bundler would have to resolve. */
const builtIn = ((name: string) => globalThis.process?.getBuiltinModule?.(name)) as typeof process.getBuiltinModule;

/** In the order in which to undo them. There are none where the runtime has no decoders at all. */
function codingsOf(headers: readonly Field[]): string[] {
  const codings = tokensOf(headers, 'content-encoding').reverse();
  return typeof DecompressionStream === 'function' && codings.length <= MAX_CODINGS ? codings : [];
}

/** If a decoder is lacking, the body stays as it is. An empty body is not decoded. */
async function* decode(pieces: Pieces, codings: readonly string[]): AsyncGenerator<Uint8Array> {
  const first = await pieces.next();
  if (first.done) return;
  // Some servers leave out the zlib header, whose first byte ends in 8 (RFC 1950 §2.2).
  const isRaw = codings[0] === 'deflate' && (first.value[0] as number) % 16 !== 8;
  const decoders = unlessRefused(() =>
    codings.map((coding, i) => decoderFor(isRaw && i === 0 ? 'deflate-raw' : coding)),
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
export function decodedContent({ headers, content }: Streamed<BinaryResponse>): Content {
  const codings = codingsOf(headers);
  if (codings.length === 0 || (isWhole(content) && content.length === 0)) return content;
  const pieces = new Pieces(content, 'the response');
  const decoded = decode(pieces, codings);
  const iterator: AsyncIterator<Uint8Array> = {
    next: () => decoded.next(),
    return() {
      pieces.cancel();
      return decoded.return(undefined);
    },
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
