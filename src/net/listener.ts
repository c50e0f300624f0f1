// What the HTTPS and DNS listeners have in common.

import { once } from 'node:events';
import { type AddressInfo, isIP, type Server } from 'node:net';
import { quote, readInteger, readOptions } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { readHook, readMilliseconds, readString } from '../base/settings.js';
import type { Endpoint } from './endpoint.js';

/** What happens at a listener outside any request. None of it holds a client's address. */
export type ListenerEvent =
  /** A connection far past the limit was closed with no answer. */
  | { readonly type: 'connection-dropped' }
  | { readonly type: 'handshake-failed' }
  /** A DNS query past the limit got SERVFAIL. */
  | { readonly type: 'query-dropped' }
  /** A response was lost: its client did not take it, its source failed, or there was no memory for it. */
  | { readonly type: 'response-dropped'; readonly reason: 'unread' | 'cut' | 'memory' }
  | { readonly type: 'error'; readonly error: unknown };

/** Where a listener listens, and how much it takes on. */
export interface ListenerOptions {
  /** An IP address: by default 127.0.0.1. */
  host?: string | undefined;
  /** By default one that the system picks. */
  port?: number | undefined;
  /** The most connections that are served: by default 4,096 for HTTPS and 256 for DNS. */
  maxConnections?: number | undefined;
  /** The most requests in flight: by default 1,024. */
  maxRequests?: number | undefined;
  /** The milliseconds that a connection may go without a request: by default 120,000 for HTTPS and 10,000 for DNS. */
  idleTimeout?: number | undefined;
  /** What it throws is ignored. */
  onEvent?: ((event: ListenerEvent) => void) | undefined;
}

/** A server that is running. */
export interface Listener {
  /** Where it listens. */
  readonly address: Endpoint;
  /** Takes no more connections, and gives the requests under way `grace` milliseconds: by default 10,000. */
  close(options?: { grace?: number | undefined }): Promise<void>;
}

export const LISTENER_OPTIONS = ['host', 'port', 'maxConnections', 'maxRequests', 'idleTimeout', 'onEvent'] as const;

export interface ListenerSettings extends Endpoint {
  readonly maxConnections: number;
  readonly maxRequests: number;
  readonly idleTimeout: number;
  readonly emit: (event: ListenerEvent) => void;
}

export function readListenerSettings(
  fields: { readonly [Name in keyof ListenerOptions]?: unknown },
  defaults: { maxConnections: number; idleTimeout: number },
): ListenerSettings {
  const { host = '127.0.0.1', port = 0, maxConnections = defaults.maxConnections, maxRequests = 1024 } = fields;
  const address = readString(host, 'host');
  if (!isIP(address)) throw invalidArgument(`host must be an IP address, got ${quote(address)}`);
  return {
    host: address,
    port: readInteger(port, 'port', 0, 0xffff),
    maxConnections: readInteger(maxConnections, 'maxConnections', 1, 10_000_000),
    maxRequests: readInteger(maxRequests, 'maxRequests', 1, 10_000_000),
    idleTimeout: readMilliseconds(fields.idleTimeout, 'idleTimeout', defaults.idleTimeout),
    emit: readHook(fields.onEvent),
  };
}

export const readGrace = (options: unknown): number =>
  readMilliseconds(readOptions(options, ['grace']).grace, 'grace', 10_000, 0);

/** @internal Rejects if the port cannot be had. Later errors, such as running out of descriptors, are only reported. */
export async function listen(server: Server, { host, port, emit }: ListenerSettings): Promise<Endpoint> {
  await once(server.listen({ host, port }), 'listening');
  server.on('error', (error) => emit({ type: 'error', error }));
  return { host, port: (server.address() as AddressInfo).port };
}

/** Waits until `isDone`, or for `grace`. Closing is rare enough to poll, which spares every request the bookkeeping. */
export async function drain(isDone: () => boolean, grace: number): Promise<void> {
  const deadline = performance.now() + grace;
  while (!isDone() && performance.now() < deadline) await new Promise((resolve) => setTimeout(resolve, 5));
}
