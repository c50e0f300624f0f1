// One client's connection, from the end of its handshake.

import type { ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { expiryOf } from '../http-limits.js';

/** The milliseconds for which a connection that has been told to end may stay without a request, before it is cut. */
const LINGER = 1000;
/** Age is no emergency, and the end of a long response may still be on its way over a slow link. */
const LINGER_WHEN_OLD = 30_000;

/**
 * Node cuts a connection after about 1,000 resets, with every stream on it. A relay or a proxy carries the cancelled
 * requests of many clients, so it is asked for a new connection while the streams that are open still fit below that.
 */
const MAX_RESETS = 500;

export class Connection {
  readonly requests = new Set<{ end(): void }>();
  idleSince = performance.now();
  /** It is to carry no further request. */
  isEnding = false;
  linger = LINGER;
  /** How many of its streams have been reset. */
  resets = 0;
  session: ServerHttp2Session | undefined;
  /** It is past the limit on connections. */
  readonly isSurplus: boolean;
  readonly address: string;
  readonly #socket: Socket;
  readonly #expiresAt: number;

  constructor(socket: Socket, isSurplus: boolean, maxAge: number) {
    this.#socket = socket;
    this.#expiresAt = expiryOf(maxAge);
    this.isSurplus = isSurplus;
    this.address = socket.remoteAddress ?? '';
    // Node does not close the responses to HTTP/1.1 requests that were sent ahead and still wait for their turn.
    socket.once('close', () => {
      for (const request of this.requests) request.end();
    });
  }

  /**
   * An old connection is ended when a request has just come, and not by a timer. The client then learns of it from
   * the response, and cannot be in the middle of sending on a connection that it thought idle.
   */
  endIfSpent(): void {
    if (this.isSurplus) this.end();
    else if (!this.isEnding && (performance.now() > this.#expiresAt || this.resets >= MAX_RESETS)) {
      this.end(LINGER_WHEN_OLD);
    }
  }

  /** Lets the requests under way finish. */
  end(linger = LINGER): void {
    this.linger = linger;
    if (this.isEnding) return;
    this.isEnding = true;
    this.idleSince = performance.now();
    if (this.session) this.session.close();
    else if (this.requests.size === 0) this.#socket.destroySoon();
  }

  /** Cuts the connection unless the client shows that it still reads. Unread frames would otherwise stay in memory. */
  checkAlive(timeout: number): void {
    if (!this.session || this.session.destroyed) return;
    const timer = setTimeout(() => this.destroy(), timeout).unref();
    this.session.ping(() => clearTimeout(timer));
  }

  destroy(): void {
    this.session?.destroy();
    this.#socket.destroy();
  }
}
