// One request at the listener, from its headers to the last byte of its response. The subclasses speak the two
// versions of HTTP.

import type { OutgoingHttpHeaders } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import { BoundedBody } from '../../http/body.js';
import { type HttpRequest, type HttpResponse, hasNoBody, httpRequest, type Peer } from '../../http/messages.js';
import { type HttpService, type Refusal, RequestError, requestStream } from '../../http/service.js';
import { type BoundedStream, type ChunkSource, ignore, isStream } from '../../http/streams.js';
import { MAX_WRITE } from '../http-limits.js';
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
  readonly streamTimeout: number;
}

/** A long whole message goes in steps of this many bytes. Each has the time of a request, and counts as one. */
const STEP = 256 << 10;

type Headers = NodeJS.Dict<string | string[]>;

export abstract class Incoming implements Work, Waiter, Peer {
  protected readonly connection: Connection;
  protected readonly context: ListenerContext;
  readonly #headers: Headers;
  readonly #request: HttpRequest;
  readonly #mounted: Mounted;
  #state: 'receiving' | 'serving' | 'sending' | 'over' = 'receiving';
  #cancellation: AbortController | undefined;
  #streamedBody: BoundedStream | undefined;
  #responseSource: ChunkSource | undefined;
  #onOver: (() => void) | undefined;

  constructor(context: ListenerContext, connection: Connection, method: string, path: string, headers: Headers) {
    const { services } = context;
    const request = httpRequest(method, path, (name) => headers[name]);
    this.context = context;
    this.connection = connection;
    this.#headers = headers;
    this.#request = request;
    this.#mounted = (services.length > 1 && services.find(({ service }) => service.owns(request))) || services[0];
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

  get weight(): number {
    return Math.ceil(this.#request.body.length / STEP) || 1;
  }

  header(name: string): unknown {
    return this.#headers[name];
  }

  /** Gives whether the client should go on to send its body. */
  protected receive(source: Readable): boolean {
    const { maxLength, streamed, cancellable } = this.#mounted.service.bodyPolicy(this.#request);
    if (streamed || cancellable) {
      this.#cancellation = new AbortController();
      this.#request.signal = this.#cancellation.signal;
    }
    const refusal = this.#mounted.service.turnAway(this.#request, this);
    if (refusal) this.#send(refusal);
    else if (Number(this.#headers['content-length']) > maxLength) this.#refuseWith(413);
    else if (this.connection.isSurplus) this.#refuseWith(503);
    else if (streamed) this.#receiveStream(source, maxLength);
    else this.#receiveWhole(source, maxLength);
    if (this.#state !== 'sending') return true;
    this.#streamedBody?.fail(new RequestError('cut short'));
    source.resume();
    return false;
  }

  #receiveWhole(source: Readable, maxLength: number): void {
    const { admission, slowClients } = this.context;
    const body = new BoundedBody(maxLength);
    slowClients.expectLength(maxLength);
    source.on('data', (chunk: Uint8Array) => {
      if (this.#state !== 'receiving') return;
      if (!body.append(chunk)) this.#refuseWith(413);
      else if (body.length % STEP < chunk.length) slowClients.renew(this, body.length);
      else slowClients.hold(this, chunk.length);
    });
    source.on('end', () => {
      if (this.#state !== 'receiving') return;
      this.#request.body = body.bytes;
      slowClients.release(this);
      this.#submitTo(admission);
    });
    slowClients.hold(this, 0);
  }

  #receiveStream(source: Readable, maxLength: number): void {
    const chunks = chunksOf(source, () => this.isReceived);
    this.#streamedBody = requestStream(chunks, maxLength, this.context.streamTimeout);
    this.#request.stream = this.#streamedBody.stream;
    this.#submitTo(this.context.streamAdmission);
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

  giveUp(): void {
    if (this.#state === 'receiving') this.#refuseWith(408);
    else this.reset();
  }

  #refuseWith(status: Refusal): void {
    if (this.#state !== 'over') this.#send(this.#mounted.service.refuse(this.#request, status));
  }

  #send({ status, headers, body }: HttpResponse): void {
    const isEmpty = hasNoBody(status) || this.#request.method === 'HEAD';
    if (isStream(body) && (isEmpty || this.#state === 'over')) body.cancel().catch(ignore);
    if (this.#state === 'over') return;
    const { slowClients } = this.context;
    this.#state = 'sending';
    slowClients.release(this);
    if (!isStream(body) && !hasNoBody(status)) headers['content-length'] = `${body.length}`;
    try {
      if (isEmpty) this.writeWhole(status, headers, undefined);
      else if (!isStream(body) && body.length <= MAX_WRITE) this.writeWhole(status, headers, body);
      else this.#sendChunks(status, headers, isStream(body) ? body.getReader() : this.#inSteps(body));
    } catch {
      // The client has left, and the event that says so is still on its way.
      this.reset();
    }
    if (!isStream(body) && !this.#isOver) slowClients.renew(this, body.length);
  }

  #inSteps(body: Uint8Array): ChunkSource {
    let sent = 0;
    const read: ChunkSource['read'] = async () => {
      if (sent >= body.length) return { done: true };
      if (!this.#isOver) this.context.slowClients.renew(this, body.length);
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
    const stall = { timeout: this.context.streamTimeout, onStall: () => this.#isOver || this.reset() };
    pump({ read, cancel: () => source.cancel() }, this.writeHead(status, headers), stall).catch((error) => {
      if (this.#isOver) return;
      const isClientError = error instanceof RequestError || error?.cause instanceof RequestError;
      if (!isClientError) this.#mounted.service.reportError(error);
      this.reset();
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
    this.#onOver?.();
    this.connection.requests.delete(this);
    if (this.connection.requests.size === 0) this.connection.idleSince = performance.now();
  }
}
