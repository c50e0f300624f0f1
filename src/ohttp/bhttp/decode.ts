// Reading Binary HTTP, whole or as it arrives: RFC 9292 §3.

import { readBytes } from '../../base/arguments.js';
import { type Bytes, copy, fromCodeUnits } from '../../base/bytes.js';
import { BoundedBody } from '../../http/body.js';
import { invalidMessage, tooLarge } from '../errors.js';
import { type Parser, parseWhole, Reader } from '../wire.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  type Content,
  controlDataError,
  type Field,
  FRAMING,
  fieldsError,
  type Head,
  type InformationalResponse,
  MAX_FIELDS,
  MAX_HEAD_LENGTH,
  MAX_INFORMATIONAL,
  type Streamed,
} from './message.js';
import { isFiller } from './padded-stream.js';

function check(error: string | undefined): void {
  if (error) throw invalidMessage(`has ${error}`);
}

class Decoder {
  readonly reader: Reader;
  #isIndeterminate = false;
  /** The position that the head, and later the trailers, may not pass. */
  #limit = MAX_HEAD_LENGTH;
  /** What is left of the content, or of its current chunk. */
  #left = 0;
  #hasChunks = false;

  constructor(input: Content) {
    this.reader = new Reader(input);
  }

  /** §3.4 */
  *requestHead(): Parser<Head<BinaryRequest>> {
    yield* this.#framing('request');
    const method = yield* this.#text();
    const scheme = yield* this.#text();
    const authority = yield* this.#text();
    const path = yield* this.#text();
    check(controlDataError({ method, scheme, authority, path }));
    return { method, scheme, authority, path, headers: yield* this.#fields('headers') };
  }

  /** §3.5 */
  *responseHead(): Parser<Head<BinaryResponse>> {
    yield* this.#framing('response');
    const informational: InformationalResponse[] = [];
    for (;;) {
      const status = yield* this.reader.varint();
      if (status < 100 || status > 599) throw invalidMessage('has an invalid status');
      const headers = yield* this.#fields('headers');
      if (status >= 200) return { informational, status, headers };
      if (informational.push({ status, headers }) > MAX_INFORMATIONAL) {
        throw tooLarge('the message', MAX_INFORMATIONAL, 'informational responses');
      }
    }
  }

  /** The length of the content, if the framing has it. A message may end before its content (§3.8). */
  *contentLength(): Parser<number | undefined> {
    if (this.#isIndeterminate) return undefined;
    this.#left = (yield* this.reader.isAtEnd()) ? 0 : yield* this.reader.varint();
    return this.#left;
  }

  /** §3.7. The next piece of the content, or `undefined` at its end. */
  *content(): Parser<Uint8Array | undefined> {
    if (this.#left === 0 && this.#isIndeterminate) {
      // Once there has been a chunk, the message may not end before the zero that follows the last one.
      if (!this.#hasChunks && (yield* this.reader.isAtEnd())) return undefined;
      this.#hasChunks = true;
      const joined = this.reader.shortChunks();
      if (joined.length > 0) return joined;
      this.#left = yield* this.reader.varint();
    }
    if (this.#left === 0) return undefined;
    const piece = yield* this.reader.some(this.#left);
    this.#left -= piece.length;
    return piece;
  }

  /** Reads to the very end. Padding is not checked, as §3.8 allows, because some senders pad with random bytes. */
  *trailers(): Parser<Field[]> {
    this.#limit = this.reader.position + MAX_HEAD_LENGTH;
    const trailers = yield* this.#fields('trailers');
    while (!(yield* this.reader.isAtEnd())) yield* this.reader.some(Number.POSITIVE_INFINITY);
    return trailers;
  }

  /** §3.3 */
  *#framing(kind: 'request' | 'response'): Parser<void> {
    const indicator = yield* this.reader.varint();
    this.#isIndeterminate = indicator === FRAMING[kind] + FRAMING.indeterminate;
    if (!this.#isIndeterminate && indicator !== FRAMING[kind]) throw invalidMessage(`is not a Binary HTTP ${kind}`);
  }

  /** §3.6. A message may end before a field section (§3.8). */
  *#fields(section: 'headers' | 'trailers'): Parser<Field[]> {
    const { reader } = this;
    const fields: Field[] = [];
    if (yield* reader.isAtEnd()) return fields;
    const end = this.#isIndeterminate ? undefined : (yield* this.#length()) + reader.position;
    while (end === undefined || reader.position < end) {
      const name = yield* this.#text();
      if (name === '' && this.#isIndeterminate) break;
      if (fields.push([name.toLowerCase(), yield* this.#text()]) > MAX_FIELDS) {
        throw tooLarge('a field section', MAX_FIELDS, 'fields');
      }
    }
    if (end !== undefined && reader.position > end) throw invalidMessage('has a field that runs past its section');
    check(fieldsError(fields, section));
    const last = fields.at(-1);
    if (section === 'headers' && last && isFiller(last)) fields.pop();
    return fields;
  }

  *#text(): Parser<string> {
    return fromCodeUnits(yield* this.reader.bytes(yield* this.#length()));
  }

  *#length(): Parser<number> {
    const length = yield* this.reader.varint();
    if (this.reader.position + length > this.#limit) throw tooLarge('a field section', MAX_HEAD_LENGTH);
    return length;
  }
}

type HeadParser<Message> = (decoder: Decoder) => Parser<Head<Message>>;

const requestHead: HeadParser<BinaryRequest> = (decoder) => decoder.requestHead();
const responseHead: HeadParser<BinaryResponse> = (decoder) => decoder.responseHead();

function decodeWhole<Message>(message: Bytes, parseHead: HeadParser<Message>, mayShare = false) {
  const bytes = readBytes(message, 'message');
  const decoder = new Decoder(bytes);
  const head = parseWhole(parseHead(decoder));
  const contentLength = parseWhole(decoder.contentLength());
  if (mayShare && contentLength) {
    const content = parseWhole(decoder.reader.bytes(contentLength));
    return { ...head, content, trailers: parseWhole(decoder.trailers()) };
  }
  const joined = new BoundedBody(bytes.length);
  for (let piece = parseWhole(decoder.content()); piece; piece = parseWhole(decoder.content())) joined.append(piece);
  // Content that came in several chunks is a view of a larger buffer.
  const content = contentLength ? joined.bytes : copy(joined.bytes);
  return { ...head, content, trailers: parseWhole(decoder.trailers()) };
}

/**
 * Reads a `message/bhttp` request in either framing, padded or truncated. An invalid one is `INVALID_MESSAGE`, and one
 * with more than 64 KiB or 512 fields in its headers or trailers is `TOO_LARGE`.
 */
export const decodeBinaryRequest = (message: Bytes): BinaryRequest => decodeWhole(message, requestHead);

/** As `decodeBinaryRequest`, but the content may be a view of `message`. */
export const viewBinaryRequest = (message: Bytes): BinaryRequest => decodeWhole(message, requestHead, true);

/** As `decodeBinaryRequest`, for a response. It may have up to 16 informational responses. */
export const decodeBinaryResponse = (message: Bytes): BinaryResponse => decodeWhole(message, responseHead);

/** Gives the message once its head has arrived. Its content ends only when the input has ended, after the trailers. */
async function decodeStream<Message>(input: Content, parseHead: HeadParser<Message>): Promise<Streamed<Message>> {
  const decoder = new Decoder(input);
  const { reader } = decoder;
  const head = await reader.parse(parseHead(decoder));
  const contentLength = await reader.parse(decoder.contentLength());
  const trailers: Field[] = [];
  async function* content(): AsyncGenerator<Uint8Array> {
    try {
      for (let piece = await reader.parse(decoder.content()); piece; piece = await reader.parse(decoder.content())) {
        yield piece;
      }
      trailers.push(...(await reader.parse(decoder.trailers())));
    } finally {
      reader.close();
    }
  }
  return { ...head, content: content(), contentLength, trailers };
}

export const decodeRequestStream = (input: Content): Promise<Streamed<BinaryRequest>> =>
  decodeStream(input, requestHead);

export const decodeResponseStream = (input: Content): Promise<Streamed<BinaryResponse>> =>
  decodeStream(input, responseHead);
