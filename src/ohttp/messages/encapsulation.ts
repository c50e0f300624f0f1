// What whole and chunked messages share: a request's header and HPKE context (RFC 9458 §4.3), and the key of its
// response (§4.4).

import { readData, readFields, readOptions, wrongType } from '../../base/arguments.js';
import { concat, copy, type Data, uint16, utf8 } from '../../base/bytes.js';
import { HpkeError, invalidArgument, invalidKey } from '../../base/errors.js';
import type { Opener, Recipient, Sealer, Sender } from '../../hpke/index.js';
import { functionsOf, type TwoStageKdf } from '../../hpke/kdf.js';
import { type PrivateKey, privateMaterialOf } from '../../hpke/kem-keys.js';
import { responseKey } from '../../hpke/key-schedule.js';
import { readSuite, type Suite } from '../../hpke/suite.js';
import { freshNonce } from '../../http/nonce.js';
import { invalidMessage, OhttpError } from '../errors.js';
import { type KeyConfig, readKeyConfig, uint16At } from './key-config.js';

/** A key configuration with its private key: what a gateway opens requests with. */
export interface OhttpKey {
  /** What the gateway publishes. */
  readonly config: KeyConfig;
  /** The other half of `config.publicKey`. Any other key is `INVALID_KEY`. */
  readonly privateKey: PrivateKey;
}

/** The option that both ends must agree on. */
export interface OpenRequestOptions {
  /**
   * For content that is not Binary HTTP (RFC 9458 §4.6), such as `{ request: 'application/dns-message request',
   * response: 'application/dns-message response' }`. Present but `undefined` is an error.
   */
  labels?: { request: Data; response: Data };
}

/** How a request is sealed. */
export interface SealRequestOptions extends OpenRequestOptions {
  /** One of the configuration's suites. By default the first. */
  suite?: Suite | undefined;
}

export interface Labels {
  readonly request: Uint8Array;
  readonly response: Uint8Array;
}

export const labelsOf = (prefix: string): Labels => ({
  request: utf8(`${prefix} request`),
  response: utf8(`${prefix} response`),
});

function readLabels(options: { labels?: unknown }, byDefault: Labels): Labels {
  if (!('labels' in options)) return byDefault;
  const { request, response } = readFields(options.labels, 'labels', ['request', 'response']);
  return { request: copy(readData(request, 'labels.request')), response: copy(readData(response, 'labels.response')) };
}

export const readOpenOptions = (options: unknown, byDefault: Labels): Labels =>
  readLabels(readOptions(options, ['labels']), byDefault);

/** The key id, and the ids of the KEM, the KDF and the AEAD. */
export const HEADER_LENGTH = 7;

const ZERO = /* @__PURE__ */ Uint8Array.of(0);

/** §4.3, step 2. */
export const infoOf = (labels: Labels, header: Uint8Array): Uint8Array => concat(labels.request, ZERO, header);

const isSameSuite = (a: Suite, b: Suite): boolean => a.kem === b.kem && a.kdf === b.kdf && a.aead === b.aead;

/** All that a client chooses before it sets up a context: §4.3, steps 1 and 2. */
export function prepareRequest(config: unknown, options: unknown, byDefault: Labels) {
  const { keyId, suites, publicKey } = readKeyConfig(config);
  const given = readOptions(options, ['suite', 'labels']);
  const suite = readSuite(given.suite === undefined ? suites[0] : given.suite);
  if (!suites.some((listed) => isSameSuite(listed, suite))) throw invalidArgument('suite must be one of config.suites');
  const labels = readLabels(given, byDefault);
  const header = concat(Uint8Array.of(keyId), uint16(suite.kem.id), uint16(suite.kdf.id), uint16(suite.aead.id));
  return { suite, publicKey, labels, header, setup: { info: infoOf(labels, header) } };
}

/** A key that a request's header may mean. */
export interface Candidate {
  readonly suite: Suite;
  readonly privateKey: PrivateKey;
}

/** §4.3, steps 1a and 1b of the gateway. An id has one byte, so more than one key may have it. */
export function candidatesFor(header: Uint8Array, keys: readonly OhttpKey[]): Candidate[] {
  if (header.length < HEADER_LENGTH) throw invalidMessage('is cut short');
  const isNamed = ({ kem, kdf, aead }: Suite): boolean =>
    kem.id === uint16At(header, 1) && kdf.id === uint16At(header, 3) && aead.id === uint16At(header, 5);
  const candidates: Candidate[] = [];
  for (const { config, privateKey } of keys) {
    const suite = config.keyId === header[0] && config.suites.find(isNamed);
    if (suite) candidates.push({ suite, privateKey });
  }
  return candidates;
}

export const unknownKey = (): OhttpError =>
  new OhttpError('UNKNOWN_KEY', 'the request is sealed to another key, or in a suite that the key does not have');

export function readOhttpKeys(keys: unknown): OhttpKey[] {
  const list: unknown[] = Array.isArray(keys) ? keys : [keys];
  if (list.length === 0) throw invalidArgument('keys must not be empty');
  return Array.from(list, (key) => {
    if (typeof key !== 'object' || !key) throw wrongType('each of keys', '{ config, privateKey }', key);
    const { config, privateKey } = key as OhttpKey;
    const { publicKey } = readKeyConfig(config, 'the config of each of keys');
    privateMaterialOf(privateKey, publicKey.kem, 'the privateKey of each of keys');
    // Otherwise every request would fail, and the error would seem to be the client's.
    if (privateKey.publicKey !== publicKey && !privateKey.publicKey.equals(publicKey)) {
      throw invalidKey('a privateKey of keys does not belong to its config');
    }
    return { config, privateKey };
  });
}

export const undecryptable = (): OhttpError => invalidMessage('does not decrypt');

/** Throws any error but HPKE's one answer to a bad message. */
export function ignoreOpenFailure(error: unknown): undefined {
  if (!(error instanceof HpkeError && error.code === 'OPEN_FAILED')) throw error;
}

/** What both ends need to make the key of a response. */
export class ResponseSecret {
  /** max(Nn, Nk) */
  readonly nonceLength: number;
  readonly enc: Uint8Array;
  readonly #suite: Suite;
  readonly #secret: Uint8Array;

  constructor(suite: Suite, context: Sender | Recipient, enc: Uint8Array, labels: Labels) {
    this.nonceLength = Math.max(suite.aead.nonceLength, suite.aead.keyLength);
    this.enc = copy(enc);
    this.#suite = suite;
    // §4.4, step 1.
    this.#secret = context.export(labels.response, this.nonceLength);
  }

  /** Step 2. The nonce is fresh, so the answer to a replayed request has a key of its own. */
  sealer(): { responseNonce: Uint8Array; sealer: Sealer } {
    const responseNonce = freshNonce(this.nonceLength);
    const { key, baseNonce } = this.#derive(responseNonce);
    return { responseNonce, sealer: this.#suite.aead.sealer(key, baseNonce) };
  }

  opener(responseNonce: Uint8Array): Opener {
    const { key, baseNonce } = this.#derive(responseNonce);
    return this.#suite.aead.opener(key, baseNonce);
  }

  /** Steps 3 to 5. */
  #derive(responseNonce: Uint8Array) {
    const { kdf, aead } = this.#suite;
    const salt = concat(this.enc, responseNonce);
    return responseKey(functionsOf(kdf) as TwoStageKdf, salt, this.#secret, '', aead.keyLength, aead.nonceLength);
  }
}
