// One address of a resolver, and whether it is healthy.

import { isOutOfDescriptors } from '../../base/node/errors.js';
import { once } from '../../base/once.js';
import { type DnsQuery, readQuery } from '../../dns/message.js';
import { buildQuery } from '../../dns/records.js';
import { DnsPeer } from '../../net/dns/exchange.js';
import type { Endpoint } from '../../net/endpoint.js';

const PROBE_INTERVAL = 1000;

export type Outcome = 'answered' | 'declined' | 'timeout' | 'unreachable';

export interface UpstreamListener {
  onQuery(outcome: Outcome, duration: number): void;
  /** `error` is present if the fault is this process's own. */
  onHealthChange(error?: Error): void;
}

/** Every resolver has the root's servers in its cache, or refuses at once. */
const probeQuery = once(() => readQuery(buildQuery('.', 'NS')) as DnsQuery);

/**
 * A failed query says little about a server, since a client may have chosen a slow name. So a failure only starts
 * probes with a fixed query. The server is unhealthy while the probes fail, and healthy again after its next reply.
 */
export class Upstream {
  readonly host: string;
  readonly peer: DnsPeer;
  healthy = true;
  readonly #listener: UpstreamListener;
  #probeTimer: NodeJS.Timeout | undefined;
  #cancelProbe: (() => void) | undefined;
  #isClosed = false;

  constructor(endpoint: Endpoint, listener: UpstreamListener) {
    this.host = endpoint.host;
    this.peer = new DnsPeer(endpoint);
    this.#listener = listener;
  }

  record(outcome: Outcome, askedAt: number): void {
    this.#listener.onQuery(outcome, performance.now() - askedAt);
    if (this.#isClosed) return;
    if (outcome === 'answered' || outcome === 'declined') this.#setHealthy(true);
    else if (!this.#probeTimer) this.#probe();
  }

  #probe(): void {
    this.#stopProbing();
    this.#cancelProbe = this.peer.ask(probeQuery(), (outcome) =>
      this.#setHealthy(!(outcome instanceof Error), isOutOfDescriptors(outcome) ? outcome : undefined),
    );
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

  #setHealthy(healthy: boolean, error?: Error): void {
    if (healthy) this.#stopProbing();
    if (healthy === this.healthy) return;
    this.healthy = healthy;
    this.#listener.onHealthChange(error);
  }

  close(): void {
    this.#isClosed = true;
    this.#stopProbing();
    this.peer.close();
  }
}
