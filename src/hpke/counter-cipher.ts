// Encryption and decryption under a counter: RFC 9180 §5.2.

import {
  checkLength,
  MAX_INPUT_LENGTH,
  readBuffer,
  readBytes,
  readData,
  readInteger,
  readOptionalData,
  readOptions,
} from '../base/arguments.js';
import { type Bytes, copy, type Data, EMPTY, type OwnedBytes } from '../base/bytes.js';
import { HpkeError, openFailed, unsupported } from '../base/errors.js';
import { holdAcross } from '../base/hold.js';
import { type KeyedCipher, NONCE_LENGTH, TAG_LENGTH } from '../primitives/types.js';

/** The option that belongs to one message. */
export interface AadOptions {
  /** Associated data: authenticated, but neither encrypted nor sent. Both sides must give the same. */
  aad?: Data | undefined;
}

/** A context of an export-only suite has none. */
export interface Traffic {
  readonly cipher: KeyedCipher;
  readonly baseNonce: Uint8Array;
}

const AAD_ONLY = ['aad'] as const;

const readAad = (options: unknown): Uint8Array =>
  options === undefined ? EMPTY : readOptionalData(readOptions(options, AAD_ONLY).aad, 'aad');

export function readPlaintextBuffer(value: unknown): Uint8Array {
  const buffer = readBuffer(value);
  checkLength(buffer.length, 'buffer', 0);
  return buffer;
}

export function unlessExportOnly<T>(cipher: T | undefined): T {
  if (!cipher) throw unsupported('an export-only suite cannot seal or open');
  return cipher;
}

/** ComputeNonce(seq). Bit operators work on 32 bits, so the high bytes are reached by division. */
function computeNonce(baseNonce: Uint8Array, sequence: number): Uint8Array {
  if (sequence > Number.MAX_SAFE_INTEGER) throw new HpkeError('MESSAGE_LIMIT', 'the context has no nonce left');
  if (sequence === 0) return baseNonce;
  const nonce = copy(baseNonce);
  for (let i = NONCE_LENGTH - 1, rest = sequence; rest > 0; i--, rest = Math.floor(rest / 256)) {
    nonce[i] = (nonce[i] as number) ^ (rest % 256);
  }
  return nonce;
}

/** Seals a series of messages, each under a nonce of its own. They are opened in the same order. */
export class Sealer {
  readonly #traffic: Traffic | undefined;
  #sequence: number;
  #failed = false;

  /** @internal */
  constructor(traffic: Traffic | undefined, sequence = 0) {
    this.#traffic = traffic;
    this.#sequence = sequence;
  }

  /** The sequence number of the next message. */
  get sequence(): number {
    return this.#sequence;
  }

  /** Returns the ciphertext, which is 16 bytes longer than the plaintext. */
  seal(plaintext: Data, options?: AadOptions): OwnedBytes {
    const message = readData(plaintext, 'plaintext');
    const aad = readAad(options);
    return this.#withNextNonce((cipher, nonce) => cipher.seal(nonce, aad, message));
  }

  /** As `seal`. The inputs are read and the sequence number is taken at the call, so calls may overlap. */
  async sealAsync(plaintext: Data, options?: AadOptions): Promise<OwnedBytes> {
    const message = readData(plaintext, 'plaintext');
    const aad = readAad(options);
    return this.#withNextNonce(
      (cipher, nonce) =>
        cipher.sealAsync?.(nonce, aad, message).catch((cause) => this.#fail(cause)) ?? cipher.seal(nonce, aad, message),
    );
  }

  /** Overwrites `buffer` with its ciphertext, and returns the tag. */
  sealInPlace(buffer: Uint8Array, options?: AadOptions): OwnedBytes {
    const message = readPlaintextBuffer(buffer);
    const aad = readAad(options);
    return this.#withNextNonce((cipher, nonce) => cipher.sealInPlace(nonce, aad, message));
  }

  /** @internal As `seal`, in pieces that save a stream a copy of each chunk. Does nothing where they would not. */
  sealDetached(plaintext: Uint8Array): OwnedBytes[] | undefined {
    const seal = this.#traffic?.cipher.sealDetached;
    return seal && this.#withNextNonce((_, nonce) => seal(nonce, plaintext));
  }

