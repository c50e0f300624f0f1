// The client: RFC 9230 §4.1 and §7.

import { readBytes, readOptions } from '../base/arguments.js';
import type { Bytes, OwnedBytes } from '../base/bytes.js';
import { HpkeError, invalidArgument } from '../base/errors.js';
import { readFlag } from '../base/settings.js';
import { type DnsMessage, type DnsQuery, isReplyTo, readMessage, readQuery, withId } from '../dns/message.js';
import { lowerCaseName } from '../dns/names.js';
import { buildQuery } from '../dns/records.js';
import { Deadline, readSignal } from '../http/deadline.js';
import { Failover } from '../http/failover.js';
import { KeyCache, type KeySource, pinnedKeys } from '../http/key-cache.js';
import { mediaTypeOf } from '../http/messages.js';
import type { TransportResponse } from '../http/transport.js';
import { emptyAnswer, queryFailure, requestFailure } from './client-failures.js';
import { type ClientSettings, type OdohClientOptions, readClientOptions } from './client-options.js';
import { fetchConfigs } from './config-fetch.js';
import type { OdohConfig } from './configs.js';
import type { Pair } from './endpoints.js';
import { OdohError, type OdohHop } from './errors.js';
import { MAX_MESSAGE_LENGTH, ODOH_MEDIA_TYPE, type SealedQuery, sealQueryAsync } from './messages.js';
import { type DataOf, type Resolution, resolutionOf } from './resolution.js';
import { type Configs, type Route, routesOf, type Target } from './routes.js';

/** The option that belongs to one query. */
export interface QueryOptions {
  /** Ends the query with `ABORTED`. A fetch of configs goes on, since other queries may share it. */
  signal?: AbortSignal | undefined;
}

/** The options of `resolve`. */
export interface ResolveOptions extends QueryOptions {
  /** Asks for DNSSEC records too. The client does not validate them. */
  dnssec?: boolean | undefined;
}

const CLOSED = 'the client is closed';

const isReplaced = ([held]: Configs, [refused]: Configs): boolean => !held?.hasKeyId((refused as OdohConfig).keyId);

async function seal(config: OdohConfig, query: DnsQuery): Promise<SealedQuery> {
  try {
    return await sealQueryAsync(config, query.bytes);
  } catch (cause) {
    // A key of low order shows only when it is used.
    if (!(cause instanceof HpkeError && cause.code === 'INVALID_KEY')) throw cause;
    throw new OdohError('NO_USABLE_CONFIG', "the target's config has an invalid key", { hop: 'target', cause });
  }
}

/**
 * Resolves names through a relay and a target, so that neither learns both who asks and what is asked. It never falls
 * back to asking the target directly, or to plain DNS. Make one and share it; it keeps no process alive.
 *
 * A failed query rejects with an `OdohError` that names the hop.
 */
export class OdohClient {
  readonly #settings: ClientSettings;
  readonly #targets: readonly Target[];
  readonly #failover: Failover<Route>;
  /** The deadline of each query and fetch in progress. */
  readonly #deadlines = new Set<Deadline<OdohHop>>();
  #lastPair: Pair | undefined;
  #hasFetched = false;
  #closed = false;

