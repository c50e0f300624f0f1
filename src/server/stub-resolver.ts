// What a stub does with a query: ask the same question in the same words as any other machine would, and dress the
// answer as this asker expects it.

import { uint16 } from '../base/bytes.js';
import {
  encodeOpt,
  OPTION,
  readOptions,
  UDP_PAYLOAD_SIZE,
  wantsDnssec,
  withOptions,
  withoutEdns,
} from '../dns/edns.js';
import { type DnsMessage, type DnsQuery, FLAG, HEADER, RCODE, readMessage, writeUint16 } from '../dns/message.js';
import { HEADER_LENGTH, lowerCaseName, nameToText } from '../dns/names.js';
import { encodeQuery } from '../dns/records.js';
import { buildResponse, errorResponse } from '../dns/responses.js';
import type { OdohClient } from '../odoh/client.js';
import { OdohError } from '../odoh/errors.js';
import { AnswerCache } from './answer-cache.js';

/** What became of one query. No field holds its name or its asker's address. */
export interface StubQueryEvent {
  readonly type: 'stub-query';
  readonly source: 'cache' | 'target' | 'failure';
  /** In milliseconds. */
  readonly duration: number;
  /** Why the answer was SERVFAIL, when `source` is 'failure'. */
  readonly error?: OdohError;
}

/** "Network Error" (RFC 8914 §4.24), which tells the stub's own SERVFAIL from the resolver's. */
const NETWORK_ERROR = { code: OPTION.EXTENDED_ERROR, data: uint16(23) };

/**
 * A new query, with no more of the asker's than what changes the answer. Building it, rather than stripping known
 * options, leaves out client subnet and cookies, and also the id, the case, the UDP size and whatever comes next.
 */
function anonymous(query: DnsQuery): Uint8Array {
  const question = { ...query.question, name: lowerCaseName(query.question.name) };
  return encodeQuery(0, FLAG.AD | (query.flags & (FLAG.RD | FLAG.CD)), question, encodeOpt(wantsDnssec(query)));
}

/** The target's answer would name a resolver for the asker to use in place of this one (RFC 9462 §6.1). */
const isAboutThisResolver = ({ question }: DnsQuery): boolean =>
  /(^|\.)resolver\.arpa\.$/i.test(nameToText(question.name));

function dressedFor(query: DnsQuery, response: DnsMessage): Uint8Array {
  // Without EDNS there is no room for the high bits of an rcode.
  if (!query.opt && response.rcode > 0xf) return errorResponse(query, RCODE.SERVFAIL);
  if (!response.question) return errorResponse(query, response.rcode);
  // Padding and the other options belong to the hop that they came over.
  const options = readOptions(response).filter(({ code }) => code === OPTION.EXTENDED_ERROR);
  const bytes = query.opt ? withOptions(response, options, UDP_PAYLOAD_SIZE) : withoutEdns(response);
  writeUint16(bytes, HEADER.id, query.id);
  // An asker may have mixed the case as a check on the reply.
  bytes.set(query.question.name, HEADER_LENGTH);
  // RFC 6840 §5.8
  if (!(query.flags & FLAG.AD) && !wantsDnssec(query)) writeUint16(bytes, HEADER.flags, response.flags & ~FLAG.AD);
  return bytes;
}

export class StubResolver {
  readonly #client: OdohClient;
  readonly #cache: AnswerCache;
  readonly #emit: (event: StubQueryEvent) => void;
  /** Askers of one question share one query, retransmissions among them. The listener bounds their number. */
  readonly #pending = new Map<string, Promise<DnsMessage>>();

  constructor(client: OdohClient, cacheSize: number, emit: (event: StubQueryEvent) => void) {
    this.#client = client;
    this.#cache = new AnswerCache(cacheSize);
    this.#emit = emit;
  }

  async answer(query: DnsQuery): Promise<Uint8Array> {
    if (isAboutThisResolver(query)) return buildResponse(query);
    const start = performance.now();
    const outgoing = anonymous(query);
    const key = String.fromCharCode(...outgoing);
    const cached = this.#cache.get(key);
    try {
      const response = cached ? (readMessage(cached) as DnsMessage) : await this.#ask(key, outgoing);
      this.#emit({ type: 'stub-query', source: cached ? 'cache' : 'target', duration: performance.now() - start });
      return dressedFor(query, response);
    } catch (error) {
      if (!(error instanceof OdohError)) throw error;
      this.#emit({ type: 'stub-query', source: 'failure', duration: performance.now() - start, error });
      return buildResponse(query, { rcode: RCODE.SERVFAIL, options: [NETWORK_ERROR] });
    }
  }

  #ask(key: string, outgoing: Uint8Array): Promise<DnsMessage> {
    const pending =
      this.#pending.get(key) ??
      this.#client
        .query(outgoing)
        .then((bytes) => {
          const response = readMessage(bytes) as DnsMessage;
          this.#cache.set(key, response);
          return response;
        })
        .finally(() => this.#pending.delete(key));
    this.#pending.set(key, pending);
    return pending;
  }
}
