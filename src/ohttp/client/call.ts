// One call of a client, from its start until its response has been read: what can end it, and with which error.

import { Deadline } from '../../http/deadline.js';
import { type Content, isWhole } from '../bhttp/message.js';
import { OhttpError, type OhttpHop } from '../errors.js';
import { Pieces } from '../streams.js';

/** What `fetch` rejects with. React Native's signals have no `reason`. */
export const abortReason = (signal: AbortSignal): unknown =>
  signal.reason ?? Object.assign(new Error('the request was aborted'), { name: 'AbortError' });

export class Call extends Deadline<OhttpHop> {
  readonly #callerSignal: AbortSignal | undefined;
  #uploadFailure: { error: unknown } | undefined;

  constructor(timeout: number | undefined, callerSignal: AbortSignal | undefined) {
    super(OhttpError, 'relay', timeout, callerSignal);
    this.#callerSignal = callerSignal;
  }

  /** Stops whatever is still under way, such as an upload that the response did not wait for. */
  end(): void {
    this.abort('the request has ended');
    this.release();
  }

  /** Ends the call, and throws the first cause of `error`: a transport reports each of them as a broken request. */
  readonly fail = (error: unknown): never => {
    const caller = this.#callerSignal;
    const ownError: unknown = this.signal.aborted ? this.signal.reason : undefined;
    const cause = caller?.aborted ? abortReason(caller) : (ownError ?? this.#uploadFailure?.error ?? error);
    this.end();
    throw cause;
  };

  readonly onUploadError = (error: unknown): void => {
    this.#uploadFailure ??= { error };
  };

  /** The caller's stream is cancelled when the call ends. */
  upload(content: Content): Content {
    return isWhole(content) ? content : new Pieces(content, 'the body').cancelOn(this.signal);
  }

  /** The call ends with the response's content: now if that is whole, or else when it is read or cancelled. */
  download(content: Content): Content {
    if (this.#uploadFailure) throw this.#uploadFailure.error;
    if (isWhole(content)) {
      this.end();
      return content;
    }
    const pieces = content[Symbol.asyncIterator]();
    const iterator: AsyncIterator<Uint8Array> = {
      next: async () => {
        const next = await pieces.next().catch(this.fail);
        if (this.signal.aborted) this.fail(undefined);
        if (next.done) this.end();
        return next;
      },
      return: async () => {
        this.end();
        return { done: true, value: undefined };
      },
    };
    return { [Symbol.asyncIterator]: () => iterator };
  }
}
