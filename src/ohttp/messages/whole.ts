// Sealing and opening whole requests and responses: RFC 9458 §4.3 and §4.4.

import { readBytes, readData, refuseSurplus } from '../../base/arguments.js';
import { type Bytes, concat, copy, type Data, type OwnedBytes } from '../../base/bytes.js';
import { TAG_LENGTH } from '../../primitives/types.js';
import {
  type Candidate,
  candidatesFor,
  HEADER_LENGTH,
  ignoreOpenFailure,
  infoOf,
  type Labels,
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

const BHTTP = /* @__PURE__ */ labelsOf('message/bhttp');

function refuse(error: unknown): never {
  ignoreOpenFailure(error);
  throw undecryptable();
}

/** A request on its way to a gateway, and the only thing that can open the response. */
export class SealedRequest {
  /** The body of the POST to the relay, of type `message/ohttp-req`. */
  readonly message: OwnedBytes;
  readonly #secret: ResponseSecret;

  /** @internal */
  constructor(message: OwnedBytes, secret: ResponseSecret) {
    this.message = message;
    this.#secret = secret;
  }

  /** Returns the response's plaintext. Whatever is not a response to this very request is `INVALID_MESSAGE`. */
  openResponse(message: Bytes): OwnedBytes {
    refuseSurplus(arguments, 1, 'openResponse(message)');
    const { opener, ct } = this.#parse(message);
    try {
      return opener.open(ct);
    } catch (error) {
      refuse(error);
    }
  }

  /** As `openResponse`, as a promise, so that the cipher can use WebCrypto. */
  async openResponseAsync(message: Bytes): Promise<OwnedBytes> {
    refuseSurplus(arguments, 1, 'openResponseAsync(message)');
    const { opener, ct } = this.#parse(message);
    return opener.openAsync(ct).catch(refuse);
  }

  #parse(message: Bytes) {
    const bytes = readBytes(message, 'message');
    const { nonceLength } = this.#secret;
    return { opener: this.#secret.opener(bytes.subarray(0, nonceLength)), ct: bytes.subarray(nonceLength) };
  }
}

/** Encrypts a request to a gateway, in a new context. The plaintext, usually Binary HTTP, is not looked into. */
export function sealRequest(config: KeyConfig, request: Data, options?: SealRequestOptions): SealedRequest {
  refuseSurplus(arguments, 3, 'sealRequest(config, request, { labels })');
  const { suite, publicKey, labels, header, setup } = prepareRequest(config, options, BHTTP);
  const plaintext = readData(request, 'request');
  const context = suite.setupSender(publicKey, setup);
  const message = concat(header, context.enc, context.seal(plaintext));
  return new SealedRequest(message, new ResponseSecret(suite, context, context.enc, labels));
}

/** As `sealRequest`, as a promise, so that it can use WebCrypto. */
export async function sealRequestAsync(
  config: KeyConfig,
  request: Data,
  options?: SealRequestOptions,
): Promise<SealedRequest> {
  refuseSurplus(arguments, 3, 'sealRequestAsync(config, request, { labels })');
  const { suite, publicKey, labels, header, setup } = prepareRequest(config, options, BHTTP);
  const plaintext = copy(readData(request, 'request'));
  const context = await suite.setupSenderAsync(publicKey, setup);
  const message = concat(header, context.enc, await context.sealAsync(plaintext));
  return new SealedRequest(message, new ResponseSecret(suite, context, context.enc, labels));
}

/** A request that a gateway has decrypted, and the means to answer it. */
export class OpenedRequest {
  /** The plaintext, usually Binary HTTP. It has not been looked into. */
  readonly request: OwnedBytes;
  /** The encapsulated key. It is the same only in a replay of the request (RFC 9458 §6.5). */
  readonly enc: Uint8Array;
  readonly #secret: ResponseSecret;

  /** @internal */
  constructor(request: OwnedBytes, secret: ResponseSecret) {
    this.request = request;
    this.enc = copy(secret.enc);
    this.#secret = secret;
  }

  /** The body of the HTTP response, of type `message/ohttp-res`. Each call uses a fresh key. */
  sealResponse(response: Data): OwnedBytes {
    refuseSurplus(arguments, 1, 'sealResponse(response)');
    const { responseNonce, sealer } = this.#secret.sealer();
    return concat(responseNonce, sealer.seal(readData(response, 'response')));
  }

  /** As `sealResponse`, as a promise, so that the cipher can use WebCrypto. */
  async sealResponseAsync(response: Data): Promise<OwnedBytes> {
    refuseSurplus(arguments, 1, 'sealResponseAsync(response)');
    const { responseNonce, sealer } = this.#secret.sealer();
    return concat(responseNonce, await sealer.sealAsync(readData(response, 'response')));
  }

  /** @internal As `sealResponse` of the joined parts, with one copy of them in place of three. */
  sealResponseParts(parts: readonly Uint8Array[]): OwnedBytes {
    const { responseNonce, sealer } = this.#secret.sealer();
    const message = concat(responseNonce, ...parts, new Uint8Array(TAG_LENGTH));
    message.set(sealer.sealInPlace(message.subarray(responseNonce.length, -TAG_LENGTH)), message.length - TAG_LENGTH);
    return message;
  }
}

/** §4.3, steps 1 and 2 of the gateway. */
function parseRequest(message: Uint8Array, [candidate]: readonly Candidate[], labels: Labels) {
  if (!candidate) throw unknownKey();
  const ctStart = HEADER_LENGTH + candidate.suite.kem.encLength;
  return {
    enc: message.subarray(HEADER_LENGTH, ctStart),
    ct: message.subarray(ctStart),
    setup: { info: infoOf(labels, message.subarray(0, HEADER_LENGTH)) },
  };
}

/**
 * Decrypts a request with the key that it names. One for another key or suite is `UNKNOWN_KEY`, and one that does not
 * decrypt is `INVALID_MESSAGE`.
 */
export function openRequest(
  keys: OhttpKey | readonly OhttpKey[],
  message: Bytes,
  options?: OpenRequestOptions,
): OpenedRequest {
  refuseSurplus(arguments, 3, 'openRequest(keys, message, { labels })');
  const labels = readOpenOptions(options, BHTTP);
  const bytes = readBytes(message, 'message');
  const candidates = candidatesFor(bytes, readOhttpKeys(keys));
  const { enc, ct, setup } = parseRequest(bytes, candidates, labels);
  for (const { suite, privateKey } of candidates) {
    try {
      const context = suite.setupRecipient(privateKey, enc, setup);
      return new OpenedRequest(context.open(ct), new ResponseSecret(suite, context, enc, labels));
    } catch (error) {
      ignoreOpenFailure(error);
    }
  }
  throw undecryptable();
}

/** `message` is not copied, so it must not change until the promise settles. */
export async function openWhole(
  candidates: readonly Candidate[],
  message: Uint8Array,
  labels = BHTTP,
): Promise<OpenedRequest> {
  const { enc, ct, setup } = parseRequest(message, candidates, labels);
  for (const { suite, privateKey } of candidates) {
    try {
      const context = await suite.setupRecipientAsync(privateKey, enc, setup);
      return new OpenedRequest(await context.openAsync(ct), new ResponseSecret(suite, context, enc, labels));
    } catch (error) {
      ignoreOpenFailure(error);
    }
  }
  throw undecryptable();
}

/** As `openRequest`, as a promise, so that it can use WebCrypto or an external key. */
export async function openRequestAsync(
  keys: OhttpKey | readonly OhttpKey[],
  message: Bytes,
  options?: OpenRequestOptions,
): Promise<OpenedRequest> {
  refuseSurplus(arguments, 3, 'openRequestAsync(keys, message, { labels })');
  const labels = readOpenOptions(options, BHTTP);
  const bytes = copy(readBytes(message, 'message'));
  return openWhole(candidatesFor(bytes, readOhttpKeys(keys)), bytes, labels);
}
