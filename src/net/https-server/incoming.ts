// One request at the listener, from its headers to the last byte of its response. The subclasses speak the two
// versions of HTTP.

import type { OutgoingHttpHeaders } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import { EMPTY } from '../../base/bytes.js';
import { BoundedBody } from '../../http/body.js';
import { Account, type AccountOwner, type Hold, type MemoryBudget } from '../../http/memory.js';
import { type HttpRequest, type HttpResponse, hasNoBody, httpRequest, type Peer } from '../../http/messages.js';
import { type BodyPolicy, type HttpService, type Refusal, RequestError, requestStream } from '../../http/service.js';
import { type BoundedStream, type ChunkSource, ignore, isStream } from '../../http/streams.js';
import { MAX_WRITE } from '../http-limits.js';
import type { ListenerEvent } from '../listener.js';
import { chunksOf, pump } from '../streams.js';
import type { Admission, Work } from './admission.js';
import type { Connection } from './connection.js';
import type { SlowClients, Waiter } from './slow-clients.js';

/** A service at a listener, with the number of its requests that are in flight. */
export interface Mounted {
  readonly service: HttpService;
  inFlight: number;
}

export interface ListenerContext {
  readonly services: readonly [Mounted, ...Mounted[]];
  readonly admission: Admission;
  /** Streamed requests last as long as their clients like. They are counted apart, so as not to lock the others out. */
  readonly streamAdmission: Admission;
  readonly slowClients: SlowClients;
  readonly memory: MemoryBudget;
  readonly streamTimeout: number;
  emit(event: ListenerEvent): void;
}

/** A long whole message goes in steps of this many bytes. Each has the time of a request. */
const STEP = 256 << 10;
/** About what an open stream costs besides its buffers. */
const STREAM_COST = 64 << 10;

type Headers = NodeJS.Dict<string | string[]>;
type DropReason = Extract<ListenerEvent, { type: 'response-dropped' }>['reason'];

/** Long messages have a share of the budget of their own, and are never given up to make room for short ones. */
const shortBytes = ({ isLong, bytes }: Hold): number => (isLong ? 0 : bytes);

export abstract class Incoming implements Work, Waiter, Peer, AccountOwner {
  protected readonly connection: Connection;
  protected readonly context: ListenerContext;
  readonly #headers: Headers;
  readonly #request: HttpRequest;
  readonly #mounted: Mounted;
  readonly #policy: BodyPolicy;
  readonly #account: Account;
  #state: 'receiving' | 'serving' | 'sending' | 'over' = 'receiving';
  #arriving: BoundedBody | undefined;
  #cancellation: AbortController | undefined;
  #streamedBody: BoundedStream | undefined;
  #responseSource: ChunkSource | undefined;
  #onOver: (() => void) | undefined;
  /** How many times in a row the client has not taken a step of the response in time. */
  #delays = 0;

  constructor(context: ListenerContext, connection: Connection, method: string, path: string, headers: Headers) {
    const { services } = context;
    const request = httpRequest(method, path, (name) => headers[name]);
    this.context = context;
    this.connection = connection;
    this.#headers = headers;
    this.#request = request;
    this.#mounted = (services.length > 1 && services.find(({ service }) => service.owns(request))) || services[0];
    const { service } = this.#mounted;
    this.#policy = service.bodyPolicy(request);
    this.#account = new Account(context.memory, this, this.#policy.streamed ? `${service.role} stream` : service.role);
    request.memory = this.#account;
    connection.requests.add(this);
  }

