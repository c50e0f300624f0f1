import { concat, utf8 } from '../support/bytes.js';

export const CHUNK = 64 * 1024;

/** Bytes that differ from place to place, with a period that no chunk's length divides. */
export function pattern(length) {
  const period = Uint8Array.from({ length: 251 }, (_, i) => i);
  return new Uint8Array(Buffer.alloc(length, period));
}

/** Cuts `bytes` into pieces with these lengths in turn, over and over. */
export function cut(bytes, ...lengths) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + lengths[pieces.length % lengths.length]));
  }
  return pieces;
}

/** Resolves to what came out of the stream, and the error that ended it, if one did. */
export async function drain(stream, pieces) {
  const output = [];
  const rest = pieces[Symbol.iterator]();
  const source = new ReadableStream({
    pull(controller) {
      const { done, value } = rest.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  try {
    for await (const piece of source.pipeThrough(stream)) output.push(piece);
    return { bytes: concat(...output), output };
  } catch (error) {
    return { bytes: concat(...output), error };
  }
}

export async function through(stream, ...pieces) {
  const { bytes, error } = await drain(stream, pieces);
  if (error) throw error;
  return bytes;
}

/** RFC 9000 §16, in a width of the caller's choice or the shortest. */
export function varint(value, width = value < 64 ? 1 : value < 16384 ? 2 : 4) {
  const bytes = Buffer.from(value.toString(16).padStart(2 * width, '0'), 'hex');
  bytes[0] |= { 1: 0x00, 2: 0x40, 4: 0x80, 8: 0xc0 }[width];
  return bytes;
}

export const streamInfo = (info = '') => concat(utf8('hpkit stream v1'), Uint8Array.of(0), utf8(info));

/** The format, written from its description and with chunks of any length: `[enc, ...frames]`, the final one last. */
export function framesOf(suite, to, plaintexts, { width } = {}) {
  const sender = suite.setupSender(to, { info: streamInfo() });
  const frames = plaintexts.map((plaintext, i) => {
    if (i === plaintexts.length - 1) return concat(Uint8Array.of(0), sender.seal(plaintext, { aad: 'final' }));
    const sealed = sender.seal(plaintext);
    return concat(varint(sealed.length, width), sealed);
  });
  return [sender.enc, ...frames];
}
