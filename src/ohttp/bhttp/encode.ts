// Writing Binary HTTP, whole or as its content arrives: RFC 9292 §3.

import {
  isPlainObject,
  quote,
  readFields,
  readInteger,
  readOptionalData,
  readOptions,
  wrongType,
} from '../../base/arguments.js';
import { concat, type Data, type OwnedBytes, uint16 } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readFlag, readString } from '../../base/settings.js';
import type { Account } from '../../http/memory.js';
import { varint } from '../wire.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  controlDataError,
  type Field,
  FRAMING,
  fieldsError,
  type Head,
  isWhole,
  MAX_FIELDS,
  MAX_HEAD_LENGTH,
  type Streamed,
} from './message.js';
import { filler, inBlocks, paddingAfter } from './padded-stream.js';

/** Fields as pairs, which may repeat a name, or as `Headers` or a plain object. Names may be in any case. */
export type FieldsInit = Iterable<readonly [name: string, value: string]> | Readonly<Record<string, string>>;

/** The parts that any message may have. Each is empty by default. */
export interface BinaryMessageInit {
  /** The header fields. */
  headers?: FieldsInit | undefined;
  /** The body. A string means its UTF-8. */
  content?: Data | undefined;
  /** The fields that follow the body. */
  trailers?: FieldsInit | undefined;
}

/** A request to write. A `BinaryRequest` is one. */
export type BinaryRequestInit = Pick<BinaryRequest, 'method' | 'scheme' | 'authority' | 'path'> & BinaryMessageInit;

/** A response to write. A `BinaryResponse` is one. */
export interface BinaryResponseInit extends BinaryMessageInit {
  /** The responses with a status from 100 to 199 that come before the final one. */
  informational?: readonly { status: number; headers?: FieldsInit | undefined }[] | undefined;
  /** From 200 to 599. */
  status: number;
}

/** How a message is written. No choice changes its meaning. */
export interface EncodeOptions {
  /** By default `'known-length'`. */
  framing?: 'known-length' | 'indeterminate-length' | undefined;
  /** Adds zeros until the length is a multiple of this many bytes, up to 1 MiB. By default there is no padding. */
  padding?: number | undefined;
  /** Leaves out the empty sections at the end. By default false, since some readers cannot do without them. */
  truncate?: boolean | undefined;
}

const ZERO = /* @__PURE__ */ Uint8Array.of(0);

/** With its two bytes of length, this much content fills one chunk of chunked Oblivious HTTP. */
const CONTENT_CHUNK_LENGTH = 16_382;

export const readPadding = (value: unknown = 1): number => readInteger(value, 'padding', 1, 2 ** 20);

function readFieldsInit(init: unknown = [], section: 'headers' | 'trailers'): Field[] {
  const isIterable = typeof init === 'object' && init !== null && Symbol.iterator in init;
  if (!isIterable && !isPlainObject(init)) throw wrongType(section, 'pairs of a name and a value', init);
  const pairs: unknown[] = isIterable ? Array.from(init as Iterable<unknown>) : Object.entries(init);
  const fields = pairs.map((pair): Field => {
    if (!Array.isArray(pair) || pair.length !== 2) throw wrongType(`each of ${section}`, '[name, value]', pair);
    return [readString(pair[0], 'a field name'), readString(pair[1], 'a field value')];
  });
  const error = fieldsError(fields, section);
  if (error) throw invalidArgument(`${section} has ${error}`);
  return fields.map(([name, value]) => [name.toLowerCase(), value]);
}

const SECTIONS = ['headers', 'content', 'trailers'] as const;

const readSections = (init: { [Name in (typeof SECTIONS)[number]]?: unknown }) => ({
  headers: readFieldsInit(init.headers, 'headers'),
  content: readOptionalData(init.content, 'content'),
  trailers: readFieldsInit(init.trailers, 'trailers'),
});

export function readRequestInit(request: unknown): BinaryRequest {
  const init = readFields(request, 'request', ['method', 'scheme', 'authority', 'path', ...SECTIONS]);
  const controlData = {
    method: readString(init.method, 'method'),
    scheme: readString(init.scheme, 'scheme'),
    authority: readString(init.authority, 'authority'),
    path: readString(init.path, 'path'),
  };
  const error = controlDataError(controlData);
  if (error) throw invalidArgument(`request has ${error}`);
  return { ...controlData, ...readSections(init) };
}

export function readResponseInit(response: unknown): BinaryResponse {
  const {
    informational = [],
    status,
    ...sections
  } = readFields(response, 'response', ['informational', 'status', ...SECTIONS]);
  if (!Array.isArray(informational)) throw wrongType('informational', 'an array', informational);
  return {
    informational: Array.from(informational, (each) => {
      const init = readFields(each, 'each of informational', ['status', 'headers']);
      return {
        status: readInteger(init.status, 'an informational status', 100, 199),
        headers: readFieldsInit(init.headers, 'headers'),
      };
    }),
    status: readInteger(status, 'status', 200, 599),
    ...readSections(sections),
  };
}

export const lengthOf = (parts: readonly Uint8Array[]): number => parts.reduce((sum, part) => sum + part.length, 0);

/** Each text behind its length, with one byte for each character. */
function encodeTexts(texts: readonly string[]): Uint8Array {
  const lengths = texts.map((text) => varint(text.length));
  const bytes = new Uint8Array(texts.reduce((sum, text) => sum + text.length, lengthOf(lengths)));
  let offset = 0;
  texts.forEach((text, index) => {
    for (const byte of lengths[index] as Uint8Array) bytes[offset++] = byte;
    for (let i = 0; i < text.length; i++) bytes[offset++] = text.charCodeAt(i);
  });
  return bytes;
}

