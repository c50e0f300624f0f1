// Sealing and opening queries and responses: RFC 9230 §6 to §8.

import { readBytes, readInteger, readOptions, readSizedBytes, refuseSurplus, wrongType } from '../base/arguments.js';
import { type Bytes, concat, copy, equalBytes, isAllZero, type OwnedBytes, uint16, utf8 } from '../base/bytes.js';
import { HpkeError, invalidKey, unlessRefused } from '../base/errors.js';
import { paddingFor, QUERY_BLOCK, RESPONSE_BLOCK } from '../dns/edns.js';
import type { Recipient, Sender } from '../hpke/index.js';
import { type PrivateKey, privateMaterialOf, publicMaterialOf } from '../hpke/kem-keys.js';
import { responseKey } from '../hpke/key-schedule.js';
import { freshNonce } from '../http/nonce.js';
import { TAG_LENGTH } from '../primitives/types.js';
import { type OdohConfig, readConfig, readVector, vector } from './configs.js';
import { OdohError } from './errors.js';

export const ODOH_MEDIA_TYPE = 'application/oblivious-dns-message';

const QUERY = 0x01;
const RESPONSE = 0x02;
const QUERY_SETUP = { info: /* @__PURE__ */ utf8('odoh query') };
const RESPONSE_CONTEXT = /* @__PURE__ */ utf8('odoh response');

/** The longest `key_id` that any suite gives is a hash of SHA-512. */
export const MAX_MESSAGE_LENGTH = 1 + (2 + 64) + (2 + 0xffff);

/** What `encrypted_message` has room for, after the tag and the plaintext's two lengths. A query also carries `enc`. */
export const MAX_RESPONSE_DNS_LENGTH = 0xffff - TAG_LENGTH - 4;

/** How much a message's length is hidden. */
export interface PaddingOptions {
  /** The number of zero bytes. By default a query is filled to a multiple of 128 bytes and a response to one of 468. */
  padding?: number | undefined;
}

/** A config with its private key: what a target opens queries with. */
export interface OdohKey {
  /** What the target publishes, and a query names by its `keyId`. */
  readonly config: OdohConfig;
  /** The other half of `config.publicKey`. Any other key is `INVALID_KEY`. */
  readonly privateKey: PrivateKey;
}

const invalidMessage = (reason: string): OdohError => new OdohError('INVALID_MESSAGE', `the ODoH message ${reason}`);
const undecryptable = (): OdohError => invalidMessage('does not decrypt');

/** `ObliviousDoHMessagePlaintext`. */
function encodePlaintext(dnsMessage: unknown, options: unknown, block: number, room: number): OwnedBytes {
  const dns = readSizedBytes(dnsMessage, 'dnsMessage', 1, room);
  const { padding = paddingFor(dns.length, block, room) } = readOptions(options, ['padding']);
  const zeros = readInteger(padding, 'padding', 0, room - dns.length);
  const plaintext = new Uint8Array(4 + dns.length + zeros);
  plaintext.set(uint16(dns.length));
  plaintext.set(dns, 2);
  plaintext.set(uint16(zeros), 2 + dns.length);
  return plaintext;
}

function decodePlaintext(plaintext: Uint8Array): OwnedBytes {
  const dns = readVector(plaintext, 0);
  const padding = dns && readVector(plaintext, 2 + dns.length);
  if (!dns?.length || !padding || 4 + dns.length + padding.length !== plaintext.length) {
    throw invalidMessage('has a malformed plaintext');
  }
  if (!isAllZero(padding)) throw invalidMessage('has padding that is not zeros');
  return copy(dns);
}

/** `message_type ‖ len(key_id) ‖ key_id`, which both starts an `ObliviousDoHMessage` and is its `aad`. */
const headerOf = (type: number, keyId: Uint8Array): OwnedBytes => concat(Uint8Array.of(type), vector(keyId));

interface Message {
  readonly header: Uint8Array;
  readonly keyId: Uint8Array;
  readonly encrypted: Uint8Array;
}

