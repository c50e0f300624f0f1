// The listeners of a DNS role. All its addresses share one handler, and so one cache or one pool.

import { type DnsHandler, listenDns } from '../../net/dns/listener.js';
import { isWildcard } from '../../net/dns/udp-sockets.js';
import { type Endpoint, formatEndpoint } from '../../net/endpoint.js';
import type { Listener } from '../../net/listener.js';
import { type Context, listening } from './role.js';

export interface DnsListeners {
  readonly addresses: readonly Endpoint[];
  close(): Promise<void>;
}

/** Listens on all of the addresses, or on none. */
export async function listenOnAll(
  role: string,
  endpoints: readonly Endpoint[],
  handler: DnsHandler,
  { config: { limits }, observer }: Context,
): Promise<DnsListeners> {
  const listeners: Listener[] = [];
  async function close(): Promise<void> {
    await Promise.all(listeners.map((listener) => listener.close({ grace: limits.drain_timeout })));
  }
  try {
    for (const at of endpoints) {
      const opening = listenDns(handler, {
        ...at,
        maxRequests: limits.requests,
        onEvent: (event) => observer.onListener(role, event),
      });
      listeners.push(await listening(role, at, opening));
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { addresses: listeners.map(({ address }) => address), close };
}

export const wildcardWarnings = (role: string, endpoints: readonly Endpoint[]): string[] =>
  endpoints
    .filter(({ host }) => isWildcard(host))
    .map(
      (at) =>
        `${role}.listen: on ${formatEndpoint(at)}, UDP is answered on each address that an interface has, ` +
        'but not on one that is only routed here, such as 127.0.0.2; to be sure, list the addresses',
    );
