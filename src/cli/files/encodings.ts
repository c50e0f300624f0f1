// Messages as hex or base64. They may be longer than any string, so they are decoded and encoded piece by piece.

import { StringDecoder } from 'node:string_decoder';
import { concat, EMPTY } from '../../base/bytes.js';
import { unlessRefused } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import {
  decodeBase64,
  decodeHex,
  decodeText,
  encodingOf,
  hexDigits,
  SNIFF_LENGTH,
  withoutMarks,
} from '../../base/text.js';
import type { Blocks } from './input.js';
import type { Sink } from './output.js';

export type Encoding = 'binary' | 'hex' | 'base64';

/** Decodes as much as more text could not change, and keeps the rest. Gives `undefined` for text of another kind. */
type PieceDecoder = (text: string, last: boolean) => Uint8Array | undefined;

function hexDecoder(): PieceDecoder {
  let kept = '';
  let oddDigit = '';
  return (piece, last) => {
    const text = kept + piece;
    // A short last word is kept whole, as it may be half of a `0x`; a long one is cut well clear of its ends.
    kept = last ? '' : (text.slice(-9).match(/(?:^|\W)\w{0,7}$|\w{4}$/)?.[0] ?? '');
    const fresh = hexDigits(text.slice(0, text.length - kept.length));
    if (fresh === undefined) return undefined;
    const digits = oddDigit + fresh;
    const cut = last ? digits.length : digits.length & ~1;
    oddDigit = digits.slice(cut);
    // Node's decoder is the fastest, but it checks nothing.
    return cut % 2 === 1 || /[^\da-f]/i.test(digits) ? undefined : Buffer.from(digits.slice(0, cut), 'hex');
  };
}

function base64Decoder(): PieceDecoder {
  let kept = '';
  return (piece, last) => {
    const text = kept + piece.replace(/\s+/g, '');
    if (last) return decodeBase64(text);
    // The last group is kept, since only that one may have padding.
    const cut = Math.max(text.length - 1, 0) & ~3;
    kept = text.slice(cut);
    return text[cut - 1] === '=' ? undefined : decodeBase64(text.slice(0, cut));
  };
}

/** What the start of a file looks like. All hex is also base64, so hex is tried first. */
export function apparentEncoding(start: Uint8Array): Encoding {
  const text = decodeText(start.subarray(0, SNIFF_LENGTH))?.trim();
  if (text && hexDecoder()(text, false) && /^[\da-fx\s:,-]+$/i.test(text)) return 'hex';
  return text && /^[\w+/=\s-]+$/.test(text) ? 'base64' : 'binary';
}

/** `flag` is the option that chooses the encoding. The file may be a secret, so none of it is quoted. */
function wrongEncoding(name: string, encoding: Encoding, start: Uint8Array, flag: string): HintedError {
  const apparent = apparentEncoding(start);
  const isOtherText = apparent === 'binary' && decodeText(start.subarray(0, SNIFF_LENGTH)) !== undefined;
  return new HintedError(`${name} is not valid ${encoding}`, {
    hint:
      apparent === encoding || isOtherText
        ? `it has characters that are not ${encoding}, or has lost some`
        : `it looks like ${apparent}: use ${flag} ${apparent}`,
  });
}

/** The bytes of a file that has been read whole. */
export function decodeWhole(file: Uint8Array, encoding: Encoding, name: string, flag: string): Uint8Array {
  if (encoding === 'binary') return file;
  const text = decodeText(file);
  const bytes = text === undefined ? undefined : encoding === 'hex' ? decodeHex(text) : decodeBase64(text);
  if (!bytes) throw wrongEncoding(name, encoding, file, flag);
  return bytes;
}

/** The bytes that hex or base64 text stands for, whatever its line ends, wrapping and Unicode encoding. */
export async function* decodeBlocks(blocks: Blocks, encoding: 'hex' | 'base64', name: string): Blocks {
  const decodePiece = encoding === 'hex' ? hexDecoder() : base64Decoder();
  let start = EMPTY;
  let unicode: TextDecoder | undefined;

  function decode(block: Uint8Array, last: boolean): Uint8Array {
    const bytes = unicode ? block : start;
    unicode ??= new TextDecoder(encodingOf(start));
    const decoded = decodePiece(withoutMarks(unicode.decode(bytes, { stream: !last })), last);
    if (!decoded) throw wrongEncoding(name, encoding, start, '--encoding');
    return decoded;
  }

  for await (const block of blocks) {
    if (!unicode) start = concat(start, block);
    if (start.length >= SNIFF_LENGTH) yield decode(block, false);
  }
  yield decode(EMPTY, true);
}

const SLICE_LENGTH = 768 * 1024;

/** Text is written as one line. */
export function encodingSink(sink: Sink, encoding: Encoding): Sink {
  if (encoding === 'binary') return sink;
  const encoder = new StringDecoder(encoding);
  const write = (text: string): Promise<void> => sink.write([Buffer.from(text, 'latin1')]);
  return {
    async write(pieces) {
      for (const piece of pieces) {
        for (let at = 0; at < piece.length; at += SLICE_LENGTH) {
          await write(encoder.write(piece.subarray(at, at + SLICE_LENGTH)));
        }
      }
    },
    async end() {
      await write(`${encoder.end()}\n`);
      await sink.end();
    },
  };
}

/** Passes on only what a terminal would show and not obey: UTF-8 with no control but tabs and line ends. */
export function textOnlySink(sink: Sink, refusal: () => Error): Sink {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  let lastCharacter = '';
  function check(bytes: Uint8Array, last: boolean): void {
    const text = unlessRefused(() => lastCharacter + decoder.decode(bytes, { stream: !last }));
    if (text === undefined || /[^\P{Cc}\t\n\r]|\r[^\n]/u.test(text)) throw refusal();
    lastCharacter = text.endsWith('\r') ? '\r' : '';
  }
  return {
    async write(pieces) {
      for (const piece of pieces) check(piece, false);
      await sink.write(pieces);
    },
    async end() {
      check(EMPTY, true);
      await sink.end();
    },
  };
}
