// The connections to one server, and the requests that wait for them.

import { setMaxListeners } from 'node:events';
import { TransportError } from '../../http/transport.js';
import type { Call } from './call.js';
import { Connection, type Timing } from './connection.js';
import { type Destination, Dialer, type Dialled } from './dialer.js';

const MAX_HTTP2_CONNECTIONS = 16;
const MAX_HTTP1_CONNECTIONS = 128;
const MAX_HTTP1_DIALS = 8;
const MAX_WAITING = 4096;
/** The most addresses of a name that are used side by side. */
const MAX_SPREAD = 8;
const REDIAL_DELAY = 50;
/** The least milliseconds between two checks of the connections' ages and addresses. */
const REVIEW_INTERVAL = 1000;

export class ConnectionPool {
  readonly #origin: string;
  readonly #dialer: Dialer;
  readonly #timing: Timing;
  readonly #onEmpty: () => void;
  /** In the order in which they get their next request. */
  readonly #connections = new Set<Connection>();
  readonly #calls = new Set<Call>();
  readonly #waiting = new Set<Call>();
  readonly #closing = new AbortController();
  #dials = 0;
  #responses = 0;
  /** How many connections it takes to use each of the name's addresses. */
  #spread = 1;
  #reviewAt = 0;
  #isHttp1 = false;
  #isRetired = false;
  #lostAt = Number.NEGATIVE_INFINITY;
  #lingerTimer: NodeJS.Timeout | undefined;