  /** Whether all of the request's body has arrived. */
  protected abstract get isReceived(): boolean;
  /** Whether all of the response was handed to the connection. */
  protected abstract get isSent(): boolean;
  protected abstract writeWhole(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void;
  /** Sends the headers at once, and gives what the body is to be written to. */
  protected abstract writeHead(status: number, headers: OutgoingHttpHeaders): Writable;
  /** Ends the response so that the client cannot take it for a whole one. */
  protected abstract reset(): void;

  get address(): string {
    return this.connection.address;
  }

  /** However large the budget is, long bodies cannot use up the usual allowance of requests. */
  get weight(): number {
    return Math.ceil((1024 * this.#request.body.length) / Math.max(this.context.memory.limit, 1024 * STEP)) || 1;
  }

  get isNewWork(): boolean {
    return this.#state === 'receiving' || (this.#state === 'serving' && this.#account.isOpening);
  }

  header(name: string): unknown {
    return this.#headers[name];
  }

  /** Gives whether the client should go on to send its body. */
  protected receive(source: Readable): boolean {
    const { maxLength, streamed, cancellable } = this.#policy;
    if (streamed || cancellable) {
      this.#cancellation = new AbortController();
      this.#request.signal = this.#cancellation.signal;
    }
    const refusal = this.#mounted.service.turnAway(this.#request, this);
    if (refusal) this.#send(refusal);
    else if (Number(this.#headers['content-length']) > maxLength) this.#refuseWith(413);
    else if (this.connection.isSurplus || this.context.memory.isOverdrawn) this.#refuseWith(503);
    else if (streamed) this.#receiveStream(source, maxLength);
    else this.#receiveWhole(source, maxLength);
    if (this.#state !== 'sending') return true;
    source.resume();
    return false;
  }

  #receiveWhole(source: Readable, maxLength: number): void {
    const { admission, slowClients, memory } = this.context;
    const hold = this.#account.request;
    // It is dropped when the body has arrived or is refused, since the listeners last as long as the response.
    this.#arriving = new BoundedBody(maxLength, Number(this.#headers['content-length']));
    memory.allowFor(maxLength);
    // Where messages may be long, a full burst of the longest short responses must fit too.
    if (maxLength > STEP) slowClients.share = 1 / 2;
    source.on('data', (chunk: Uint8Array) => {
      const body = this.#arriving;
      if (!body) return;
      if (!body.append(chunk)) return this.#refuseWith(413);
      const turn = body.countIn(hold);
      if (turn) void this.#pauseUntil(turn, source);
      else if (body.length % STEP < chunk.length) slowClients.renew(this, shortBytes(hold));
      else slowClients.hold(this, shortBytes(hold));
    });
    source.on('end', () => {
      if (!this.#arriving) return;
      this.#request.body = this.#arriving.bytes;
      this.#arriving = undefined;
      hold.settle(this.#request.body.length);
      slowClients.release(this);
      this.#submitTo(admission);
    });
    slowClients.hold(this, 0);
  }

  /** The client's time does not run while it is the server that waits. */
  async #pauseUntil(turn: Promise<void>, source: Readable): Promise<void> {
    this.context.slowClients.release(this);
    this.#account.watch(() => source.readableLength);
    source.pause();
    await turn;
    source.resume();
    if (this.#arriving) this.context.slowClients.hold(this, 0);
  }

  #receiveStream(source: Readable, maxLength: number): void {
    const start = (): void => {
      if (this.#state === 'receiving') {
        this.#account.response.settle(STREAM_COST);
        const chunks = chunksOf(source, () => this.isReceived);
        this.#streamedBody = requestStream(chunks, maxLength, this.context.streamTimeout);
        this.#request.stream = this.#streamedBody.stream;
        this.#submitTo(this.context.streamAdmission);
      }
      if (this.#state !== 'sending') return;
      this.#streamedBody?.fail(new RequestError('cut short'));
      source.resume();
    };
    this.#account.watch(() => source.readableLength);
    const room = this.#account.request.untilRoom();
    if (room) void room.then(start);
    else start();
  }

  #submitTo(admission: Admission): void {
    this.#state = 'serving';
    this.#mounted.inFlight++;
    admission.submit(this);
  }

  async serve(): Promise<void> {
    if (this.#state === 'serving') {
      const response = await this.#mounted.service.handle(this.#request);
      this.#send(response);
      // A streamed response is in flight for as long as it lasts.
      if (isStream(response.body)) await this.#untilOver();
    }
    this.#mounted.inFlight--;
  }

  refuse(): void {
    this.#mounted.inFlight--;
    this.#refuseWith(503);
  }

  giveUp(isOverdue: boolean): void {
    const patience = this.#account.response.isLong ? (this.#policy.patience ?? 1) : 1;
    if (!isOverdue) this.shed();
    else if (this.#state === 'receiving') this.#refuseWith(408);
    else if (++this.#delays < patience) this.context.slowClients.hold(this, 0);
    else this.#drop('unread');
  }

  shed(): void {
    if (this.#state === 'receiving') this.#refuseWith(503);
    else if (this.isNewWork) this.#streamedBody?.fail(new RequestError('refused'));
    else this.#drop('memory');
    this.#account.request.settle(0);
  }

  #drop(reason: DropReason): void {
    if (this.#isOver) return;
    this.context.emit({ type: 'response-dropped', reason });
    this.reset();
    this.end();
  }

  #refuseWith(status: Refusal): void {
    if (this.#state !== 'over') this.#send(this.#mounted.service.refuse(this.#request, status));
  }

  #send({ status, headers, body, error }: HttpResponse): void {
    const isEmpty = hasNoBody(status) || this.#request.method === 'HEAD';
    if (isStream(body) && (isEmpty || this.#state === 'over')) body.cancel().catch(ignore);
    if (this.#state === 'over') return;
    const { slowClients, emit } = this.context;
    const { request, response } = this.#account;
    this.#state = 'sending';
    slowClients.release(this);
    if (error === 'proxy_internal_response' && response.wasHeldBack)
      emit({ type: 'response-dropped', reason: 'memory' });
    if (!isStream(body)) {
      this.#arriving = undefined;
      this.#request.body = EMPTY;
      this.#account.unwatch();
      response.settle(body.length);
      request.settle(0);
      if (!hasNoBody(status)) headers['content-length'] = `${body.length}`;
    }
    try {
      if (isEmpty) this.writeWhole(status, headers, undefined);
      else if (!isStream(body) && body.length <= MAX_WRITE) this.writeWhole(status, headers, body);
      else this.#sendChunks(status, headers, isStream(body) ? body.getReader() : this.#inSteps(body));
    } catch {
      // The client has left, and the event that says so is still on its way.
      this.reset();
    }
    if (!isStream(body) && !this.#isOver) slowClients.renew(this, shortBytes(response));
  }

  #inSteps(body: Uint8Array): ChunkSource {
    let sent = 0;
    const read: ChunkSource['read'] = async () => {
      if (sent >= body.length) return { done: true };
      this.#delays = 0;
      if (!this.#isOver) this.context.slowClients.renew(this, shortBytes(this.#account.response));
      sent += STEP;
      return { done: false, value: body.subarray(sent - STEP, sent) };
    };
    return { read, cancel: async () => {} };
  }

  #sendChunks(status: number, headers: OutgoingHttpHeaders, source: ChunkSource): void {
    this.#responseSource = source;
    const read: ChunkSource['read'] = () => {
      // A client that is taking the response is alive, however long its own body pauses.
      this.#streamedBody?.extend();
      return source.read();
    };
    const sink = this.writeHead(status, headers);
    // Behind each queued piece there is the one that it was made from.
    if (this.#policy.streamed) this.#account.watch(() => 2 * sink.writableLength);
    const stall = { timeout: this.context.streamTimeout, onStall: () => this.#drop('unread') };
    pump({ read, cancel: () => source.cancel() }, sink, stall).catch((error) => {
      if (this.#isOver) return;
      if (error instanceof RequestError || error?.cause instanceof RequestError) return this.reset();
      this.#mounted.service.reportError(error);
      this.#drop('cut');
    });
  }

  get #isOver(): boolean {
    return this.#state === 'over';
  }

  #untilOver(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#isOver) resolve();
      else this.#onOver = resolve;
    });
  }

  end(): void {
    if (this.#state === 'over') return;
    const hasLeft = this.#state !== 'sending' || !this.isSent;
    this.#state = 'over';
    this.context.slowClients.release(this);
    if (hasLeft) this.#cancellation?.abort();
    this.#streamedBody?.fail(new RequestError('cut short'));
    this.#responseSource?.cancel().catch(ignore);
    this.#arriving = undefined;
    this.#account.close();
    this.#onOver?.();
    this.connection.requests.delete(this);
    if (this.connection.requests.size === 0) this.connection.idleSince = performance.now();
  }
}
