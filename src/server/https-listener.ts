// HTTPS for a target or a relay. Node's own HTTP/2 server with `allowHTTP1` wraps every stream in its slow
// compatibility layer, so here TLS is ended first and each connection is handed to the server of its protocol.

import { createServer as createHttp1Server, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createHttp2Server, type ServerHttp2Session } from 'node:http2';
import { createServer as createTcpServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket } from 'node:tls';
import { readFields, wrongType } from '../base/arguments.js';
import { OdohService, REQUEST_TIMEOUT } from '../odoh/service.js';
import { readMilliseconds } from '../odoh/settings.js';
import { Admission } from './admission.js';
import { formatEndpoint } from './endpoint.js';
import { type Carrier, type ExchangeContext, Http1Exchange, Http2Exchange, ignore } from './exchange.js';
import { MAX_HEADER_BYTES, MAX_STREAMS, SESSION_MEGABYTES } from './http-limits.js';
import {
  drain,
  LISTENER_OPTIONS,
  type Listener,
  type ListenerOptions,
  type ListenerSettings,
  listen,
  readGrace,
  readListenerSettings,
} from './listener.js';
import { type ServerCertificate, secureContextOptions } from './pem.js';
import { SlowClients } from './slow-clients.js';

const HANDSHAKE_TIMEOUT = 10_000;
/** How long a connection that has been told to end may stay without a request, before it is cut. */
const LINGER = 1000;

/** The certificate, address and limits of an HTTPS listener. */
export interface HttpsListenerOptions extends ListenerOptions, ServerCertificate {
  /** The milliseconds that a client has to send a body, and again to take a response: by default 10,000. */
  requestTimeout?: number | undefined;
}

/** A target or relay that is being served. */
export interface HttpsListener extends Listener {
  /** Such as `https://127.0.0.1:8443`. */
  readonly url: string;
  /** How many connections are open. */
  readonly connections: number;
  /** How many requests are in flight. */
  readonly requests: number;
  /** For the connections that are made from now on. If the new certificate is refused, the old one stays. */
  setCertificate(certificate: ServerCertificate): void;
}

class Connection implements Carrier {
  exchanges = 0;
  idleSince = performance.now();
  isEnding = false;
  readonly isSurplus: boolean;
  readonly socket: TLSSocket;
  session: ServerHttp2Session | undefined;

  constructor(socket: TLSSocket, isSurplus: boolean) {
    this.socket = socket;
    this.isSurplus = isSurplus;
  }

  /** Lets the requests under way finish. */
  end(): void {
    if (this.isEnding) return;
    this.isEnding = true;
    this.idleSince = performance.now();
    if (this.session) this.session.close();
    else if (this.exchanges === 0) this.socket.destroySoon();
  }

  destroy(): void {
    this.session?.destroy();
    this.socket.destroy();
  }
}

/** The connections whose handshake is over. */
class Connections {
  readonly all = new Map<Socket, Connection>();
  readonly #context: ExchangeContext;
  readonly #settings: ListenerSettings;
  readonly #http1;
  readonly #http2 = createHttp2Server({
    maxSessionMemory: SESSION_MEGABYTES,
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: MAX_HEADER_BYTES },
  });
  #served = 0;

  constructor(context: ExchangeContext, settings: ListenerSettings) {
    this.#context = context;
    this.#settings = settings;
    const onRequest = (incoming: IncomingMessage, outgoing: ServerResponse): void => {
      const connection = this.all.get(incoming.socket);
      // HTTP/1.1 has no limit of its own on the requests that are sent ahead.
      if (!connection || connection.exchanges >= MAX_STREAMS) incoming.socket.destroy();
      else new Http1Exchange(context, connection, incoming, outgoing);
    };
    this.#http1 = createHttp1Server({ maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: settings.idleTimeout });
    this.#http1.on('request', onRequest).on('checkContinue', onRequest);
  }

  add(socket: TLSSocket): void {
    const connection = new Connection(socket, this.#served >= this.#settings.maxConnections);
    this.all.set(socket, connection);
    if (!connection.isSurplus) this.#served++;
    socket.once('close', () => {
      this.all.delete(socket);
      if (!connection.isSurplus) this.#served--;
    });
    if (socket.alpnProtocol !== 'h2') {
      this.#http1.emit('connection', socket);
      return;
    }
    this.#http2.once('session', (session) => {
      connection.session = session;
      session.on('error', ignore).on('stream', (stream, headers) => {
        new Http2Exchange(this.#context, connection, stream, headers);
        if (connection.isSurplus) connection.end();
      });
    });
    this.#http2.emit('connection', socket);
  }

  /** Idle means without a request, whatever bytes trickle in: pings, or headers that never end. */
  sweep(): void {
    const now = performance.now();
    for (const connection of this.all.values()) {
      const { exchanges, idleSince, isEnding, isSurplus } = connection;
      if (exchanges > 0 || now - idleSince < (isEnding || isSurplus ? LINGER : this.#settings.idleTimeout)) continue;
      if (isEnding) connection.destroy();
      else connection.end();
    }
  }
}

/**
 * Serves a target or a relay over HTTP/2 and HTTP/1.1. Past `maxConnections` or `maxRequests` the answer is 503.
 * Under `node:cluster`, every worker may listen on the same port.
 */
export async function listenHttps(service: OdohService, options: HttpsListenerOptions): Promise<HttpsListener> {
  if (!(service instanceof OdohService)) throw wrongType('service', 'an OdohTarget or an OdohRelay', service);
  const fields = readFields(options, 'options', ['cert', 'key', 'requestTimeout', ...LISTENER_OPTIONS]);
  const settings = readListenerSettings(fields, { maxConnections: 4096, idleTimeout: 120_000 });
  const requestTimeout = readMilliseconds(fields.requestTimeout, 'requestTimeout', REQUEST_TIMEOUT);
  const admission = new Admission(settings.maxRequests);
  const slowClients = new SlowClients(requestTimeout);
  const connections = new Connections({ service, admission, slowClients }, settings);
  // A 503 takes a handshake. Past a margin for those, a connection is not worth one.
  const maxSockets = settings.maxConnections + Math.max(Math.ceil(settings.maxConnections / 8), 64);
  const sockets = new Set<Socket>();

  const tls = createTlsServer({
    ...secureContextOptions(fields),
    ALPNProtocols: ['h2', 'http/1.1'],
    handshakeTimeout: HANDSHAKE_TIMEOUT,
  });
  // Not Node's `maxConnections`, with which a cluster's workers hand a connection back and forth while all are full.
  const server = createTcpServer({ noDelay: true }, (socket) => {
    if (sockets.size >= maxSockets) {
      socket.destroy();
      settings.emit({ type: 'connection-dropped' });
      return;
    }
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    tls.emit('connection', socket);
  });
  tls.on('tlsClientError', (_, socket) => {
    socket.destroy();
    settings.emit({ type: 'handshake-failed' });
  });
  tls.on('secureConnection', (socket) => {
    connections.add(socket);
    if (!server.listening) connections.all.get(socket)?.end();
  });

  const address = await listen(server, settings);
  const sweep = (): void => {
    slowClients.sweep();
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
    url: `https://${formatEndpoint(address)}`,
    get connections() {
      return connections.all.size;
    },
    get requests() {
      return admission.inFlight;
    },
    setCertificate(certificate) {
      if (typeof certificate !== 'object' || !certificate) throw wrongType('certificate', '{ cert, key }', certificate);
      tls.setSecureContext(secureContextOptions(certificate));
    },
    close: async (closeOptions) => (closed ??= close(readGrace(closeOptions))),
  };
}
