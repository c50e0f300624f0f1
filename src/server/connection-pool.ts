// The connections to one server, and the requests that wait for them.

import { setMaxListeners } from 'node:events';
import type { TLSSocket } from 'node:tls';
import { TransportError, type TransportRequest, type TransportResponse } from '../odoh/transport.js';
import { type Channel, openChannel } from './channels.js';
import { type Destination, dial } from './dialer.js';

const MAX_HTTP2_CONNECTIONS = 16;
const MAX_HTTP1_CONNECTIONS = 128;
const MAX_HTTP1_DIALS = 8;
const MAX_WAITING = 4096;
const IDLE_TIMEOUT = 60_000;
/** Sending a DNS query twice does no harm, so a request whose connection ended under it is sent again. */
const MAX_ATTEMPTS = 3;
/** For this long after losing a connection, a server that takes no new one is thought to be restarting. */
const RESTART_WINDOW = 2000;
const REDIAL_DELAY = 50;

interface Job {
  readonly request: TransportRequest;
  settle(outcome: TransportResponse | Error): void;
  attempts: number;
  /** Present while a connection carries the request. */
  cancel: (() => void) | undefined;
}

interface Connection {
  readonly channel: Channel;
  readonly idleTimer: NodeJS.Timeout;
  load: number;
}

export class ConnectionPool {
  readonly #origin: string;
  readonly #destination: Destination;
  readonly #onEmpty: () => void;
  readonly #connections = new Set<Connection>();
  readonly #jobs = new Set<Job>();
  readonly #waiting = new Set<Job>();
  readonly #closing = new AbortController();
  #dials = 0;
  #isHttp1 = false;
  #isRetired = false;
  #lostAt = Number.NEGATIVE_INFINITY;
  #lingerTimer: NodeJS.Timeout | undefined;

  /** `onEmpty` is called when the pool holds nothing that is worth keeping. */
  constructor(origin: string, destination: Destination, onEmpty: () => void) {
    this.#origin = origin;
    this.#destination = destination;
    this.#onEmpty = onEmpty;
    setMaxListeners(0, this.#closing.signal);
  }

  get isIdle(): boolean {
    return this.#jobs.size === 0;
  }

  send(request: TransportRequest): Promise<TransportResponse> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.size >= MAX_WAITING) throw new TransportError('connection_limit_reached');
      const { signal } = request;
      const abort = signal && ((): void => job.settle(new TransportError('aborted', { cause: signal.reason })));
      // This timer is all that keeps the process alive while the request is out.
      const timer = setTimeout(() => {
        job.settle(new TransportError(job.cancel ? 'http_response_timeout' : 'connection_timeout'));
      }, request.timeout);
      const job: Job = {
        request,
        attempts: 0,
        cancel: undefined,
        settle: (outcome) => {
          if (!this.#jobs.delete(job)) return;
          this.#waiting.delete(job);
          clearTimeout(timer);
          if (abort) signal?.removeEventListener('abort', abort);
          job.cancel?.();
          if (outcome instanceof Error) reject(outcome);
          else resolve(outcome);
          if (this.#isRetired && this.isIdle) this.close();
        },
      };
      if (abort) signal?.addEventListener('abort', abort);
      this.#jobs.add(job);
      this.#waiting.add(job);
      this.#assign();
    });
  }

  /** Closes once the requests that it has taken are over. */
  retire(): void {
    this.#isRetired = true;
    if (this.isIdle) this.close();
  }

  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    for (const job of this.#jobs) job.settle(new TransportError('aborted'));
    for (const { channel } of this.#connections) channel.destroy();
    this.#onEmpty();
  }

  #assign(): void {
    if (this.#waiting.size === 0 || this.#closing.signal.aborted) return;
    for (const connection of this.#connections) {
      for (const job of this.#waiting) {
        if (connection.load >= connection.channel.capacity) break;
        this.#start(job, connection);
      }
      if (this.#waiting.size === 0) return;
    }
    const room = (this.#isHttp1 ? MAX_HTTP1_CONNECTIONS : MAX_HTTP2_CONNECTIONS) - this.#connections.size;
    const wanted = Math.min(this.#waiting.size, room, this.#isHttp1 ? MAX_HTTP1_DIALS : 1);
    while (this.#dials < wanted) void this.#connect();
  }

  #start(job: Job, connection: Connection): void {
    this.#waiting.delete(job);
    job.attempts++;
    connection.load++;
    let isOver = false;
    /** Gives whether this was the first call. */
    const release = (): boolean => {
      if (isOver) return false;
      isOver = true;
      job.cancel = undefined;
      if (--connection.load > 0) return true;
      connection.idleTimer.refresh();
      if (connection.channel.capacity === 0) connection.channel.destroy();
      return true;
    };
    try {
      const cancel = connection.channel.send(job.request, (outcome) => {
        if (!release()) return;
        const wasCut = outcome instanceof TransportError && outcome.code === 'connection_terminated';
        if (wasCut && job.attempts < MAX_ATTEMPTS) this.#waiting.add(job);
        else job.settle(outcome);
        this.#assign();
      });
      job.cancel = () => {
        cancel();
        release();
        this.#assign();
      };
    } catch (error) {
      // A header that Node will not send.
      release();
      job.settle(error as Error);
    }
  }

  async #connect(): Promise<void> {
    this.#dials++;
    try {
      this.#adopt(await dial(this.#destination, this.#closing.signal));
    } catch (error) {
      const { code } = error as TransportError;
      const isDown = code === 'connection_refused' || code === 'connection_terminated';
      const hasOthers = [...this.#connections].some(({ channel }) => channel.capacity > 0);
      // A connection that is still here, with no capacity, is one that the server has told to go away.
      if (hasOthers || (isDown && (this.#connections.size > 0 || performance.now() - this.#lostAt < RESTART_WINDOW))) {
        await new Promise((resolve) => setTimeout(resolve, REDIAL_DELAY).unref());
      } else {
        for (const job of this.#waiting) job.settle(error as Error);
      }
    }
    this.#dials--;
    this.#assign();
    this.#closeIfEmpty();
  }

  #adopt(socket: TLSSocket): void {
    if (this.#closing.signal.aborted) {
      socket.destroy();
      return;
    }
    this.#isHttp1 = socket.alpnProtocol !== 'h2';
    const channel = openChannel(socket, this.#origin, () => this.#assign());
    const idleTimer = setTimeout(() => connection.load === 0 && channel.destroy(), IDLE_TIMEOUT).unref();
    const connection: Connection = { channel, idleTimer, load: 0 };
    this.#connections.add(connection);
    socket.once('close', () => {
      clearTimeout(idleTimer);
      this.#connections.delete(connection);
      this.#lostAt = performance.now();
      this.#assign();
      this.#closeIfEmpty();
    });
  }

  #closeIfEmpty(): void {
    clearTimeout(this.#lingerTimer);
    if (this.#connections.size + this.#dials + this.#jobs.size > 0) return;
    const linger = this.#lostAt + RESTART_WINDOW - performance.now();
    if (linger > 0) this.#lingerTimer = setTimeout(() => this.#closeIfEmpty(), linger).unref();
    else this.close();
  }
}
