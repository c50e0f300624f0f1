// The client: RFC 9458 §6.1.

import { readOptions } from '../../base/arguments.js';
import { copy } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readSignal } from '../../http/deadline.js';
import { canStreamUploads } from '../../http/fetch-transport.js';
import { isSameResource } from '../../http/global-fetch.js';
import { type FetchedKeys, KeyCache, type KeySource, pinnedKeys } from '../../http/key-cache.js';
import { type BinaryRequestInit, readRequestInit } from '../bhttp/encode.js';
import {
  type BinaryRequest,
  type BinaryResponse,
  endToEnd,
  expectsContinue,
  isWhole,
  type Streamed,
} from '../bhttp/message.js';
import { OhttpError } from '../errors.js';
import type { KeyConfig } from '../messages/key-config.js';
import { collect } from '../streams.js';
import { Call } from './call.js';
import { Exchanges } from './exchanges.js';
import { fetchThrough, type OhttpRequestInit } from './fetch.js';
import { fetchKeys, isReplaced, type Keys } from './keys.js';
import { type ClientSettings, type OhttpClientOptions, readClientOptions } from './options.js';
import { sendWithRetry } from './retry.js';
import { buffered } from './uploads.js';

/** The option that belongs to one call. */
export interface SendOptions {
  /** Ends the call with the signal's reason. A fetch of keys goes on, since other calls may share it. */
  signal?: AbortSignal | undefined;
}

const CLOSED = 'the client is closed';
const LOOP =
  "the client's own request came back to it through the global fetch; load hpkit before you replace that, use the " +
  "original in fetchKeys and in a transport, and keep a request's headers in a wrapper";

/**
 * Sends HTTP requests through a relay and a gateway, so that neither learns both who asks and what is asked. It never
 * falls back to asking directly. Make one and share it; it keeps no process alive.
 *
 * A failed request rejects with an `OhttpError` that names the hop.
 */
export class OhttpClient {
  readonly #settings: ClientSettings;
  readonly #keys: KeySource<Keys>;
  readonly #exchanges: Exchanges;
  readonly #calls = new Set<Call>();
  #closed = false;
  #hasKeys = false;
  /** The first fetch of keys, for which every request waits. */
  #firstFetch: { signal: AbortSignal; isStarting: boolean } | undefined;

  /** Checks the options, and sends nothing. */
  constructor(options: OhttpClientOptions) {
    const settings = readClientOptions(options);
    const { keys, refetch, timeout } = settings;
    const fetch = () => this.#waitForGateway(undefined, (signal) => this.#fetchKeys(signal));
    this.#settings = settings;
    this.#exchanges = new Exchanges(settings);
    this.#keys = Array.isArray(keys)
      ? pinnedKeys(keys)
      : new KeyCache(fetch, { refetch, maxWait: timeout / 2, isReplaced });
  }

  /**
   * As the global `fetch`, with no cookies and no cache. Redirects are followed through the relay too. It needs no
   * `this`, so it can be handed to an SDK, or become the global `fetch`, as it is.
   */
  readonly fetch = (input: string | URL | Request, init?: OhttpRequestInit): Promise<Response> =>
    fetchThrough(this, this.#settings.chunked, input, init);

  /** As `fetch`, on plain objects, which keep trailers and every field. It follows no redirect and decodes nothing. */
  async send(request: BinaryRequestInit, options?: SendOptions): Promise<BinaryResponse> {
    const signal = readSignal(readOptions(options, ['signal']).signal);
    const { chunked, maxMessageLength } = this.#settings;
    const message = readRequestInit(request);
    const response = await this.exchange({ ...message, content: copy(message.content) }, chunked, signal);
    const content = await collect(response.content, maxMessageLength, 'the response');
    const { informational, status, headers, trailers } = response;
    return { informational, status, headers, content, trailers };
  }

  /**
   * The gateway's usable keys, of which requests use the first; fetched if need be. Call it well before the first
   * request, so that the gateway cannot link that request to the fetch by their times.
   */
  async keys(options?: SendOptions): Promise<KeyConfig[]> {
    const signal = readSignal(readOptions(options, ['signal']).signal);
    return [...(await this.#waitForGateway(signal, () => this.#keys.current()))];
  }

  /** Stops refreshing keys. Requests in progress, and later ones, end with `ABORTED`. */
  close(): void {
    this.#closed = true;
    this.#keys.close();
    for (const call of this.#calls) call.abort(CLOSED);
  }

  /** @internal One request with its one retry. The response's content may be a stream, which must be read or ended. */
  async exchange(
    given: Streamed<BinaryRequest>,
    chunked: boolean,
    signal?: AbortSignal,
  ): Promise<Streamed<BinaryResponse>> {
    if (expectsContinue(given.headers)) throw invalidArgument('Oblivious HTTP cannot carry "expect: 100-continue"');
    const settings = this.#settings;
    // A stream may last for any time. Its only timer is the transport's, which measures progress.
    const call = this.#start(chunked ? undefined : settings.timeout, signal);
    try {
      const upload = call.upload(given.content);
      let content = upload;
      if (!chunked) content = await call.wait('relay', () => collect(upload, settings.maxMessageLength, 'the request'));
      else if (!isWhole(upload) && settings.usesFetch && !canStreamUploads()) {
        content = await call.wait('relay', () => buffered(upload, settings));
      }
      const request = { ...given, headers: endToEnd(given.headers), content };
      const response = await sendWithRetry(settings, this.#keys, call, request, (config, dated) =>
        this.#exchanges[chunked ? 'chunked' : 'whole'](config, dated, call),
      );
      return { ...response, content: call.download(response.content) };
    } catch (error) {
      return call.fail(error);
    }
  }

  /** @internal Refuses a call that the client's own work has caused, which would repeat or wait for itself for ever. */
  refuseLoop(url: URL, method: string, signal: AbortSignal | undefined): void {
    const first = this.#firstFetch;
    const isForKeys = first && (first.isStarting || first.signal === signal);
    if (isForKeys || (method === 'POST' && this.#calls.size > 0 && isSameResource(url, this.#settings.relay))) {
      throw invalidArgument(LOOP);
    }
  }

  async #fetchKeys(signal: AbortSignal): Promise<FetchedKeys<Keys>> {
    const first = { signal, isStarting: true };
    if (!this.#hasKeys) this.#firstFetch = first;
    const pending = fetchKeys(this.#settings, signal);
    first.isStarting = false;
    const fetched = await pending;
    this.#hasKeys = true;
    return fetched;
  }

  #start(timeout: number | undefined, signal: AbortSignal | undefined): Call {
    if (this.#closed) throw new OhttpError('ABORTED', CLOSED);
    const call = new Call(timeout, signal);
    if (!call.signal.aborted) this.#calls.add(call);
    call.signal.addEventListener('abort', () => this.#calls.delete(call));
    return call;
  }

  async #waitForGateway<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => T | Promise<T>): Promise<T> {
    const call = this.#start(this.#settings.timeout, signal);
    const result = await call.wait('gateway', () => work(call.signal)).catch(call.fail);
    call.end();
    return result;
  }
}
