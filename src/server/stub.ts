// A stub resolver: plain DNS in, from the programs of a machine, and Oblivious DoH out.

import { readInteger, readOptions, wrongType } from '../base/arguments.js';
import { OdohClient } from '../odoh/client.js';
import { readHook } from '../odoh/settings.js';
import { listenDns } from './dns-listener.js';
import { LISTENER_OPTIONS, type Listener, type ListenerEvent, type ListenerOptions } from './listener.js';
import { type StubQueryEvent, StubResolver } from './stub-resolver.js';

/** For logs and metrics. No field holds a query name or an asker's address. */
export type StubEvent =
  | StubQueryEvent
  /** The target's configs could not be had at the start. The client keeps trying. */
  | { readonly type: 'stub-configs-failed'; readonly error: unknown }
  | ListenerEvent;

/** The options of `listenStub`. Whoever can reach its address can use it. */
export interface StubOptions extends Omit<ListenerOptions, 'onEvent'> {
  /** Where queries go. Give it pinned `addresses` if this stub is to be the machine's own resolver. */
  client: OdohClient;
  /** The most bytes of answers to keep: by default 8 MiB. With 0 none are kept. */
  cacheSize?: number | undefined;
  /** What it throws is ignored. */
  onEvent?: ((event: StubEvent) => void) | undefined;
}

const DEFAULT_CACHE_SIZE = 8 * 1024 * 1024;

/**
 * Answers plain DNS over UDP and TCP by asking through `client`, and with SERVFAIL when that fails. Only the question
 * and the RD, CD and DO flags leave the machine. Closing the stub leaves the client open.
 */
export async function listenStub(options: StubOptions): Promise<Listener> {
  readOptions(options, ['client', 'cacheSize', ...LISTENER_OPTIONS]);
  const { client, cacheSize = DEFAULT_CACHE_SIZE, onEvent, ...listening } = { ...options };
  if (!(client instanceof OdohClient)) throw wrongType('client', 'an OdohClient', client);
  const emit = readHook<StubEvent>(onEvent);
  const resolver = new StubResolver(client, readInteger(cacheSize, 'cacheSize', 0, 2 ** 32), emit);
  const listener = await listenDns((query) => resolver.answer(query), { ...listening, onEvent: emit });
  // Now, so that the fetch does not come just before the first query. The stub starts whether or not the network has.
  client.configs().catch((error: unknown) => emit({ type: 'stub-configs-failed', error }));
  return listener;
}
