// The resolvers behind a target: which one is asked, when the next one is, and which are thought to be well.

import { readBytes, readFields } from '../base/arguments.js';
import { type Bytes, copy, type OwnedBytes } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { once } from '../base/once.js';
import { UDP_PAYLOAD_SIZE, withoutOptions } from '../dns/edns.js';
import { type DnsMessage, type DnsQuery, RCODE, readQuery, withId } from '../dns/message.js';
import { buildQuery } from '../dns/records.js';
import { errorResponse } from '../dns/responses.js';
import { readHook, readMilliseconds, readStrings } from '../odoh/settings.js';
import { DnsPeer } from './dns-exchange.js';
import { formatEndpoint, parseEndpoint } from './endpoint.js';

const PROBE_INTERVAL = 1000;
/** The longest that one server has to itself before the next is asked as well. */
const MAX_HEAD_START = 1000;

/** For logs and metrics. `server` is one of `servers`, with its port. */
export type UpstreamEvent =
  | {
      readonly type: 'upstream-query';
      readonly server: string;
      /** `declined` is SERVFAIL, REFUSED or NOTIMP. `timeout` includes being outrun by a later attempt. */
      readonly outcome: 'answered' | 'declined' | 'timeout' | 'unreachable';
      /** In milliseconds. */
      readonly duration: number;
    }
  | { readonly type: 'upstream-health'; readonly server: string; readonly healthy: boolean };

/** The resolvers to ask, and for how long. */
export interface UpstreamsOptions {
  /** IP addresses, with the port unless it is 53, in the order in which to try them. */
  servers: readonly string[];
  /** The milliseconds for a query, over all servers: by default 4,000. */
  timeout?: number | undefined;
  /** What it throws is ignored. */
  onEvent?: ((event: UpstreamEvent) => void) | undefined;
}

type Outcome = Extract<UpstreamEvent, { type: 'upstream-query' }>['outcome'];

/** Every resolver has the root's servers at hand, or refuses at once. */
const probeQuery = once(() => readQuery(buildQuery('.', 'NS')) as DnsQuery);

const DECLINING: readonly number[] = [RCODE.SERVFAIL, RCODE.REFUSED, RCODE.NOTIMP];

/**
 * A query that fails says little of a server: it may be the name that is slow, and a client chose that. So a failure
 * only starts probes with a query of our own. The server is down while those fail, and well from its next reply.
 */
class Upstream {
  readonly name: string;
  readonly peer: DnsPeer;
  healthy = true;
  readonly #emit: (event: UpstreamEvent) => void;
  #probeTimer: NodeJS.Timeout | undefined;
  #cancelProbe: (() => void) | undefined;
  #isClosed = false;

  constructor(name: string, emit: (event: UpstreamEvent) => void) {
    this.name = name;
    this.peer = new DnsPeer(parseEndpoint(name));
    this.#emit = emit;
  }

  record(outcome: Outcome, askedAt: number): void {
    this.#emit({ type: 'upstream-query', server: this.name, outcome, duration: performance.now() - askedAt });
    if (this.#isClosed) return;
    if (outcome === 'answered' || outcome === 'declined') this.#setHealthy(true);
    else if (!this.#probeTimer) this.#probe();
  }

  #probe(): void {
    this.#stopProbing();
    this.#cancelProbe = this.peer.ask(probeQuery(), (outcome) => this.#setHealthy(!(outcome instanceof Error)));
    this.#probeTimer = setTimeout(() => {
      this.#probe();
      this.#setHealthy(false);
    }, PROBE_INTERVAL).unref();
  }

  #stopProbing(): void {
    clearTimeout(this.#probeTimer);
    this.#cancelProbe?.();
    this.#probeTimer = this.#cancelProbe = undefined;
  }

  #setHealthy(healthy: boolean): void {
    if (healthy) this.#stopProbing();
    if (healthy === this.healthy) return;
    this.healthy = healthy;
    this.#emit({ type: 'upstream-health', server: this.name, healthy });
  }

  close(): void {
    this.#isClosed = true;
    this.#stopProbing();
    this.peer.close();
  }
}

/**
 * Asks the servers in turn, and the silent ones a second time. An earlier attempt stays open while a later one runs,
 * since a resolver that is slow is most often still working on the name. Gives the first answer, or else a refusal.
 */