  #withNextNonce<T>(seal: (cipher: KeyedCipher, nonce: Uint8Array) => T): T {
    const { cipher, baseNonce } = unlessExportOnly(this.#traffic);
    if (this.#failed) this.#fail();
    const nonce = computeNonce(baseNonce, this.#sequence);
    this.#sequence++;
    try {
      return seal(cipher, nonce);
    } catch (cause) {
      this.#fail(cause);
    }
  }

  /** A nonce is never given back, and the opener cannot get past the gap that it leaves. */
  #fail(cause?: unknown): never {
    this.#failed = true;
    throw new HpkeError('CONTEXT_FAILED', 'a failed seal closed the context', { cause });
  }
}

/** One that is too long is dropped before anything copies it, and then fails as one that is too short. */
export function readCiphertext(value: unknown): Uint8Array {
  const ciphertext = readBytes(value, 'ciphertext');
  return ciphertext.length > MAX_INPUT_LENGTH + TAG_LENGTH ? EMPTY : ciphertext;
}

/** Opens a series of messages in the order of their sealing. A bad one is `OPEN_FAILED` and leaves the counter. */
export class Opener {
  readonly #traffic: Traffic | undefined;
  #sequence: number;
  /** Resolves when the latest `openAsync` has settled. Absent while none is pending. */
  #lastTurn: Promise<void> | undefined;

  /** @internal */
  constructor(traffic: Traffic | undefined, sequence = 0) {
    this.#traffic = traffic;
    this.#sequence = sequence;
  }

  /** The sequence number of the next message. */
  get sequence(): number {
    return this.#sequence;
  }

  /** Returns the next message's plaintext. `CONTEXT_BUSY` while an `openAsync` is pending. */
  open(ciphertext: Bytes, options?: AadOptions): OwnedBytes {
    this.#checkIdle();
    const plaintext = this.openAt(this.#sequence, ciphertext, options);
    this.#sequence++;
    return plaintext;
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
      const sealed = holdAcross(previous, readCiphertext(ciphertext));
      const aad = holdAcross(previous, readAad(options));
      if (previous) await previous;
      const { cipher, baseNonce } = unlessExportOnly(this.#traffic);
      const nonce = computeNonce(baseNonce, this.#sequence);
      const plaintext = await (sealed.length >= TAG_LENGTH && (cipher.openAsync ?? cipher.open)(nonce, aad, sealed));
      if (!plaintext) throw openFailed();
      this.#sequence++;
      return plaintext;
    } finally {
      // A call whose arguments were refused has not waited yet, and must not let the next one jump the queue.
      if (previous) await previous;
      if (this.#lastTurn === turn) this.#lastTurn = undefined;
      endTurn();
    }
  }

  /** Overwrites `buffer` with its plaintext. After a failure the buffer is as it was. */
  openInPlace(buffer: Uint8Array, tag: Bytes, options?: AadOptions): void {
    this.#checkIdle();
    const body = readBuffer(buffer);
    const tagBytes = readBytes(tag, 'tag');
    const aad = readAad(options);
    const { cipher, baseNonce } = unlessExportOnly(this.#traffic);
    const nonce = computeNonce(baseNonce, this.#sequence);
    const fits = tagBytes.length === TAG_LENGTH && body.length <= MAX_INPUT_LENGTH;
    const plaintext = fits && cipher.openDetached(nonce, aad, body, tagBytes);
    if (!plaintext) throw openFailed();
    body.set(plaintext);
    plaintext.fill(0);
    this.#sequence++;
  }

  /** Opens the message with that sequence number and leaves the counter. Replays are the caller's to catch. */
  openAt(sequence: number, ciphertext: Bytes, options?: AadOptions): OwnedBytes {
    readInteger(sequence, 'sequence', 0, Number.POSITIVE_INFINITY);
    const sealed = readCiphertext(ciphertext);
    const aad = readAad(options);
    const { cipher, baseNonce } = unlessExportOnly(this.#traffic);
    const nonce = computeNonce(baseNonce, sequence);
    const plaintext = sealed.length >= TAG_LENGTH && cipher.open(nonce, aad, sealed);
    if (!plaintext) throw openFailed();
    return plaintext;
  }

  #checkIdle(): void {
    if (this.#lastTurn) throw new HpkeError('CONTEXT_BUSY', 'openAsync must be awaited first');
  }
}