  /** `onEmpty` is called when the pool holds nothing that is worth keeping. */
  constructor(origin: string, destination: Destination, timing: Timing, onEmpty: () => void) {
    this.#origin = origin;
    this.#dialer = new Dialer(destination, this.#closing.signal);
    this.#timing = timing;
    this.#onEmpty = onEmpty;
    setMaxListeners(0, this.#closing.signal);
  }

  get isIdle(): boolean {
    return this.#calls.size === 0;
  }

  /** A call reports its end here. */
  readonly onCallOver = (call: Call): void => {
    this.#calls.delete(call);
    this.#waiting.delete(call);
    if (this.#isRetired && this.isIdle) this.close();
  };

  add(call: Call): void {
    if (this.#waiting.size >= MAX_WAITING) {
      call.fail(new TransportError('connection_limit_reached'));
      return;
    }
    this.#calls.add(call);
    if (this.#connections.size > 0) this.#review();
    this.#enqueue(call);
    const { connectTimeout } = call.request;
    if (connectTimeout) setTimeout(() => this.#failIfUnconnected(call), connectTimeout).unref();
  }

  /** Closes once the requests that it has taken are over. */
  retire(): void {
    this.#isRetired = true;
    if (this.isIdle) this.close();
  }

  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    for (const call of this.#calls) call.fail(new TransportError('aborted'));
    for (const connection of this.#connections) connection.retire();
    this.#onEmpty();
  }

  #failIfUnconnected(call: Call): void {
    if (this.#waiting.has(call) && this.#usable().length === 0) call.fail(new TransportError('connection_timeout'));
  }

  /**
   * Makes a connection for each address, and replaces old ones, so that load follows the name. An old connection serves
   * until a new one is ready, so a request never waits for this, and a failed look-up costs nothing.
   */
  #review(): void {
    const now = performance.now();
    if (now < this.#reviewAt) return;
    this.#reviewAt = now + Math.min(REVIEW_INTERVAL, this.#timing.maxAge / 4);
    const usable = this.#usable();
    const old = usable.filter(({ isOld }) => isOld);
    if (old.length < usable.length) for (const connection of old) connection.retire();
    if (usable.length - old.length < this.#spread && this.#dials === 0) void this.#connect();
  }

  #usable(): Connection[] {
    return [...this.#connections].filter(({ isUsable }) => isUsable);
  }

  #enqueue(call: Call): void {
    if (!call.isOver) this.#waiting.add(call);
    this.#assign();
  }

  readonly #assign = (): void => {
    if (this.#closing.signal.aborted) return;
    // A connection that is moved to the end comes up again in this loop.
    for (const connection of this.#connections) {
      const [call] = this.#waiting;
      if (!call) return;
      if (!connection.hasRoom) continue;
      this.#connections.delete(connection);
      this.#connections.add(connection);
      this.#start(call, connection);
    }
    if (this.#waiting.size === 0) return;
    const room = (this.#isHttp1 ? MAX_HTTP1_CONNECTIONS : MAX_HTTP2_CONNECTIONS) - this.#usable().length;
    const wanted = Math.min(this.#waiting.size, room, this.#isHttp1 ? MAX_HTTP1_DIALS : 1);
    while (this.#dials < wanted) void this.#connect();
  };

  #start(call: Call, connection: Connection): void {
    this.#waiting.delete(call);
    call.sends++;
    let stop: (() => void) | undefined;
    const end = (): void => {
      call.attempts.delete(end);
      stop?.();
      connection.release(call);
      // By the next tick Node has taken an HTTP/1.1 socket back, or has begun to close it.
      if (this.#waiting.size > 0) process.nextTick(this.#assign);
    };
    const onFailure = (error: TransportError, isUnprocessed = false): void => {
      if (!call.attempts.has(end)) return;
      end();
      if (call.attempts.size > 0 || this.#waiting.has(call)) return;
      if (isUnprocessed && call.canResend) this.#retryRefused(call, connection);
      else this.#retryOrFail(call, error);
    };
    call.attempts.add(end);
    connection.calls.add(call);
    try {
      stop = connection.channel.send(call.request, call.openBody(), {
        onFailure,
        onResponse: (response) => {
          if (!call.attempts.has(end)) return;
          this.#responses++;
          this.#waiting.delete(call);
          for (const other of call.attempts) if (other !== end) other();
          call.read(response, onFailure);
        },
      });
    } catch (error) {
      // A header that Node will not send.
      call.fail(error as Error);
    }
  }

  /**
   * What the server never processed is tried until its deadline. A server that keeps refusing gets a pause, unless it
   * is answering other requests and only ends each connection after a few, as nginx does with `keepalive_requests`.
   */
  #retryRefused(call: Call, { channel }: Connection): void {
    if (!channel.isOpen && this.#responses > call.responsesAtRefusal) call.refusals = 0;
    call.responsesAtRefusal = this.#responses;
    call.sends--;
    const pause = ++call.refusals < 4 ? 0 : Math.min(2 ** call.refusals, 250);
    setTimeout(() => this.#enqueue(call), pause).unref();
  }

  #retryOrFail(call: Call, error: TransportError): void {
    if (error.code === 'connection_terminated' && call.mayRepeat) {
      this.#retireIdle();
      process.nextTick(() => this.#enqueue(call));
    } else {
      call.fail(error);
    }
  }

  /** Its requests keep waiting, since the path may recover. Those that may be repeated are also sent again. */
  #onSilence(silent: Connection): void {
    for (const call of silent.calls) if (call.mayRepeat && call.attempts.size === 1) this.#waiting.add(call);
    silent.retire();
    this.#retireIdle();
    this.#assign();
  }

  /** What has cut one connection off, such as a change of network, has probably cut off the idle ones too. */
  #retireIdle(): void {
    for (const connection of this.#connections) if (connection.idleTime >= this.#timing.silence) connection.retire();
  }

  async #connect(): Promise<void> {
    this.#dials++;
    try {
      const inUse = [...this.#connections].filter(({ isOld }) => !isOld).map(({ address }) => address);
      this.#adopt(await this.#dialer.dial(inUse));
    } catch (error) {
      if (this.#isWorthRedialling(error as TransportError)) {
        await new Promise((resolve) => setTimeout(resolve, REDIAL_DELAY).unref());
      } else {
        for (const call of this.#waiting) if (call.attempts.size === 0) call.fail(error as Error);
        this.#waiting.clear();
      }
    }
    this.#dials--;
    this.#assign();
    this.#closeIfEmpty();
  }

  /** Waiting requests can use a connection that is still open, or wait for a server that seems to be restarting. */
  #isWorthRedialling({ code }: TransportError): boolean {
    if (this.#usable().some(({ channel }) => channel.capacity > 0)) return true;
    const isGoingAway = [...this.#connections].some(({ channel }) => !channel.isOpen);
    const isDown = code === 'connection_refused' || code === 'connection_terminated';
    return isDown && (isGoingAway || performance.now() - this.#lostAt < this.#timing.restartWindow);
  }

  #adopt(dialled: Dialled): void {
    const { socket, alternatives } = dialled;
    if (this.#closing.signal.aborted) {
      socket.destroy();
      return;
    }
    this.#isHttp1 = socket.alpnProtocol !== 'h2';
    this.#spread = Math.min(alternatives, MAX_SPREAD);
    this.#reviewAt = 0;
    // This cannot wait for the next review. If requests are rare, the new connection is old too by then.
    for (const other of this.#connections) if (other.isOld) other.retire();
    const connection: Connection = new Connection(dialled, this.#timing, {
      origin: this.#origin,
      onChange: this.#assign,
      onSilence: () => this.#onSilence(connection),
    });
    this.#connections.add(connection);
    socket.once('close', () => {
      this.#connections.delete(connection);
      this.#lostAt = performance.now();
      this.#assign();
      this.#closeIfEmpty();
    });
  }

  #closeIfEmpty(): void {
    clearTimeout(this.#lingerTimer);
    if (this.#connections.size + this.#dials + this.#calls.size > 0) return;
    const linger = this.#lostAt + this.#timing.restartWindow - performance.now();
    if (linger > 0) this.#lingerTimer = setTimeout(() => this.#closeIfEmpty(), linger).unref();
    else this.close();
  }
}
