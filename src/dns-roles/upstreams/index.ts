// The resolvers behind a target: which one is asked, when the next one is, and which are thought to be healthy.

import { readBytes, readFields } from '../../base/arguments.js';
import { type Bytes, copy, type OwnedBytes } from '../../base/bytes.js';
import { invalidArgument } from '../../base/errors.js';
import { readHook, readMilliseconds, readStrings } from '../../base/settings.js';
import { UDP_PAYLOAD_SIZE, withoutOptions } from '../../dns/edns.js';
import { type DnsMessage, type DnsQuery, RCODE, readQuery, withId } from '../../dns/message.js';
import { errorResponse } from '../../dns/responses.js';
import { waitAtMost } from '../wait.js';
import { readUpstream, Server, type UpstreamEvent } from './server.js';
import type { Upstream } from './upstream.js';

export type { UpstreamEvent };

/** The longest wait for one server before the next is asked too. */
const MAX_HEAD_START = 1000;

/** The resolvers to ask, and for how long. */
export interface UpstreamsOptions {
  /** IP addresses or host names, with the port unless it is 53, in the order in which to try them. */
  servers: readonly string[];
  /** The milliseconds for a query, over all servers: by default 4,000. */
  timeout?: number | undefined;
  /** What it throws is ignored. */
  onEvent?: ((event: UpstreamEvent) => void) | undefined;
}

const DECLINING: readonly number[] = [RCODE.SERVFAIL, RCODE.REFUSED, RCODE.NOTIMP];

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

/** The addresses of the servers in their order, with the healthy ones first. */
const upstreamsOf = (servers: readonly Server[]): Upstream[] =>
  servers.flatMap(({ upstreams }) => upstreams).sort((a, b) => Number(b.healthy) - Number(a.healthy));

/** Asks the known addresses. If none replies soon, it also asks those that a new look-up finds, as when a name has moved. */
async function ask(servers: readonly Server[], query: DnsQuery, timeout: number): Promise<DnsMessage | undefined> {
  if (!servers.some(({ isHostName }) => isHostName)) return failOver(upstreamsOf(servers), query, timeout);
  const deadline = performance.now() + timeout;
  const left = (): number => deadline - performance.now();
  const headStart = Math.min(timeout / 3, MAX_HEAD_START);
  // A name's first look-up is waited for, so that the order of the servers holds from the first query.
  const unknown = servers.filter(({ upstreams, healthy }) => healthy && upstreams.length === 0);
  if (unknown.length > 0) await waitAtMost(headStart, Promise.all(unknown.map(({ lookup }) => lookup)));

  const known = upstreamsOf(servers);
  const fromKnown = failOver(known, query, left());
  const reply = await waitAtMost(headStart, fromKnown);
  if (reply) return reply;
  const fromNew = waitAtMost(left(), Promise.all(servers.map((server) => server.lookUpAgain()))).then(() => {
    const added = upstreamsOf(servers).filter((upstream) => !known.includes(upstream));
    return failOver(added, query, left());
  });
  return Promise.race([fromKnown.then((late) => late ?? fromNew), fromNew.then((moved) => moved ?? fromKnown)]);
}

/** Plain DNS resolvers with failover: give its `resolve` to a target. It does not keep the process alive when idle. */
export class Upstreams {
  readonly #timeout: number;
  readonly #emit: (event: UpstreamEvent) => void;
  #servers: readonly Server[] = [];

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
    const reply = await ask(this.#servers, asked, this.#timeout);
    return reply?.question ? withId(reply.bytes, query.id) : errorResponse(query, reply?.rcode ?? RCODE.SERVFAIL);
  };

  /** Whether each server is thought to be healthy. One that is not is asked last, and is probed until it replies. */
  get health(): { server: string; healthy: boolean }[] {
    return this.#servers.map(({ name, healthy }) => ({ server: name, healthy }));
  }

  /** Replaces the servers. Queries under way finish with the old ones, which also stay if the list is refused. */
  setServers(servers: readonly string[]): void {
    const names = readStrings(servers, 'servers').map(readUpstream);
    if (names.length === 0) throw invalidArgument('servers must not be empty');
    const old = this.#servers;
    this.#servers = [...new Set(names)].map(
      (name) => old.find((server) => server.name === name) ?? new Server(name, this.#emit),
    );
    for (const server of old) if (!this.#servers.includes(server)) server.close();
  }

  /** Queries under way finish. Later ones get SERVFAIL. */
  close(): void {
    for (const server of this.#servers) server.close();
    this.#servers = [];
  }
}