function failOver(servers: readonly Upstream[], query: DnsQuery, timeout: number): Promise<DnsMessage | undefined> {
  return new Promise((resolve) => {
    const deadline = performance.now() + timeout;
    const headStart = Math.min(timeout / (servers.length + 1), MAX_HEAD_START);
    let untried = [...servers, ...servers];
    const attempts = new Set<{ server: Upstream; askedAt: number; cancel(): void }>();
    let refusal: DnsMessage | undefined;
    let timer: NodeJS.Timeout | undefined;

    const finish = (reply: DnsMessage | undefined, askedBefore = Number.POSITIVE_INFINITY): void => {
      clearTimeout(timer);
      for (const { server, askedAt, cancel } of attempts) {
        cancel();
        if (askedAt < askedBefore) server.record('timeout', askedAt);
      }
      resolve(reply);
    };
    const askNext = (): void => {
      clearTimeout(timer);
      const askedAt = performance.now();
      const server = untried.shift();
      if (askedAt >= deadline || (!server && attempts.size === 0)) {
        finish(refusal);
        return;
      }
      const left = deadline - askedAt;
      timer =
        untried.length > 0
          ? setTimeout(askNext, Math.ceil(Math.min(headStart, left)))
          : setTimeout(finish, left, refusal);
      if (!server) return;
      const cancel = server.peer.ask(query, (outcome) => {
        attempts.delete(attempt);
        const isAnswer = !(outcome instanceof Error) && !DECLINING.includes(outcome.rcode);
        server.record(isAnswer ? 'answered' : outcome instanceof Error ? 'unreachable' : 'declined', askedAt);
        if (isAnswer) return finish(outcome, askedAt);
        // It may say why (RFC 8914), which is worth more than a SERVFAIL made here.
        if (!(outcome instanceof Error)) refusal ??= outcome;
        // Once one has declined, waiting for a server that is down would only delay the same result.
        untried = untried.filter((other) => other !== server && (!refusal || other.healthy));
        askNext();
      });
      const attempt = { server, askedAt, cancel };
      attempts.add(attempt);
    };
    askNext();
  });
}

/** Plain DNS resolvers with failover: give its `resolve` to a target. It does not keep the process alive when idle. */
export class Upstreams {
  readonly #timeout: number;
  readonly #emit: (event: UpstreamEvent) => void;
  #servers: readonly Upstream[] = [];

  constructor(options: UpstreamsOptions) {
    const { servers, timeout, onEvent } = readFields(options, 'options', ['servers', 'timeout', 'onEvent']);
    this.#timeout = readMilliseconds(timeout, 'timeout', 4000);
    this.#emit = readHook(onEvent);
    this.setServers(servers as string[]);
  }

  /** Gives a server's reply with only its id changed, or SERVFAIL if none replies. Needs no `this`. */
  readonly resolve = async (message: Bytes): Promise<OwnedBytes> => {
    const query = readQuery(copy(readBytes(message, 'query')));
    if (!query) throw invalidArgument('query must be a DNS query with one question');
    // The client's UDP size is that of another path. Ours avoids fragments, which are easier to forge (RFC 9715).
    const needsSize = query.opt && query.opt.class !== UDP_PAYLOAD_SIZE && query.opt.end === query.bytes.length;
    const asked = needsSize ? { ...query, bytes: withoutOptions(query, [], UDP_PAYLOAD_SIZE) } : query;
    const inOrder = this.#servers.toSorted((a, b) => Number(b.healthy) - Number(a.healthy));
    const reply = await failOver(inOrder, asked, this.#timeout);
    return reply?.question ? withId(reply.bytes, query.id) : errorResponse(query, reply?.rcode ?? RCODE.SERVFAIL);
  };

  /** Whether each server is thought to be well. One that is not is asked last, and is probed until it replies. */
  get health(): { server: string; healthy: boolean }[] {
    return this.#servers.map(({ name, healthy }) => ({ server: name, healthy }));
  }

  /** Replaces the servers. Queries under way finish with the old ones, which also stay if the list is refused. */
  setServers(servers: readonly string[]): void {
    const endpoints = readStrings(servers, 'servers').map((server) => parseEndpoint(server, 53));
    if (endpoints.length === 0) throw invalidArgument('servers must not be empty');
    if (endpoints.some(({ port }) => port === 0)) throw invalidArgument('the port of a server must not be 0');
    const old = this.#servers;
    this.#servers = [...new Set(endpoints.map(formatEndpoint))].map(
      (name) => old.find((server) => server.name === name) ?? new Upstream(name, this.#emit),
    );
    for (const server of old) if (!this.#servers.includes(server)) server.close();
  }

  /** Queries under way finish. Later ones get SERVFAIL. */
  close(): void {
    for (const server of this.#servers) server.close();
    this.#servers = [];
  }
}
