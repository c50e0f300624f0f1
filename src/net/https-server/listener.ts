// Serves HTTP roles on one port, over HTTP/2 and HTTP/1.1.

import { createServer, type Socket } from 'node:net';
import { readFields, readInteger, wrongType } from '../../base/arguments.js';
import { readFlag, readMilliseconds } from '../../base/settings.js';
import { DEFAULT_MEMORY, MemoryBudget, MIN_MEMORY } from '../../http/memory.js';
import { HttpService, REQUEST_TIMEOUT, STREAM_TIMEOUT } from '../../http/service.js';
import { formatEndpoint } from '../endpoint.js';
import {
  drain,
  LISTENER_OPTIONS,
  type Listener,
  type ListenerOptions,
  listen,
  readGrace,
  readListenerSettings,
} from '../listener.js';
import type { ServerCertificate } from '../tls-files.js';
import { Admission } from './admission.js';
import { Connections } from './connections.js';
import { withoutTls, withTls } from './handshake.js';
import type { ListenerContext } from './incoming.js';
import { SlowClients } from './slow-clients.js';

/** The address and limits of an HTTP listener, with or without TLS. */
export interface HttpListenerLimits extends ListenerOptions {
  /** The milliseconds that a client has to send a whole body, and again to take a response: by default 10,000. */
  requestTimeout?: number | undefined;
  /** The milliseconds for which a client may hold up a streamed body: by default 60,000. */
  streamTimeout?: number | undefined;
  /**
   * The milliseconds after which a client is asked to make a new connection, so that it follows a name that has moved:
   * by default 60,000. Each connection gets 75% to 100% of it. Requests under way are never cut.
   */
  maxConnectionAge?: number | undefined;
  /**
   * The bytes that all requests may hold between them, in both directions: by default 256 MiB, and never less than four
   * of the longest whole message. Past it, long messages wait their turn.
   */
  maxMemory?: number | undefined;
  /** @internal A budget that several listeners share, in place of `maxMemory`. */
  memory?: MemoryBudget;
}

/** The certificate, address and limits of an HTTPS listener. */
export interface HttpsListenerOptions extends HttpListenerLimits, ServerCertificate {
  /** TLS is on by default. */
  tls?: true | undefined;
}

/** The options of a listener behind a proxy that ends TLS. */
export interface PlainListenerOptions extends HttpListenerLimits {
  /** Serves HTTP/1.1 and prior-knowledge HTTP/2 in the clear. */
  tls: false;
}

/** A port on which roles are being served. */
export interface HttpsListener extends Listener {
  /** Such as `https://127.0.0.1:8443`. Without TLS it starts with `http`. */
  readonly url: string;
  /** How many connections are open. */
  readonly connections: number;
  /** How many requests are in flight. */
  readonly requests: number;
  /** @internal How many of them are one service's. */
  requestsOf(service: HttpService): number;
  /** For the connections that are made from now on. If the new certificate is refused, the old one stays. */
  setCertificate(certificate: ServerCertificate): void;
}

const OPTIONS = [
  'cert',
  'key',
  'tls',
  'requestTimeout',
  'streamTimeout',
  'maxConnectionAge',
  'maxMemory',
  'memory',
  ...LISTENER_OPTIONS,
] as const;

function mount(given: unknown): ListenerContext['services'] {
  const [first, ...others] = (Array.isArray(given) ? given : [given]).map((service: unknown) => {
    if (service instanceof HttpService) return { service, inFlight: 0 };
    throw wrongType('service', 'a target, a relay or a gateway', service);
  });
  if (!first) throw wrongType('service', 'one or more targets, relays or gateways', first);
  return [first, ...others];
}

/**
 * Serves a target, a relay or a gateway over HTTP/2 and HTTP/1.1. Of several, each gets the requests for its own paths,
 * and the first also gets the rest. Past `maxConnections` or `maxRequests` the answer is 503. Under `node:cluster`,
 * every worker may listen on the same port.
 */
export async function listenHttps(
  service: HttpService | readonly HttpService[],
  options: HttpsListenerOptions | PlainListenerOptions,
): Promise<HttpsListener> {
  const services = mount(service);
  const fields = readFields(options, 'options', OPTIONS);
  const settings = readListenerSettings(fields, { maxConnections: 4096, idleTimeout: 120_000 });
  const requestTimeout = readMilliseconds(fields.requestTimeout, 'requestTimeout', REQUEST_TIMEOUT);
  const maxConnectionAge = readMilliseconds(fields.maxConnectionAge, 'maxConnectionAge', 60_000);
  const { maxMemory = DEFAULT_MEMORY } = fields;
  const memory =
    fields.memory instanceof MemoryBudget
      ? fields.memory
      : new MemoryBudget(readInteger(maxMemory, 'maxMemory', MIN_MEMORY, Number.MAX_SAFE_INTEGER));
  const context: ListenerContext = {
    services,
    admission: new Admission(settings.maxRequests),
    streamAdmission: new Admission(settings.maxRequests),
    slowClients: new SlowClients(requestTimeout, memory),
    memory,
    emit: settings.emit,
    streamTimeout: readMilliseconds(fields.streamTimeout, 'streamTimeout', STREAM_TIMEOUT),
  };
  const connections = new Connections(context, { ...settings, maxConnectionAge });
  const handshaker = (readFlag(fields.tls, 'tls', true) ? withTls : withoutTls)(fields, {
    onReady(socket, isHttp2, start) {
      const connection = connections.add(socket, isHttp2, start);
      if (!server.listening) connection.end();
    },
    onFailure: () => settings.emit({ type: 'handshake-failed' }),
  });

  // A 503 takes a handshake. Past a margin for those, a connection is not worth one.
  const maxSockets = settings.maxConnections + Math.max(Math.ceil(settings.maxConnections / 8), 64);
  const sockets = new Set<Socket>();
  // Not Node's `maxConnections`, with which a cluster's workers hand a connection back and forth while all are full.
  const server = createServer({ noDelay: true }, (socket) => {
    if (sockets.size >= maxSockets) {
      socket.destroy();
      settings.emit({ type: 'connection-dropped' });
      return;
    }
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    handshaker.accept(socket);
  });

  const address = await listen(server, settings);
  const sweep = (): void => {
    context.slowClients.sweep();
    connections.sweep();
  };
  const sweeper = setInterval(sweep, Math.min(requestTimeout / 4, settings.idleTimeout / 4, 500)).unref();

  async function close(grace: number): Promise<void> {
    server.close();
    for (const connection of connections.all.values()) connection.end();
    await drain(() => connections.all.size === 0, grace);
    clearInterval(sweeper);
    for (const connection of connections.all.values()) connection.destroy();
    for (const socket of sockets) socket.destroy();
  }
  let closed: Promise<void> | undefined;

  return {
    address,
    url: `${handshaker.scheme}://${formatEndpoint(address)}`,
    get connections() {
      return connections.all.size;
    },
    get requests() {
      return context.admission.inFlight + context.streamAdmission.inFlight;
    },
    requestsOf: (wanted) => services.find((mounted) => mounted.service === wanted)?.inFlight ?? 0,
    setCertificate(certificate) {
      if (typeof certificate !== 'object' || !certificate) throw wrongType('certificate', '{ cert, key }', certificate);
      handshaker.setCertificate(certificate);
    },
    close: async (closeOptions) => (closed ??= close(readGrace(closeOptions))),
  };
}
