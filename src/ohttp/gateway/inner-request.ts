// The checks on a decrypted request before a handler or an origin sees it.

import { EMPTY } from '../../base/bytes.js';
import { decodeRequestStream, viewBinaryRequest } from '../bhttp/decode.js';
import { type BinaryRequest, type Content, type Head, isWhole, type Streamed, valuesOf } from '../bhttp/message.js';
import { invalidMessage } from '../errors.js';
import { collect } from '../streams.js';

/** A chunked request whose content is known to be this short is passed on only once all of it is authenticated. */
const SHORT_CONTENT = 65_536;

const wrongLength = () => invalidMessage('has content that its method or its content-length does not allow');

/** The length that the method or `content-length` demands. A wrong one could smuggle a second request to an origin. */
function declaredLength({ method, headers }: Head<BinaryRequest>): number | undefined {
  const values = new Set(valuesOf(headers, 'content-length'));
  if (/^(GET|HEAD)$/i.test(method)) values.add('0');
  const [value, other] = values;
  if (other !== undefined || (value !== undefined && !/^\d{1,15}$/.test(value))) throw wrongLength();
  return value === undefined ? undefined : Number(value);
}

/**
 * An origin that knows the length acts on the request as soon as it has the last byte. So the last piece waits for the
 * end of the message, which the final chunk authenticates (draft-ietf-ohai-chunked-ohttp §7.1).
 */
async function* ofLength(content: AsyncIterable<Uint8Array>, length: number): AsyncGenerator<Uint8Array> {
  let left = length;
  let last = EMPTY;
  for await (const piece of content) {
    left -= piece.length;
    if (left < 0) throw wrongLength();
    if (left > 0) yield piece;
    else last = piece;
  }
  if (left > 0) throw wrongLength();
  if (last.length > 0) yield last;
}

/** `content` is whole, or else a stream that has `contentLength` bytes if that is present. */
export async function readInnerRequest(plaintext: Content): Promise<Streamed<BinaryRequest>> {
  const request: Streamed<BinaryRequest> = isWhole(plaintext)
    ? viewBinaryRequest(plaintext)
    : await decodeRequestStream(plaintext);
  const { content } = request;
  const framed = isWhole(content) ? content.length : request.contentLength;
  const contentLength = declaredLength(request) ?? framed;
  if (framed !== undefined && framed !== contentLength) throw wrongLength();
  if (isWhole(content) || contentLength === undefined) return request;
  const checked = ofLength(content, contentLength);
  const isShort = contentLength === 0 || (framed !== undefined && framed <= SHORT_CONTENT);
  return {
    ...request,
    contentLength,
    content: isShort ? await collect(checked, contentLength, 'the request') : checked,
  };
}