function decodeMessage(input: unknown, type: number): Message {
  const bytes = readBytes(input, 'message');
  const keyId = readVector(bytes, 1);
  const encrypted = keyId && readVector(bytes, 3 + keyId.length);
  if (!keyId || !encrypted?.length || 5 + keyId.length + encrypted.length !== bytes.length) {
    throw invalidMessage('is malformed');
  }
  if (bytes[0] !== type) throw invalidMessage(`is not a ${type === QUERY ? 'query' : 'response'}`);
  return { header: bytes.subarray(0, 3 + keyId.length), keyId, encrypted };
}

const responseNonceLength = ({ suite: { aead } }: OdohConfig): number => Math.max(aead.nonceLength, aead.keyLength);

/** `derive_secrets` of §6.2. */
function deriveSecrets(config: OdohConfig, context: Sender | Recipient, query: Uint8Array, nonce: Uint8Array) {
  const { aead } = config.suite;
  const secret = context.export(RESPONSE_CONTEXT, aead.keyLength);
  const salt = concat(query, uint16(nonce.length), nonce);
  return responseKey(config.kdf, salt, secret, 'odoh ', aead.keyLength, aead.nonceLength);
}

/** A query on its way to a target, and the only thing that can open the response. */
export class SealedQuery {
  /** The body of the HTTP request. */
  readonly message: OwnedBytes;
  readonly #config: OdohConfig;
  readonly #context: Sender;
  readonly #plaintext: Uint8Array;

  /** @internal */
  constructor(config: OdohConfig, context: Sender, plaintext: Uint8Array) {
    const header = headerOf(QUERY, config.keyId);
    this.message = concat(header, vector(concat(context.enc, context.seal(plaintext, { aad: header }))));
    this.#config = config;
    this.#context = context;
    this.#plaintext = plaintext;
  }

