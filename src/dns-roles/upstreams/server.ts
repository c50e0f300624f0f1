// A resolver as it is configured: an IP address, or a host name whose addresses may change, as a container's do.

import dns from 'node:dns/promises';
import { isIP } from 'node:net';
import { quote } from '../../base/arguments.js';
import { invalidArgument, unlessRefused } from '../../base/errors.js';
import { readHostName } from '../../dns/names.js';
import { type Endpoint, formatEndpoint, parseEndpoint } from '../../net/endpoint.js';
import { Upstream, type UpstreamListener } from './upstream.js';

const LOOKUP_INTERVAL = 10_000;
/** While the server fails, its name is looked up this often. */
const RETRY_INTERVAL = 1000;
const MAX_ADDRESSES = 8;

/** For logs and metrics. `server` is one of `servers`, with its port. */
export type UpstreamEvent =
  | {
      readonly type: 'upstream-query';
      readonly server: string;
      /** `declined` is SERVFAIL, REFUSED or NOTIMP. `timeout` also means that a later attempt was answered first. */
      readonly outcome: 'answered' | 'declined' | 'timeout' | 'unreachable';
      /** In milliseconds. */
      readonly duration: number;
    }
  | {
      readonly type: 'upstream-health';
      readonly server: string;
      readonly healthy: boolean;
      /** Present when the server is unhealthy because its name cannot be looked up, or no socket can be opened. */
      readonly error?: Error;
    };

/** As `parseEndpoint`, but the host may be a name. */
function parseServer(text: string): Endpoint {
  const [, name, port = '53'] = /^([^:]+)(?::(\d{1,5}))?$/.exec(text) ?? [];
  const server =
    unlessRefused(() => parseEndpoint(text, 53)) ??
    unlessRefused(() => ({ host: readHostName(name), port: Number(port) }));
  if (server && server.port > 0 && server.port <= 0xffff) return server;
  throw invalidArgument(
    `expected an IP address or host name, and perhaps a port, such as 127.0.0.1:53 or unbound:53, got ${quote(text)}`,
  );
}

/** The one spelling of a server, with its port. */
export const readUpstream = (text: string): string => formatEndpoint(parseServer(text));

export class Server {
  readonly name: string;
  readonly isHostName: boolean;
  /** One for each address. */
  upstreams: readonly Upstream[] = [];
  /** It has a healthy address, or its name has yet to be looked up. */
  healthy = true;
  /** The look-up under way. It never rejects. */
  lookup: Promise<void> | undefined;
  readonly #endpoint: Endpoint;
  readonly #emit: (event: UpstreamEvent) => void;
  #timer: NodeJS.Timeout | undefined;
  #retriedAt = Number.NEGATIVE_INFINITY;
  #isClosed = false;

  constructor(name: string, emit: (event: UpstreamEvent) => void) {
    this.name = name;
    this.#endpoint = parseServer(name);
    this.#emit = emit;
    this.isHostName = !isIP(this.#endpoint.host);
    if (this.isHostName) this.#lookUp();
    else this.#setAddresses([this.#endpoint.host]);
  }

  /** For when the name may have moved. Clients can cause time-outs, so the rate of these look-ups is limited. */
  lookUpAgain(): Promise<void> | undefined {
    if (performance.now() - this.#retriedAt >= RETRY_INTERVAL) {
      this.#retriedAt = performance.now();
      this.#lookUp();
    }
    return this.lookup;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    for (const upstream of this.upstreams) upstream.close();
  }

  readonly #listener: UpstreamListener = {
    onQuery: (outcome, duration) => {
      this.#emit({ type: 'upstream-query', server: this.name, outcome, duration });
      if (outcome === 'timeout' || outcome === 'unreachable') void this.lookUpAgain();
    },
    onHealthChange: (error) => this.#updateHealth(error),
  };

  /** A failed look-up leaves the last addresses in use. */
  #lookUp(): void {
    if (this.lookup || this.#isClosed || !this.isHostName) return;
    clearTimeout(this.#timer);
    const finish = (found: readonly { address: string }[], error?: Error): void => {
      this.lookup = undefined;
      if (this.#isClosed) return;
      if (found.length > 0) this.#setAddresses(found.map(({ address }) => address));
      this.#updateHealth(error);
      this.#timer = setTimeout(() => this.#lookUp(), this.healthy ? LOOKUP_INTERVAL : RETRY_INTERVAL).unref();
    };
    this.lookup = dns.lookup(this.#endpoint.host, { all: true }).then(finish, (error: Error) => finish([], error));
  }

  #setAddresses(hosts: readonly string[]): void {
    const old = this.upstreams;
    const create = (host: string): Upstream => new Upstream({ host, port: this.#endpoint.port }, this.#listener);
    this.upstreams = [...new Set(hosts)]
      .slice(0, MAX_ADDRESSES)
      .map((host) => old.find((upstream) => upstream.host === host) ?? create(host));
    for (const upstream of old) if (!this.upstreams.includes(upstream)) upstream.close();
  }

  #updateHealth(error?: Error): void {
    const healthy = this.upstreams.some((upstream) => upstream.healthy);
    if (healthy === this.healthy) return;
    this.healthy = healthy;
    this.#emit({ type: 'upstream-health', server: this.name, healthy, ...(error && { error }) });
  }
}
