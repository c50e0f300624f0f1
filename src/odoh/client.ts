// The client: RFC 9230 §4.1 and §7.

import { readBytes, readOptions } from '../base/arguments.js';
import type { Bytes, OwnedBytes } from '../base/bytes.js';
import { HpkeError, invalidArgument } from '../base/errors.js';
import { type DnsMessage, type DnsQuery, isReplyTo, readMessage, readQuery, withId } from '../dns/message.js';
import { lowerCaseName } from '../dns/names.js';
import { buildQuery } from '../dns/records.js';
import { queryFailure, requestFailure, unknownKey } from './client-failures.js';
import { type ClientSettings, type OdohClientOptions, readClientOptions, readSignal } from './client-options.js';
import { ConfigCache, type ConfigSource, pinnedConfigs } from './config-cache.js';
import { fetchConfigs } from './config-fetch.js';
import type { OdohConfig } from './configs.js';
import { Deadline } from './deadline.js';
import { OdohError, type OdohHop } from './errors.js';
import { mediaTypeOf } from './http.js';
import { MAX_MESSAGE_LENGTH, ODOH_MEDIA_TYPE, type SealedQuery, sealQueryAsync } from './messages.js';
import { type DataOf, type Resolution, resolutionOf } from './resolution.js';
import { readFlag } from './settings.js';
import type { TransportResponse } from './transport.js';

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
  readonly #configs: ConfigSource;
  /** Of all the work in progress. */
  readonly #deadlines = new Set<Deadline>();
  #closed = false;

  /** Checks the options, and sends nothing. */
  constructor(options: OdohClientOptions) {
    const settings = readClientOptions(options);
    const { pinned, refetch, timeout } = settings;
    const fetch = () =>
      this.#within((deadline) => deadline.wait('target', () => fetchConfigs(settings, deadline.signal)));
    this.#settings = settings;
    this.#configs = pinned ? pinnedConfigs(pinned) : new ConfigCache(fetch, { refetch, patience: timeout / 2 });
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
   * The target's usable configs, of which queries use the first; fetched if need be. Call it well before the first
   * query, so that the target cannot link that query to the fetch by their times.
   */
  async configs(options?: QueryOptions): Promise<OdohConfig[]> {
    const signal = readSignal(readOptions(options, ['signal']).signal);
    return [...(await this.#within((deadline) => deadline.wait('target', () => this.#configs.current()), signal))];
  }

  /** Stops refreshing configs. Queries in progress, and later ones, end with `ABORTED`. */
  close(): void {
    this.#closed = true;
    this.#configs.close();
    for (const deadline of this.#deadlines) deadline.abort(CLOSED);
  }

  async #within<T>(work: (deadline: Deadline) => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.#closed) throw new OdohError('ABORTED', CLOSED);
    const deadline = new Deadline(this.#settings.timeout, signal);
    this.#deadlines.add(deadline);
    try {
      return await work(deadline);
    } finally {
      deadline.release();
      this.#deadlines.delete(deadline);
    }
  }

  #ask(query: DnsQuery, signal: unknown): Promise<DnsMessage> {
    const hop = this.#settings.relay ? 'relay' : 'target';
    return this.#within(async (deadline) => {
      const attempt = ([config]: readonly OdohConfig[]): Promise<DnsMessage> =>
        deadline.wait(hop, () => this.#exchange(config as OdohConfig, query, hop, deadline.signal));
      const configs = await deadline.wait('target', () => this.#configs.current());
      try {
        return await attempt(configs);
      } catch (error) {
        if (!(error instanceof OdohError && error.code === 'UNKNOWN_KEY')) throw error;
        const newer = await deadline.wait('target', () => this.#configs.afterRefusal(configs));
        if (!newer) throw error;
        return await attempt(newer);
      }
    }, readSignal(signal));
  }

  async #exchange(config: OdohConfig, query: DnsQuery, hop: OdohHop, signal: AbortSignal): Promise<DnsMessage> {
    const { relay, target, transport, timeout } = this.#settings;
    const sealed = await seal(config, query);
    const headers = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };
    const request = {
      url: relay ?? target,
      headers,
      body: sealed.message,
      maxLength: MAX_MESSAGE_LENGTH,
      timeout,
      signal,
    };
    let response: TransportResponse;
    try {
      response = await transport.send({ method: 'POST', ...request });
    } catch (error) {
      throw requestFailure(error, hop);
    }

    const { status, body } = response;
    if (status < 200 || status > 299) throw queryFailure(response, relay !== undefined);
    // Some targets answer an unknown key in this way.
    if (status === 200 && body.length === 0) throw unknownKey(status);
    if (mediaTypeOf(response.header('content-type')) !== ODOH_MEDIA_TYPE) {
      throw new OdohError('BAD_RESPONSE', `the ${hop}'s response is not of type ${ODOH_MEDIA_TYPE}`, { hop, status });
    }
    let plaintext: Uint8Array;
    try {
      plaintext = sealed.openResponse(body);
    } catch (cause) {
      // Either server could have spoilt it, and only the nearer is known to have sent it.
      throw new OdohError('BAD_RESPONSE', `the ${hop}'s response is invalid: ${(cause as Error).message}`, {
        hop,
        cause,
      });
    }
    const reply = readMessage(plaintext);
    if (reply && isReplyTo(reply, query)) return reply;
    throw new OdohError('BAD_RESPONSE', "the target's response is no DNS answer to the question", { hop: 'target' });
  }
}