  /** Returns the DNS message. Whatever is not a response to this very query is `INVALID_MESSAGE`. */
  openResponse(message: Bytes): OwnedBytes {
    const { header, keyId: nonce, encrypted } = decodeMessage(message, RESPONSE);
    if (nonce.length !== responseNonceLength(this.#config) || encrypted.length < TAG_LENGTH) throw undecryptable();
    const { key, baseNonce } = deriveSecrets(this.#config, this.#context, this.#plaintext, nonce);
    const opener = this.#config.suite.aead.opener(key, baseNonce);
    const plaintext = unlessRefused(() => opener.open(encrypted, { aad: header }));
    if (!plaintext) throw undecryptable();
    return decodePlaintext(plaintext);
  }
}

const encodeQuery = (config: OdohConfig, dnsMessage: unknown, options: unknown): OwnedBytes =>
  encodePlaintext(dnsMessage, options, QUERY_BLOCK, MAX_RESPONSE_DNS_LENGTH - readConfig(config).suite.kem.encLength);

/** Encrypts a DNS query to a target (§7). The DNS message is not looked into. */
export function sealQuery(config: OdohConfig, dnsMessage: Bytes, options?: PaddingOptions): SealedQuery {
  refuseSurplus(arguments, 3, 'sealQuery(config, dnsMessage, { padding })');
  const plaintext = encodeQuery(config, dnsMessage, options);
  return new SealedQuery(config, config.suite.setupSender(config.publicKey, QUERY_SETUP), plaintext);
}

/** As `sealQuery`, as a promise, so that the key agreement can use WebCrypto. */
export async function sealQueryAsync(
  config: OdohConfig,
  dnsMessage: Bytes,
  options?: PaddingOptions,
): Promise<SealedQuery> {
  refuseSurplus(arguments, 3, 'sealQueryAsync(config, dnsMessage, { padding })');
  const plaintext = encodeQuery(config, dnsMessage, options);
  return new SealedQuery(config, await config.suite.setupSenderAsync(config.publicKey, QUERY_SETUP), plaintext);
}

/** A query that a target has decrypted, and the means to answer it. */
export class OpenedQuery {
  /** The DNS query, without its padding. It has not been looked into. */
  readonly dnsMessage: OwnedBytes;
  readonly #config: OdohConfig;
  readonly #context: Recipient;
  readonly #plaintext: Uint8Array;

  /** @internal */
  constructor(config: OdohConfig, context: Recipient, { header, encrypted }: Message) {
    this.#config = config;
    this.#context = context;
    this.#plaintext = context.open(encrypted.subarray(config.suite.kem.encLength), { aad: header });
    this.dnsMessage = decodePlaintext(this.#plaintext);
  }

  /** The body of the HTTP response, for a DNS message of at most 65,515 bytes. Each call uses a fresh key. */
  sealResponse(dnsMessage: Bytes, options?: PaddingOptions): OwnedBytes {
    refuseSurplus(arguments, 2, 'sealResponse(dnsMessage, { padding })');
    const plaintext = encodePlaintext(dnsMessage, options, RESPONSE_BLOCK, MAX_RESPONSE_DNS_LENGTH);
    const nonce = freshNonce(responseNonceLength(this.#config));
    const { key, baseNonce } = deriveSecrets(this.#config, this.#context, this.#plaintext, nonce);
    const header = headerOf(RESPONSE, nonce);
    const encrypted = this.#config.suite.aead.sealer(key, baseNonce).seal(plaintext, { aad: header });
    return concat(header, uint16(encrypted.length), encrypted);
  }
}

/** The `keyId` of the config that a query was sealed to. A malformed query is `INVALID_MESSAGE`. */
export const queryKeyId = (message: Bytes): OwnedBytes => copy(decodeMessage(message, QUERY).keyId);

function receiveQuery(key: OdohKey, message: unknown): { query: Message; enc: Uint8Array } {
  if (typeof key !== 'object' || !key) throw wrongType('key', '{ config, privateKey }', key);
  const { suite, publicKey } = readConfig(key.config, 'key.config');
  const { pk } = privateMaterialOf(key.privateKey, suite.kem, 'key.privateKey');
  const published = publicMaterialOf(publicKey, suite.kem, 'publicKey');
  // Otherwise every query would fail, and look like its sender's error.
  if (pk !== published && !equalBytes(pk.bytes, published.bytes)) {
    throw invalidKey('key.privateKey does not belong to key.config');
  }
  const query = decodeMessage(message, QUERY);
  if (!key.config.hasKeyId(query.keyId)) throw new OdohError('UNKNOWN_KEY', 'the query is sealed to another key');
  return { query, enc: query.encrypted.subarray(0, suite.kem.encLength) };
}

const asQueryFailure = (error: unknown): unknown =>
  error instanceof HpkeError && error.code === 'OPEN_FAILED' ? undecryptable() : error;

/**
 * Decrypts a query (§8). One for another key is `UNKNOWN_KEY`, which a target answers with 401. One that does not
 * parse or decrypt, or whose padding is not zeros, is `INVALID_MESSAGE`, which it answers with 400.
 */
export function openQuery(key: OdohKey, message: Bytes): OpenedQuery {
  const { query, enc } = receiveQuery(key, message);
  try {
    return new OpenedQuery(key.config, key.config.suite.setupRecipient(key.privateKey, enc, QUERY_SETUP), query);
  } catch (error) {
    throw asQueryFailure(error);
  }
}

/** As `openQuery`, as a promise, so that the key agreement can use WebCrypto or an external key. */
export async function openQueryAsync(key: OdohKey, message: Bytes): Promise<OpenedQuery> {
  const { query, enc } = receiveQuery(key, copy(readBytes(message, 'message')));
  const { config, privateKey } = key;
  try {
    return new OpenedQuery(config, await config.suite.setupRecipientAsync(privateKey, enc, QUERY_SETUP), query);
  } catch (error) {
    throw asQueryFailure(error);
  }
}
