// Sealing and opening requests and responses as streams: draft-ietf-ohai-chunked-ohttp §6.

import { refuseSurplus } from '../../base/arguments.js';
import { concat, copy } from '../../base/bytes.js';
import type { Sender } from '../../hpke/index.js';
import type { Hold } from '../../http/memory.js';
import { type ByteSource, Pieces, toWebStream } from '../streams.js';
import { Reader } from '../wire.js';
import { openChunk, openChunks, opened, readChunk, sealChunks } from './chunks.js';
import {
  type Candidate,
  candidatesFor,
  HEADER_LENGTH,
  ignoreOpenFailure,
  infoOf,
  labelsOf,
  type OhttpKey,
  type OpenRequestOptions,
  prepareRequest,
  ResponseSecret,
  readOhttpKeys,
  readOpenOptions,
  type SealRequestOptions,
  undecryptable,
  unknownKey,
} from './encapsulation.js';
import type { KeyConfig } from './key-config.js';

const BHTTP = /* @__PURE__ */ labelsOf('message/bhttp chunked');

type Stream = AsyncIterable<Uint8Array>;

/** The client's side of §6.1. */
export async function startChunked(config: KeyConfig, options?: SealRequestOptions) {
  const { suite, publicKey, labels, header, setup } = prepareRequest(config, options, BHTTP);
  const context: Sender = await suite.setupSenderAsync(publicKey, setup);
  return {
    seal: (request: Stream): Stream => sealChunks(concat(header, context.enc), context, request),
    secret: new ResponseSecret(suite, context, context.enc, labels),
  };
}

/** The gateway's side of §6.1. It waits for the first chunk, since nothing is authenticated before that has opened. */
export async function openChunked(
  message: Stream,
  findKeys: (header: Uint8Array) => Candidate[] | Promise<Candidate[]>,
  labels = BHTTP,
  hold?: Hold,
): Promise<{ request: Stream; secret: ResponseSecret }> {
  const reader = new Reader(message, hold);
  const header = copy(await reader.parse(reader.bytes(HEADER_LENGTH)));
  const candidates = await findKeys(header);
  if (!candidates[0]) throw unknownKey();
  const enc = copy(await reader.parse(reader.bytes(candidates[0].suite.kem.encLength)));
  const chunk = await reader.parse(readChunk(reader));
  for (const { suite, privateKey } of candidates) {
    const context = await suite
      .setupRecipientAsync(privateKey, enc, { info: infoOf(labels, header) })
      .catch(ignoreOpenFailure);
    const plaintext = context && (await openChunk(context, chunk));
    if (!context || !plaintext) continue;
    return {
      request: openChunks(context, reader, opened(plaintext, chunk, reader)),
      secret: new ResponseSecret(suite, context, enc, labels),
    };
  }
  throw undecryptable();
}

/** The gateway's side of §6.2. */
export function sealResponseChunks(secret: ResponseSecret, response: Stream): Stream {
  const { responseNonce, sealer } = secret.sealer();
  return sealChunks(responseNonce, sealer, response);
}

/** The client's side of §6.2. */
export async function* openResponseChunks(secret: ResponseSecret, message: Stream): AsyncGenerator<Uint8Array> {
  const reader = new Reader(message);
  yield* openChunks(secret.opener(await reader.parse(reader.bytes(secret.nonceLength))), reader);
}

/** Cancelling the result cancels the source. */
function pipe(source: ByteSource, name: string, transform: (pieces: Stream) => Stream): ReadableStream<Uint8Array> {
  const pieces = new Pieces(source, name);
  return toWebStream(transform(pieces), () => pieces.cancel());
}

/** A chunked request on its way to a gateway, and the only thing that can open the response. */
export class SealedChunkedRequest {
  /** The body of the POST to the relay, of type `message/ohttp-chunked-req`. */
  readonly message: ReadableStream<Uint8Array>;
  readonly #secret: ResponseSecret;

  /** @internal */
  constructor(message: ReadableStream<Uint8Array>, secret: ResponseSecret) {
    this.message = message;
    this.#secret = secret;
  }

  /** The response's plaintext, each chunk once it is authenticated. A cut or forged one fails with `INVALID_MESSAGE`. */
  openResponse(message: ByteSource): ReadableStream<Uint8Array> {
    refuseSurplus(arguments, 1, 'openResponse(message)');
    return pipe(message, 'message', (pieces) => openResponseChunks(this.#secret, pieces));
  }
}

/** Encrypts a request as it is read. Each piece of `request` becomes a chunk, or several of at most 16,384 bytes. */
export async function sealChunkedRequest(
  config: KeyConfig,
  request: ByteSource,
  options?: SealRequestOptions,
): Promise<SealedChunkedRequest> {
  refuseSurplus(arguments, 3, 'sealChunkedRequest(config, request, { labels })');
  const { seal, secret } = await startChunked(config, options);
  return new SealedChunkedRequest(pipe(request, 'request', seal), secret);
}

/** A chunked request whose first chunk has been decrypted, and the means to answer it. */
export class OpenedChunkedRequest {
  /** The plaintext, each chunk once it is authenticated. A cut or forged request fails with `INVALID_MESSAGE`. */
  readonly request: ReadableStream<Uint8Array>;
  /** The encapsulated key. It is the same only in a replay of the request (RFC 9458 §6.5). */
  readonly enc: Uint8Array;
  readonly #secret: ResponseSecret;

  /** @internal */
  constructor(request: ReadableStream<Uint8Array>, secret: ResponseSecret) {
    this.request = request;
    this.enc = copy(secret.enc);
    this.#secret = secret;
  }

  /** The body of the HTTP response, of type `message/ohttp-chunked-res`. Each call uses a fresh key. */
  sealResponse(response: ByteSource): ReadableStream<Uint8Array> {
    refuseSurplus(arguments, 1, 'sealResponse(response)');
    return pipe(response, 'response', (pieces) => sealResponseChunks(this.#secret, pieces));
  }
}

/** As `openRequestAsync`, for a chunked request. A chunk of more than 1 MiB is `TOO_LARGE`. */
export async function openChunkedRequest(
  keys: OhttpKey | readonly OhttpKey[],
  message: ByteSource,
  options?: OpenRequestOptions,
): Promise<OpenedChunkedRequest> {
  refuseSurplus(arguments, 3, 'openChunkedRequest(keys, message, { labels })');
  const labels = readOpenOptions(options, BHTTP);
  const known = readOhttpKeys(keys);
  const pieces = new Pieces(message, 'message');
  try {
    const { request, secret } = await openChunked(pieces, (header) => candidatesFor(header, known), labels);
    return new OpenedChunkedRequest(
      toWebStream(request, () => pieces.cancel()),
      secret,
    );
  } catch (error) {
    pieces.cancel();
    throw error;
  }
}
