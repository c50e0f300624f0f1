// Asking one DNS server: over UDP with the defences of RFC 5452 against forged replies, and over TCP after truncation.

import { randomInt } from 'node:crypto';
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { connect, isIPv6, type Socket } from 'node:net';
import { type DnsMessage, type DnsQuery, isReplyTo, readMessage, readUint16, withId } from '../../dns/message.js';
import type { Endpoint } from '../endpoint.js';
import { FrameReader, frame } from './framing.js';

// A socket for each query would cost as much as the rest of the query. So queries are spread at random over a few
// sockets, each on a port that the system picks at random, and none of which lives long enough to be found.
const PORTS = 8;
const QUERIES_PER_PORT = 64;
const PORT_LIFETIME = 500;
/** A longer query goes over TCP from the start. */
const MAX_UDP_QUERY = 1232;

/** Called once, and never before `ask` has returned. A reply still has the id that it was asked under. */
export type Done = (outcome: DnsMessage | Error) => void;

/** A connected socket, to which the kernel delivers nothing from another address or port. */
class Port {
  readonly #socket: UdpSocket;
  readonly #pending = new Map<number, { query: DnsQuery; done: Done }>();
  readonly #lifetime: NodeJS.Timeout;
  /** The queries that wait for the socket to connect. */
  #unsent: Uint8Array[] | undefined = [];
  #queriesLeft = QUERIES_PER_PORT;
  #isClosed = false;

  constructor({ host, port }: Endpoint) {
    this.#socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').unref();
    this.#lifetime = setTimeout(() => this.retire(), PORT_LIFETIME).unref();
    this.#socket.on('error', this.#onError).on('message', (bytes) => this.#receive(bytes));
    this.#socket.once('connect', () => {
      if (this.#isClosed) return;
      for (const bytes of this.#unsent ?? []) this.#socket.send(bytes, this.#onError);
      this.#unsent = undefined;
    });
    // Without `exclusive`, the workers of a cluster would share one socket and get each other's replies.
    this.#socket.bind({ port: 0, exclusive: true }, () => this.#socket.connect(port, host));
  }

  get isUsable(): boolean {
    return this.#queriesLeft > 0;
  }

  ask(query: DnsQuery, done: Done): () => void {
    let id = randomInt(0x10000);
    while (this.#pending.has(id)) id = randomInt(0x10000);
    const entry = { query, done };
    this.#pending.set(id, entry);
    this.#queriesLeft--;
    const bytes = withId(query.bytes, id);
    if (this.#unsent) this.#unsent.push(bytes);
    else this.#socket.send(bytes, this.#onError);
    return () => {
      if (this.#pending.get(id) === entry) this.#forget(id);
    };
  }

  retire(): void {
    this.#queriesLeft = 0;
    this.#closeIfFinished();
  }

  /** Anything but the reply is ignored, so that a forgery cannot even end the wait. */
  #receive(bytes: Uint8Array): void {
    const id = readUint16(bytes, 0);
    const entry = this.#pending.get(id);
    const reply = entry && readMessage(bytes);
    if (!entry || !reply || !isReplyTo(reply, entry.query, id)) return;
    this.#forget(id);
    entry.done(reply);
  }

  #forget(id: number): void {
    this.#pending.delete(id);
    this.#closeIfFinished();
  }

  #closeIfFinished(): void {
    if (this.isUsable || this.#pending.size > 0 || this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#lifetime);
    this.#socket.close();
  }

  /** Such as an ICMP message that nothing listens there, which holds for every query on this socket. */
  readonly #onError = (error: Error | null): void => {
    if (!error) return;
    const failed = [...this.#pending.values()];
    this.#pending.clear();
    this.retire();
    for (const { done } of failed) done(error);
  };
}

function askOverTcp(server: Endpoint, query: DnsQuery, done: Done): () => void {
  const id = randomInt(0x10000);
  const reader = new FrameReader();
  const socket: Socket = connect({ ...server, noDelay: true }).unref();
  let isOver = false;
  const cancel = (): void => {
    isOver = true;
    socket.destroy();
  };
  const finish: Done = (outcome) => {
    if (isOver) return;
    cancel();
    done(outcome);
  };
  socket.on('data', (chunk: Uint8Array) => {
    const [bytes] = reader.read(chunk);
    if (!bytes) return;
    const reply = readMessage(bytes);
    finish(reply && isReplyTo(reply, query, id) ? reply : new Error('its reply is not one to the query'));
  });
  socket.on('error', finish).on('end', () => finish(new Error('it closed the connection')));
  socket.write(frame(withId(query.bytes, id)));
  return cancel;
}

/** Has no time-out, and does not keep the process alive: the caller's timer does both. */
export class DnsPeer {
  readonly #server: Endpoint;
  readonly #ports: (Port | undefined)[] = [];

  constructor(server: Endpoint) {
    this.#server = server;
  }

  /** Returns a function that cancels the query. */
  ask(query: DnsQuery, done: Done): () => void {
    if (query.bytes.length > MAX_UDP_QUERY) return askOverTcp(this.#server, query, done);
    const slot = randomInt(PORTS);
    if (!this.#ports[slot]?.isUsable) this.#ports[slot] = new Port(this.#server);
    let cancel = (this.#ports[slot] as Port).ask(query, (outcome) => {
      if (outcome instanceof Error || !outcome.truncated) return done(outcome);
      cancel = askOverTcp(this.#server, query, done);
    });
    return () => cancel();
  }

  /** Each socket closes once its queries are over. */
  close(): void {
    for (const port of this.#ports) port?.retire();
  }
}

/** The reply with the id of its query. */
const restoreId = (reply: DnsMessage, { id }: DnsQuery): DnsMessage => ({
  ...reply,
  id,
  bytes: withId(reply.bytes, id),
});

/** One query to one server, sent up to three times within `timeout`. Rejects with the signal's reason if it fires. */
export function exchangeDns(
  server: Endpoint,
  query: DnsQuery,
  { timeout, signal }: { timeout: number; signal?: AbortSignal | undefined },
): Promise<DnsMessage> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const peer = new DnsPeer(server);
    const finish: Done = (outcome) => {
      clearInterval(timer);
      signal?.removeEventListener('abort', abort);
      for (const cancel of attempts) cancel();
      peer.close();
      if (outcome instanceof Error || signal?.aborted) reject(signal?.aborted ? signal.reason : outcome);
      else resolve(restoreId(outcome, query));
    };
    const abort = (): void => finish(new Error('aborted'));
    const attempts = [peer.ask(query, finish)];
    const timer = setInterval(() => {
      if (attempts.length < 3) attempts.push(peer.ask(query, finish));
      else finish(Object.assign(new Error('it did not answer in time'), { code: 'ETIMEDOUT' }));
    }, timeout / 3);
    signal?.addEventListener('abort', abort);
  });
}