/** §3.1 and §3.2 */
function encodeFields(fields: readonly Field[], isIndeterminate: boolean): Uint8Array[] {
  if (fields.length === 0) return [ZERO];
  const lines = encodeTexts(fields.flat());
  return isIndeterminate ? [lines, ZERO] : [varint(lines.length), lines];
}

function encodeContent(content: Uint8Array, isIndeterminate: boolean): Uint8Array[] {
  if (content.length === 0) return [ZERO];
  return [varint(content.length), content, ...(isIndeterminate ? [ZERO] : [])];
}

/** All that comes before the header section: §3.3 to §3.5. */
function encodeControlData(head: Head<BinaryRequest> | Head<BinaryResponse>, isIndeterminate: boolean): Uint8Array[] {
  const framing = isIndeterminate ? FRAMING.indeterminate : 0;
  if ('method' in head) {
    return [varint(framing + FRAMING.request), encodeTexts([head.method, head.scheme, head.authority, head.path])];
  }
  return [
    varint(framing + FRAMING.response),
    ...head.informational.flatMap(({ status, headers }) => [varint(status), ...encodeFields(headers, isIndeterminate)]),
    varint(head.status),
  ];
}

/** For a message that has been checked. Joined, the result is its encoding. */
export function encodeParts(
  message: BinaryRequest | BinaryResponse,
  { isIndeterminate = false, padding = 1, truncate = false },
): Uint8Array[] {
  const sections = [
    encodeFields(message.headers, isIndeterminate),
    encodeContent(message.content, isIndeterminate),
    encodeFields(message.trailers, isIndeterminate),
  ];
  while (truncate && sections.at(-1)?.[0] === ZERO) sections.pop();
  const parts = encodeControlData(message, isIndeterminate).concat(...sections);
  return [...parts, paddingAfter(lengthOf(parts), padding)];
}

export const encodeMessage = (...args: Parameters<typeof encodeParts>): OwnedBytes => concat(...encodeParts(...args));

function readEncodeOptions(options: unknown): Parameters<typeof encodeMessage>[1] {
  const { framing = 'known-length', padding, truncate } = readOptions(options, ['framing', 'padding', 'truncate']);
  if (framing !== 'known-length' && framing !== 'indeterminate-length') {
    const got = quote(readString(framing, 'framing'));
    throw invalidArgument(`framing must be "known-length" or "indeterminate-length", got ${got}`);
  }
  return {
    isIndeterminate: framing === 'indeterminate-length',
    padding: readPadding(padding),
    truncate: readFlag(truncate, 'truncate'),
  };
}

/** Writes a request as `message/bhttp`. A part that HTTP forbids, such as a line break in a field, is refused. */
export const encodeBinaryRequest = (request: BinaryRequestInit, options?: EncodeOptions): OwnedBytes =>
  encodeMessage(readRequestInit(request), readEncodeOptions(options));

/** As `encodeBinaryRequest`, for a response. */
export const encodeBinaryResponse = (response: BinaryResponseInit, options?: EncodeOptions): OwnedBytes =>
  encodeMessage(readResponseInit(response), readEncodeOptions(options));

type StreamedMessage = Streamed<BinaryRequest> | Streamed<BinaryResponse>;

/** The longest blocks that a head is filled to. A request's filler may reach an origin, where 8 KiB is a usual limit. */
const MAX_HEAD_BLOCK = { request: 4096, response: 32_768 };

const encodeHead = (message: StreamedMessage, ...more: Field[]): Uint8Array =>
  concat(...encodeControlData(message, true), ...encodeFields([...message.headers, ...more], true));

/** A head that is too near the limits of its readers goes as it is. */
function filledHead(message: StreamedMessage, padding: number): Uint8Array {
  const block = Math.min(padding, MAX_HEAD_BLOCK['method' in message ? 'request' : 'response']);
  // The filler's length is written in one, two or four bytes, so the first guess can overshoot.
  for (let length = 1, tries = 0; tries < 4 && message.headers.length < MAX_FIELDS; tries++) {
    const head = encodeHead(message, filler(length));
    const missing = paddingAfter(head.length, block).length;
    if (head.length > MAX_HEAD_LENGTH) break;
    if (missing === 0) return head;
    const growth = varint(length + missing).length - varint(length).length;
    const fits = varint(length + missing - growth).length === varint(length + missing).length;
    length += fits ? missing - growth : missing;
  }
  return encodeHead(message);
}

/** Gives each piece of the content as it comes, and returns the end of the message. */
async function* encodeChunks(
  { trailers }: StreamedMessage,
  content: AsyncIterable<Uint8Array>,
  encodeLength: (length: number) => Uint8Array,
): AsyncGenerator<Uint8Array, Uint8Array> {
  for await (const piece of content) {
    for (let start = 0; start < piece.length; start += CONTENT_CHUNK_LENGTH) {
      const chunk = piece.subarray(start, start + CONTENT_CHUNK_LENGTH);
      yield concat(encodeLength(chunk.length), chunk);
    }
  }
  return concat(encodeLength(0), ...encodeFields(trailers, true));
}

/**
 * Content that is all there goes in the known-length framing. Otherwise the head goes at once. `timeout` is how long
 * the exchange may stay silent.
 */
export async function* encodeStream(
  message: StreamedMessage,
  padding: number,
  timeout: number,
  memory?: Account,
): AsyncGenerator<Uint8Array> {
  const { content } = message;
  if (isWhole(content)) return yield encodeMessage({ ...message, content }, { padding });
  if (padding > 1) {
    yield filledHead(message, padding);
    yield* inBlocks(encodeChunks(message, content, uint16), padding, timeout, memory);
  } else {
    yield encodeHead(message);
    const end = yield* encodeChunks(message, content, varint);
    yield end;
  }
}
