// A DNS server on one port, over UDP and TCP (RFC 7766), that leaves only the answering to its handler.

import type { Socket as UdpSocket } from 'node:dgram';
import { createServer, type Server, type Socket } from 'node:net';
import { readOptions } from '../../base/arguments.js';
import { udpSizeOf } from '../../dns/edns.js';
import { type DnsQuery, MAX_DNS_LENGTH, RCODE, readMessage, readQuery } from '../../dns/message.js';
import { errorResponse, formatErrorFor, refusalOf, truncate } from '../../dns/responses.js';
import {
  drain,
  LISTENER_OPTIONS,
  type Listener,
  type ListenerOptions,
  type ListenerSettings,
  listen,
  readGrace,
  readListenerSettings,
} from '../listener.js';
import { FrameReader, frame } from './framing.js';
import { UdpSockets } from './udp-sockets.js';

/** The queries of one connection that are served at once, until their responses have been sent. */
const MAX_PIPELINED = 16;
const MAX_UNSENT_DATAGRAMS = 1024;
/** A port that the system picks for TCP may be taken for UDP. */
const BIND_ATTEMPTS = 20;

/** Gives the whole response: the listener truncates it. If it throws, the client gets SERVFAIL. */
export type DnsHandler = (query: DnsQuery, transport: 'udp' | 'tcp') => Uint8Array | Promise<Uint8Array>;

class DnsServer {
  readonly #handler: DnsHandler;
  readonly #settings: ListenerSettings;
  /** Each with a function that ends it once its queries are answered. */
  readonly #connections = new Map<Socket, () => void>();
  #inFlight = 0;
  #isClosing = false;

  constructor(handler: DnsHandler, settings: ListenerSettings) {
    this.#handler = handler;
    this.#settings = settings;
  }

  async #answer(bytes: Uint8Array, transport: 'udp' | 'tcp'): Promise<Uint8Array | undefined> {
    const query = readQuery(bytes);
    if (!query) return formatErrorFor(bytes);
    const refusal = refusalOf(query);
    if (refusal !== undefined) return errorResponse(query, refusal);
    const { maxRequests, emit } = this.#settings;
    if (this.#inFlight >= maxRequests) {
      emit({ type: 'query-dropped' });
      return errorResponse(query, RCODE.SERVFAIL);
    }
    this.#inFlight++;
    try {
      const response = await this.#handler(query, transport);
      const maxLength = transport === 'udp' ? udpSizeOf(query) : MAX_DNS_LENGTH;
      if (response.length <= maxLength) return response;
      const message = readMessage(response);
      return message ? truncate(message, maxLength) : errorResponse(query, RCODE.SERVFAIL);
    } catch (error) {
      emit({ type: 'error', error });
      return errorResponse(query, RCODE.SERVFAIL);
    } finally {
      this.#inFlight--;
    }
  }

  serveDatagrams(socket: UdpSocket): void {
    socket.on('message', async (bytes, { address, port }) => {
      const response = this.#isClosing ? undefined : await this.#answer(bytes, 'udp');
      try {
        // A failure to send has the client's address in it, and is not reported.
        if (response && socket.getSendQueueCount() < MAX_UNSENT_DATAGRAMS)
          socket.send(response, port, address, () => {});
      } catch {
        // The socket has been closed, or the client's port is zero.
      }
    });
  }

  serveConnection(socket: Socket): void {
    const { maxConnections, idleTimeout, emit } = this.#settings;
    if (this.#connections.size >= maxConnections) {
      socket.destroy();
      emit({ type: 'connection-dropped' });
      return;
    }
    const reader = new FrameReader();
    let unread: Iterator<Uint8Array, void> | undefined;
    /** Queries with no response yet, and those whose response the client has not taken either. */
    let unanswered = 0;
    let open = 0;
    let isEnding = false;
    // RFC 7766 §6.2.3: only a whole message counts as activity.
    const idle = setTimeout(() => (unanswered > 0 ? idle.refresh() : socket.destroy()), idleTimeout).unref();

    const serve = async (bytes: Uint8Array): Promise<void> => {
      open++;
      unanswered++;
      const response = await this.#answer(bytes, 'tcp');
      unanswered--;
      if (!response || socket.destroyed) return void socket.destroy();
      idle.refresh();
      socket.write(frame(response), () => {
        open--;
        advance();
      });
    };
    const advance = (): void => {
      while (unread && open < MAX_PIPELINED && !socket.destroyed) {
        const step = unread.next();
        if (step.done) unread = undefined;
        else void serve(step.value);
      }
      if (unread || isEnding) socket.pause();
      else socket.resume();
      if (isEnding && open === 0) socket.destroySoon();
    };
    const end = (): void => {
      isEnding = true;
      advance();
    };

    this.#connections.set(socket, end);
    socket.on('data', (chunk: Uint8Array) => {
      unread = reader.read(chunk);
      advance();
    });
    // A client may close its half and still wait for the responses.
    socket.on('end', end);
    socket.on('error', () => {});
    socket.on('close', () => {
      clearTimeout(idle);
      this.#connections.delete(socket);
    });
  }

  async close(tcp: Server, udp: UdpSockets, grace: number): Promise<void> {
    this.#isClosing = true;
    tcp.close();
    for (const end of this.#connections.values()) end();
    await drain(() => this.#inFlight + this.#connections.size === 0, grace);
    for (const socket of this.#connections.keys()) socket.destroy();
    await udp.close();
  }
}

/** Under `node:cluster`, every worker may listen on the same port, which must then be given. */
export async function listenDns(handler: DnsHandler, options?: ListenerOptions): Promise<Listener> {
  const fields = readOptions(options, LISTENER_OPTIONS);
  const settings = readListenerSettings(fields, { maxConnections: 256, idleTimeout: 10_000 });
  const server = new DnsServer(handler, settings);
  for (let attempt = 1; ; attempt++) {
    const tcp = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => server.serveConnection(socket));
    const address = await listen(tcp, settings);
    const udp = new UdpSockets(
      (socket) => server.serveDatagrams(socket),
      (error) => settings.emit({ type: 'error', error }),
    );
    try {
      await udp.open(address);
      let closed: Promise<void> | undefined;
      return { address, close: async (closeOptions) => (closed ??= server.close(tcp, udp, readGrace(closeOptions))) };
    } catch (error) {
      tcp.close();
      await udp.close();
      if (settings.port !== 0 || attempt === BIND_ATTEMPTS) throw error;
    }
  }
}
