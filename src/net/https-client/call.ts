// One request in a pool, from the call until its response has been read, across every attempt to send it.

import { BoundedBody } from '../../http/body.js';
import { BoundedStream, isStream } from '../../http/streams.js';
import {
  CutResponse,
  type ResponseHead,
  responseError,
  type StreamingRequest,
  type StreamingResponse,
  TransportError,
  type TransportResponse,
} from '../../http/transport.js';
import { chunksOf } from '../streams.js';
import { type ArrivingResponse, type RequestBody, terminated } from './channel.js';
import { Upload } from './upload.js';

/** How often a request that may be repeated reaches the server. Refusals do not count. */
const MAX_SENDS = 3;

const headOf = ({ status, headers }: ArrivingResponse): ResponseHead => ({
  status,
  header: (name) => headers[name]?.toString(),
  headerNames: () => Object.keys(headers),
});

export abstract class Call<Response = unknown> {
  readonly request: StreamingRequest;
  readonly response: Promise<Response>;
  /** The functions that end the attempts under way. There are two after a connection has gone silent. */
  readonly attempts = new Set<() => void>();
  sends = 0;
  refusals = 0;
  /** How many responses its pool had received when it was last refused. */
  responsesAtRefusal = 0;
  #resolve!: (response: never) => void;
  /** This timer is all that keeps the process alive while the request is out. */
  protected readonly timer: NodeJS.Timeout;
  #reject!: (error: Error) => void;
  readonly #onOver: (call: Call) => void;
  readonly #onAbort: (() => void) | undefined;
  #isOver = false;

  constructor(request: StreamingRequest, onOver: (call: Call) => void) {
    const { signal, timeout } = request;
    this.request = request;
    this.response = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#onOver = onOver;
    this.timer = setTimeout(() => {
      this.fail(new TransportError(this.attempts.size > 0 ? 'http_response_timeout' : 'connection_timeout'));
    }, timeout);
    if (!signal) return;
    this.#onAbort = () => this.fail(new TransportError('aborted', { cause: signal.reason }));
    signal.addEventListener('abort', this.#onAbort);
  }

  /** The body for a new attempt. */
  abstract openBody(): RequestBody;
  /** Reads the response of the one attempt that is left. `onCut` is for when it turns out to be cut short. */
  abstract read(response: ArrivingResponse, onCut: (error: TransportError) => void): void;

  get isOver(): boolean {
    return this.#isOver;
  }

  /** Whether it can be sent again after the server has refused it. */
  get canResend(): boolean {
    return true;
  }

  /** Whether it may be sent again although the server may have processed it. */
  get mayRepeat(): boolean {
    return !this.request.atMostOnce && this.sends < MAX_SENDS;
  }

  fail(error: Error): void {
    this.#reject(error);
    this.finish();
  }

  protected resolve(response: Response): void {
    this.#resolve(response as never);
  }

  protected finish(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    clearTimeout(this.timer);
    if (this.#onAbort) this.request.signal?.removeEventListener('abort', this.#onAbort);
    for (const end of this.attempts) end();
    this.#onOver(this);
  }
}

export class WholeCall extends Call<TransportResponse> {
  #hasHead = false;

  override fail(error: Error): void {
    const isCut = this.#hasHead && error instanceof TransportError && error.code === 'connection_terminated';
    super.fail(isCut ? new CutResponse(error.cause) : error);
  }

  openBody(): RequestBody {
    this.#hasHead = false;
    return this.request.body as Uint8Array | undefined;
  }

  read(response: ArrivingResponse, onCut: (error: TransportError) => void): void {
    const { maxLength, memory } = this.request;
    const statedLength = Number(response.headers['content-length']);
    const body = new BoundedBody(maxLength, statedLength);
    const [attempt] = this.attempts;
    this.#hasHead = true;
    const refuse = (): void => this.fail(responseError('too long'));
    if (statedLength > maxLength) refuse();
    response.body.on('data', (chunk: Uint8Array) => {
      if (this.isOver) return;
      if (!body.append(chunk)) return refuse();
      const turn = body.countIn(memory?.response);
      if (!turn) return;
      memory?.watch(() => response.body.readableLength);
      response.body.pause();
      void turn.then(() => response.body.resume());
    });
    response.body.on('end', () => {
      // Node can also end the body of an attempt that has failed.
      if (!this.attempts.has(attempt as () => void)) return;
      if (!response.isWhole() || body.bytes.length < statedLength) return onCut(terminated());
      this.resolve({ ...headOf(response), body: body.bytes });
      this.finish();
    });
  }
}

export class StreamingCall extends Call<StreamingResponse> {
  readonly #body: Uint8Array | Upload | undefined;
  #responseBody: BoundedStream | undefined;

  constructor(request: StreamingRequest, onOver: (call: Call) => void) {
    const { body } = request;
    // This comes first, so that a stream which is locked throws before there is a timer to clear.
    const upload = body && isStream(body) ? new Upload(body, () => this.#onProgress()) : body;
    super({ ...request, atMostOnce: true }, onOver);
    this.#body = upload;
    if (upload instanceof Upload) request.memory?.watch(() => upload.keptLength);
  }

  override get canResend(): boolean {
    return !(this.#body instanceof Upload) || this.#body.canRestart;
  }

  openBody(): RequestBody {
    return this.#body instanceof Upload ? this.#body.open() : this.#body;
  }

  read(response: ArrivingResponse): void {
    const { maxLength, timeout, memory } = this.request;
    clearTimeout(this.timer);
    memory?.watch(() => response.body.readableLength);
    if (this.#body instanceof Upload) this.#body.forgetStart();
    const bounds = { maxLength, timeout, errorFor: responseError, onOver: () => this.finish() };
    this.#responseBody = new BoundedStream(chunksOf(response.body, response.isWhole), bounds);
    this.resolve({ ...headOf(response), body: this.#responseBody.stream });
  }

  override fail(error: Error): void {
    this.#responseBody?.fail(error);
    super.fail(error);
  }

  protected override finish(): void {
    super.finish();
    if (this.#body instanceof Upload) this.#body.cancel();
  }

  #onProgress(): void {
    if (this.#responseBody) this.#responseBody.extend();
    else if (!this.isOver) this.timer.refresh();
  }
}
