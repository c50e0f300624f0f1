// The two directions of a context as users see them: each checks its arguments, and has no way to do the other's work.

import { readBuffer, readBytes, readData, readInteger, refuseSurplus } from '../base/arguments.js';
import type { Bytes, Data, OwnedBytes } from '../base/bytes.js';
import { HpkeError } from '../base/errors.js';
import { holdInputs } from '../base/hold.js';
import { runEagerly, runNow } from '../base/steps.js';
import type { AeadCall, Context } from './context.js';
import { type AadOptions, readAad, readCiphertext, readPlaintextBuffer } from './options.js';

/** Seals a series of messages, each under a nonce of its own. They are opened in the same order. */
export class Sealer {
  readonly #context: Context;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  /** The sequence number of the next message. */
  get sequence(): number {
    return this.#context.seq;
  }

  /** Returns the ciphertext, which is 16 bytes longer than the plaintext. */
  seal(plaintext: Data, options?: AadOptions): OwnedBytes {
    refuseSurplus(arguments, 2, 'seal(plaintext, { aad })');
    return runNow(this.#context.seal(readAad(options), readData(plaintext, 'plaintext')));
  }

  /** As `seal`. The inputs are read and the sequence number is taken at the call, so calls may overlap. */
  async sealAsync(plaintext: Data, options?: AadOptions): Promise<OwnedBytes> {
    refuseSurplus(arguments, 2, 'sealAsync(plaintext, { aad })');
    return runEagerly(this.#context.seal(readAad(options), readData(plaintext, 'plaintext')));
  }

  /** Overwrites `buffer` with its ciphertext, and returns the tag. */
  sealInPlace(buffer: Uint8Array, options?: AadOptions): OwnedBytes {
    refuseSurplus(arguments, 2, 'sealInPlace(buffer, { aad })');
    return runNow(this.#context.sealInPlace(readAad(options), readPlaintextBuffer(buffer)));
  }

  /** @internal For streams, which seal in whichever form saves the back end a copy. */
  sealWith<T>(seal: AeadCall<T>): T | Promise<T> {
    return runEagerly(this.#context.sealWith(seal));
  }
}

/** Opens a series of messages in the order of their sealing. A bad one is `OPEN_FAILED` and leaves the counter. */
export class Opener {
  readonly #context: Context;
  /** Resolves when the latest `openAsync` has settled. Absent while none is pending. */
  #lastTurn: Promise<void> | undefined;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  /** The sequence number of the next message. */
  get sequence(): number {
    return this.#context.seq;
  }

  /** Returns the next message's plaintext. `CONTEXT_BUSY` while an `openAsync` is pending. */
  open(ciphertext: Bytes, options?: AadOptions): OwnedBytes {
    refuseSurplus(arguments, 2, 'open(ciphertext, { aad })');
    return runNow(this.#idleContext().open(readAad(options), readCiphertext(ciphertext)));
  }

  /** As `open`. Calls may overlap: they settle in call order, each with the counter that the one before left. */
  async openAsync(ciphertext: Bytes, options?: AadOptions): Promise<OwnedBytes> {
    const previous = this.#lastTurn;
    let endTurn = (): void => {};
    const turn = new Promise<void>((resolve) => {
      endTurn = resolve;
    });
    this.#lastTurn = turn;
    try {
      refuseSurplus(arguments, 2, 'openAsync(ciphertext, { aad })');
      const inputs = { aad: readAad(options), message: readCiphertext(ciphertext) };
      const open = (): OwnedBytes | Promise<OwnedBytes> => runEagerly(this.#context.open(inputs.aad, inputs.message));
      return await (previous ? holdInputs(inputs, previous.then(open)) : open());
    } finally {
      // A call whose arguments were refused has not waited yet, and must not let the next one jump the queue.
      if (previous) await previous;
      if (this.#lastTurn === turn) this.#lastTurn = undefined;
      endTurn();
    }
  }

  /** Overwrites `buffer` with its plaintext. After a failure the buffer is as it was. */
  openInPlace(buffer: Uint8Array, tag: Bytes, options?: AadOptions): void {
    refuseSurplus(arguments, 3, 'openInPlace(buffer, tag, { aad })');
    runNow(this.#idleContext().openInPlace(readAad(options), readBuffer(buffer), readBytes(tag, 'tag')));
  }

  /** Opens the message with that sequence number and leaves the counter. Replays are the caller's to catch. */
  openAt(sequence: number, ciphertext: Bytes, options?: AadOptions): OwnedBytes {
    refuseSurplus(arguments, 3, 'openAt(sequence, ciphertext, { aad })');
    const seq = readInteger(sequence, 'sequence', 0, Number.POSITIVE_INFINITY);
    return runNow(this.#context.open(readAad(options), readCiphertext(ciphertext), seq));
  }

  #idleContext(): Context {
    if (this.#lastTurn) throw new HpkeError('CONTEXT_BUSY', 'openAsync must be awaited first');
    return this.#context;
  }
}