  /** Checks the options, and sends nothing. */
  constructor(options: OdohClientOptions) {
    this.#settings = readClientOptions(options);
    const routes = routesOf(this.#settings.pairs, (target) => this.#configsOf(target));
    this.#targets = [...new Set(routes.map(({ target }) => target))];
    this.#failover = new Failover(routes);
  }

  /** @internal The relay and the target that gave the latest answer. */
  get lastPair(): Pair | undefined {
    return this.#lastPair;
  }

  /**
   * Asks for the records of a type: a mnemonic such as 'AAAA', or a number. The name may be in any case, end in a dot,
   * or be international. NXDOMAIN and SERVFAIL are answers, not errors.
   */
  async resolve<Type extends string | number = 'A'>(
    name: string,
    type?: Type,
    options?: ResolveOptions,
  ): Promise<Resolution<DataOf<Type>>> {
    const { signal, dnssec } = readOptions(options, ['signal', 'dnssec']);
    const bytes = buildQuery(name, type === undefined ? 'A' : type, { dnssec: readFlag(dnssec, 'dnssec') });
    const query = readQuery(bytes) as DnsQuery;
    // How someone capitalises could mark their queries.
    query.question.name.set(lowerCaseName(query.question.name));
    return resolutionOf(await this.#ask(query, signal), query.question.type) as Resolution<DataOf<Type>>;
  }

  /**
   * Sends a DNS query with one question, and returns the response that matches it. The id goes as zero and is put back.
   * All else goes as it is, so leave out what could identify you, such as a client subnet or a cookie.
   */
  async query(dnsQuery: Bytes, options?: QueryOptions): Promise<OwnedBytes> {
    const { signal } = readOptions(options, ['signal']);
    const given = readQuery(readBytes(dnsQuery, 'dnsQuery'));
    if (!given) throw invalidArgument('dnsQuery must be a DNS query in wire format, with one question');
    const response = await this.#ask(readQuery(withId(given.bytes, 0)) as DnsQuery, signal);
    return withId(response.bytes, given.id);
  }

  /**
   * Gives the target's usable configs, and fetches them if need be. Queries use the first config. Call it well before the
   * first query, so that the target cannot link that query to the fetch by their times. With several targets it asks
   * them all, and gives the configs of the first that answers.
   */
  async configs(options?: QueryOptions): Promise<OdohConfig[]> {
    const signal = readSignal(readOptions(options, ['signal']).signal);
    return [...(await this.#within((deadline) => deadline.wait('target', () => this.#firstConfigs()), signal))];
  }

  /** Stops refreshing configs. Queries in progress, and later ones, end with `ABORTED`. */
  close(): void {
    this.#closed = true;
    for (const { configs } of this.#targets) configs.close();
    for (const deadline of this.#deadlines) deadline.abort(CLOSED);
  }

  async #within<T>(work: (deadline: Deadline<OdohHop>) => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.#closed) throw new OdohError('ABORTED', CLOSED);
    const deadline = new Deadline<OdohHop>(OdohError, 'target', this.#settings.timeout, signal);
    this.#deadlines.add(deadline);
    try {
      return await work(deadline);
    } finally {
      deadline.release();
      this.#deadlines.delete(deadline);
    }
  }

  #configsOf(target: URL): KeySource<Configs> {
    const settings = this.#settings;
    const pinned = settings.pinned?.get(target.href);
    const fetch = () =>
      this.#within((deadline) => deadline.wait('target', () => fetchConfigs(settings, target, deadline.signal)));
    const options = { refetch: settings.refetch, maxWait: settings.timeout / 2, isReplaced };
    return pinned ? pinnedKeys(pinned) : new KeyCache(fetch, options);
  }

  /** Asks every target at once, so that none gets its first fetch just before a query of its own. */
  async #firstConfigs(): Promise<Configs> {
    this.#hasFetched = true;
    const all = this.#targets.map(async ({ configs }) => configs.current());
    if (all.length === 1) return all[0] as Promise<Configs>;
    return Promise.any(all).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
  }

  #ask(query: DnsQuery, callerSignal: unknown): Promise<DnsMessage> {
    return this.#within((deadline) => {
      const { signal } = deadline;
      if (!this.#hasFetched && !signal.aborted) this.#firstConfigs().catch(() => {});
      const attempt = (route: Route, routeSignal: AbortSignal) => this.#askBy(route, query, deadline, routeSignal);
      return this.#failover.run(attempt, { signal, timeout: this.#settings.timeout });
    }, readSignal(callerSignal));
  }

  async #askBy(route: Route, query: DnsQuery, deadline: Deadline<OdohHop>, signal: AbortSignal): Promise<DnsMessage> {
    const source = route.target.configs;
    const post = ([config]: Configs): Promise<DnsMessage> =>
      deadline.wait(route.relay ? 'relay' : 'target', () => this.#post(route, config as OdohConfig, query, signal));
    const configs = await deadline.wait('target', () => source.current());
    try {
      return await post(configs);
    } catch (error) {
      if (!(error instanceof OdohError && error.code === 'UNKNOWN_KEY')) throw error;
      const newer = await deadline.wait('target', () => source.afterRefusal(configs));
      if (!newer) throw error;
      return await post(newer);
    }
  }

  async #post(route: Route, config: OdohConfig, query: DnsQuery, signal: AbortSignal): Promise<DnsMessage> {
    const { url, relay } = route;
    const { transport, timeout } = this.#settings;
    const hop = relay ? 'relay' : 'target';
    const sealed = await seal(config, query);
    const headers = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };
    const request = {
      url,
      headers,
      body: sealed.message,
      maxLength: MAX_MESSAGE_LENGTH,
      timeout,
      signal,
      // A server that drops packets must count as unreachable while there is still time for the last resort.
      ...(this.#failover.hasLastResort && !route.isLastResort && { connectTimeout: timeout / 2 }),
    };
    let response: TransportResponse;
    try {
      response = await transport.send({ method: 'POST', ...request });
    } catch (error) {
      throw requestFailure(error, hop);
    }

    const { status, body } = response;
    if (status < 200 || status > 299) throw queryFailure(response, relay);
    if (status === 200 && body.length === 0) throw emptyAnswer(hop);
    if (mediaTypeOf(response.header('content-type')) !== ODOH_MEDIA_TYPE) {
      throw new OdohError('BAD_RESPONSE', `the ${hop}'s response is not of type ${ODOH_MEDIA_TYPE}`, { hop, status });
    }
    let plaintext: Uint8Array;
    try {
      plaintext = sealed.openResponse(body);
    } catch (cause) {
      // Either server could have damaged it, and only the nearer is known to have sent it.
      throw new OdohError('BAD_RESPONSE', `the ${hop}'s response is invalid: ${(cause as Error).message}`, {
        hop,
        cause,
      });
    }
    relay?.learn(response);
    const reply = readMessage(plaintext);
    if (!reply || !isReplyTo(reply, query)) {
      throw new OdohError('BAD_RESPONSE', "the target's response is no DNS answer to the question", { hop: 'target' });
    }
    this.#lastPair = route.pair;
    return reply;
  }
}
