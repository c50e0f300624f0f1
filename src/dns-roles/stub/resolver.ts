// What a stub does with a query: it sends the question in a form that is the same on every machine, and adapts the
// response to the client.

import { uint16 } from '../../base/bytes.js';
import {
  encodeOpt,
  OPTION,
  readOptions,
  UDP_PAYLOAD_SIZE,
  wantsDnssec,
  withOptions,
  withoutEdns,
} from '../../dns/edns.js';
import { type DnsMessage, type DnsQuery, FLAG, HEADER, RCODE, readMessage, writeUint16 } from '../../dns/message.js';
import { HEADER_LENGTH, lowerCaseName } from '../../dns/names.js';
import { encodeQuery } from '../../dns/records.js';
import { buildResponse, errorResponse } from '../../dns/responses.js';
import { OdohError } from '../../odoh/errors.js';
import { AnswerCache } from './answer-cache.js';
import type { Forwarders } from './forwarders.js';
import { answerLocally, suffixesToRoute } from './local-names.js';
import type { StubRoute } from './routes.js';

/** What became of one query. No field holds its name or its client's address. */
export interface StubQueryEvent {
  /** The kind of event. */
  readonly type: 'stub-query';
  /** Where the answer came from. `local` is the stub itself, and `forward` is a server of the `forward` option. */
  readonly source: 'cache' | 'target' | 'local' | 'forward' | 'failure';
  /** In milliseconds. */
  readonly duration: number;
  /** Why the answer was SERVFAIL, when `source` is 'failure'. */
  readonly error?: OdohError;
}

/** "Network Error" (RFC 8914 §4.24), which tells the stub's own SERVFAIL from the resolver's. */
const NETWORK_ERROR = { code: OPTION.EXTENDED_ERROR, data: uint16(23) };

/**
 * A new query, with only those parts of the client's that change the answer. Building it, rather than stripping known
 * options, leaves out client subnet and cookies, and also the id, the case, the UDP size and any future option.
 */
function anonymous(query: DnsQuery): Uint8Array {
  const question = { ...query.question, name: lowerCaseName(query.question.name) };
  return encodeQuery(0, FLAG.AD | (query.flags & (FLAG.RD | FLAG.CD)), question, encodeOpt(wantsDnssec(query)));
}

/** The target's answer here would name a resolver for the client to use in place of this one (RFC 9462 §6.1). */
const ABOUT_THIS_RESOLVER = 'resolver.arpa.';

function responseFor(query: DnsQuery, response: DnsMessage): Uint8Array {
  // Without EDNS there is no room for the high bits of an rcode.
  if (!query.opt && response.rcode > 0xf) return errorResponse(query, RCODE.SERVFAIL);
  if (!response.question) return errorResponse(query, response.rcode);
  // Padding and the other options belong to the hop that they came over.
  const options = readOptions(response).filter(({ code }) => code === OPTION.EXTENDED_ERROR);
  const bytes = query.opt ? withOptions(response, options, UDP_PAYLOAD_SIZE) : withoutEdns(response);
  writeUint16(bytes, HEADER.id, query.id);
  // A client may have mixed the case as a check on the reply.
  bytes.set(query.question.name, HEADER_LENGTH);
  // RFC 6840 §5.8
  if (!(query.flags & FLAG.AD) && !wantsDnssec(query)) writeUint16(bytes, HEADER.flags, response.flags & ~FLAG.AD);
  return bytes;
}

export interface StubSettings {
  readonly route: StubRoute;
  readonly forwarders: Forwarders;
  readonly localNames: boolean;
}

export class StubResolver {
  #settings: StubSettings;
  #cache: AnswerCache;
  readonly #cacheSize: number;
  readonly #emit: (event: StubQueryEvent) => void;
  /** Clients with the same question share one query, and so do retransmissions. The listener bounds their number. */
  readonly #pending = new Map<string, Promise<DnsMessage>>();

  constructor(settings: StubSettings, cacheSize: number, emit: (event: StubQueryEvent) => void) {
    this.#settings = settings;
    this.#cacheSize = cacheSize;
    this.#cache = new AnswerCache(cacheSize);
    this.#emit = emit;
  }

  /** New forwarders empty the cache, since its answers may be from a server that no longer serves their names. */
  update(settings: StubSettings): void {
    if (settings.forwarders !== this.#settings.forwarders) this.#cache = new AnswerCache(this.#cacheSize);
    this.#settings = settings;
  }

  async answer(query: DnsQuery): Promise<Uint8Array> {
    const start = performance.now();
    const report = (source: StubQueryEvent['source'], error?: OdohError): void =>
      this.#emit({ type: 'stub-query', source, duration: performance.now() - start, ...(error && { error }) });
    const { route, forwarders, localNames } = this.#settings;
    const suffixes = suffixesToRoute(query);
    const forwarder = forwarders.serversFor(suffixes);
    const local = suffixes.includes(ABOUT_THIS_RESOLVER)
      ? buildResponse(query)
      : localNames && !forwarder && answerLocally(query, suffixes);
    if (local) {
      report('local');
      return local;
    }

    const outgoing = anonymous(query);
    const key = String.fromCharCode(...outgoing);
    const cached = this.#cache.get(key);
    try {
      const send = forwarder?.resolve ?? route.ask;
      const response = cached ? (readMessage(cached) as DnsMessage) : await this.#askOnce(key, () => send(outgoing));
      report(cached ? 'cache' : forwarder ? 'forward' : 'target');
      return responseFor(query, response);
    } catch (error) {
      if (!(error instanceof OdohError)) throw error;
      report('failure', error);
      return buildResponse(query, { rcode: RCODE.SERVFAIL, options: [NETWORK_ERROR] });
    }
  }

  #askOnce(key: string, send: () => Promise<Uint8Array>): Promise<DnsMessage> {
    const cache = this.#cache;
    const pending =
      this.#pending.get(key) ??
      send()
        .then((bytes) => {
          const response = readMessage(bytes) as DnsMessage;
          cache.set(key, response);
          return response;
        })
        .finally(() => this.#pending.delete(key));
    this.#pending.set(key, pending);
    return pending;
  }
}
