// A stub resolver: plain DNS in, from the programs of a machine, and queries through a relay out.

import { readInteger, readOptions, wrongType } from '../../base/arguments.js';
import { invalidArgument } from '../../base/errors.js';
import { readFlag, readHook } from '../../base/settings.js';
import { listenDns } from '../../net/dns/listener.js';
import { LISTENER_OPTIONS, type Listener, type ListenerEvent, type ListenerOptions } from '../../net/listener.js';
import { OdohClient } from '../../odoh/client.js';
import { readTargetUrl } from '../../odoh/endpoints.js';
import { OhttpClient } from '../../ohttp/client/client.js';
import type { UpstreamEvent } from '../upstreams/server.js';
import { Forwarders } from './forwarders.js';
import { type StubQueryEvent, StubResolver } from './resolver.js';
import { overOdoh, overOhttp, type StubRoute } from './routes.js';

/** For logs and metrics. No field holds a query name or a client's address. */
export type StubEvent =
  | StubQueryEvent
  /** The target's configs could not be had at the start. The client keeps trying. */
  | { readonly type: 'stub-configs-failed'; readonly error: unknown }
  /** A server of `forward` has stopped replying, or replies again. */
  | Extract<UpstreamEvent, { type: 'upstream-health' }>
  | ListenerEvent;

/** The options of `listenStub`. Whoever can reach its address can use it. */
export interface StubOptions extends Omit<ListenerOptions, 'onEvent'> {
  /** Where queries go. Give it pinned `addresses` if this stub is to be the machine's own resolver. */
  client: OdohClient;
  /**
   * Local servers by suffix, such as `{ lan: ['192.168.1.1'] }`. Names with the suffix go there in plain DNS, and never
   * to the target. The longest suffix decides.
   */
  forward?: Readonly<Record<string, readonly string[]>> | undefined;
  /** Whether the stub itself answers special-use and private names, such as `nas.lan`, as it does by default. */
  localNames?: boolean | undefined;
  /** The most bytes of answers to keep: by default 8 MiB. With 0 none are kept. */
  cacheSize?: number | undefined;
  /** What it throws is ignored. */
  onEvent?: ((event: StubEvent) => void) | undefined;
}

/** The options of `listenStub` for DoH through Oblivious HTTP (RFC 9540). */
export interface OhttpStubOptions extends Omit<StubOptions, 'client'> {
  /** Its relay must lead to the gateway in front of `target`. */
  client: OhttpClient;
  /** The URL of the DoH server. */
  target: string | URL;
}

export const DEFAULT_CACHE_SIZE = 8 * 1024 * 1024;

function readRoute(client: unknown, target: unknown): StubRoute {
  if (client instanceof OhttpClient) return overOhttp([client], readTargetUrl(target));
  if (!(client instanceof OdohClient)) throw wrongType('client', 'an OdohClient or an OhttpClient', client);
  if (target !== undefined) throw invalidArgument('target is for an OhttpClient; an OdohClient has its own');
  return overOdoh(client);
}

/**
 * Answers plain DNS over UDP and TCP by asking through `client`, and with SERVFAIL when that fails. Only the question
 * and the RD, CD and DO flags leave the machine. Closing the stub leaves the client open.
 */
export async function listenStub(options: StubOptions | OhttpStubOptions): Promise<Listener> {
  readOptions(options, ['client', 'target', 'forward', 'localNames', 'cacheSize', ...LISTENER_OPTIONS]);
  const {
    client,
    target,
    forward,
    localNames,
    cacheSize = DEFAULT_CACHE_SIZE,
    onEvent,
    ...listening
  } = { target: undefined, ...options };
  const route = readRoute(client, target);
  const emit = readHook<StubEvent>(onEvent);
  const capacity = readInteger(cacheSize, 'cacheSize', 0, 2 ** 32);
  const settings = {
    route,
    localNames: readFlag(localNames, 'localNames', true),
    forwarders: new Forwarders(forward, emit),
  };
  const resolver = new StubResolver(settings, capacity, emit);
  const listener = await listenDns((query) => resolver.answer(query), { ...listening, onEvent: emit }).catch(
    (error) => {
      settings.forwarders.close();
      throw error;
    },
  );
  // Now, so that the fetch does not come just before the first query. The stub starts whether or not the network has.
  route.prefetch().catch((error: unknown) => emit({ type: 'stub-configs-failed', error }));
  return {
    address: listener.address,
    async close(closeOptions) {
      await listener.close(closeOptions);
      settings.forwarders.close();
    },
  };
}
