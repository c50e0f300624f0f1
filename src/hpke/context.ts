// The encryption context: RFC 9180 §5.2 and §5.3. Arguments have been checked before they get here.

import { MAX_INPUT_LENGTH } from '../base/arguments.js';
import { copy, type OwnedBytes } from '../base/bytes.js';
import { HpkeError, openFailed, unsupported } from '../base/errors.js';
import type { Operation, Steps } from '../base/steps.js';
import { type KeyedCipher, NONCE_LENGTH, TAG_LENGTH } from '../primitives/types.js';

/** One call of the AEAD's Seal or Open, in whichever form the caller wants its input and output. */
export type AeadCall<T> = (cipher: KeyedCipher, nonce: Uint8Array) => Operation<T>;

type Exporter = (exporterContext: Uint8Array, L: number) => Uint8Array;

const REFUSED: Operation<undefined> = { now: () => undefined };

export const exportOnly = (): HpkeError => unsupported('an export-only suite cannot seal or open');

const contextFailed = (cause?: unknown): HpkeError =>
  new HpkeError('CONTEXT_FAILED', 'a failed seal closed the context', { cause });

export class Context {
  /** The AEAD with the context's key. An export-only suite has none. */
  readonly #cipher: KeyedCipher | undefined;
  readonly #baseNonce: Uint8Array;
  /** The KDF with the exporter secret. Replies and the bare cipher have none. */
  readonly #exporter: Exporter | undefined;
  #seq: number;
  #failed = false;

  constructor(cipher: KeyedCipher | undefined, baseNonce: Uint8Array, seq: number, exporter?: Exporter) {
    this.#cipher = cipher;
    this.#baseNonce = baseNonce;
    this.#seq = seq;
    this.#exporter = exporter;
  }

  get seq(): number {
    return this.#seq;
  }

  /**
   * §5.2, ContextS.Seal: every seal comes through here. The RFC counts after sealing. This counts first, so that calls
   * which overlap never share a nonce.
   */
  *sealWith<T>(seal: AeadCall<T>): Steps<T> {
    if (!this.#cipher) throw exportOnly();
    if (this.#failed) throw contextFailed();
    const nonce = this.#computeNonce(this.#seq);
    this.#seq++;
    try {
      return (yield seal(this.#cipher, nonce)) as T;
    } catch (cause) {
      // The nonce is never given back, and the recipient cannot get past the gap that it leaves.
      this.#failed = true;
      throw contextFailed(cause);
    }
  }

  /** §5.2, ContextR.Open: every open comes through here. A failure leaves the counter, and so does a given `seq`. */
  *openWith<T>(open: AeadCall<T | undefined>, seq?: number): Steps<T> {
    if (!this.#cipher) throw exportOnly();
    const pt = (yield open(this.#cipher, this.#computeNonce(seq ?? this.#seq))) as T | undefined;
    if (!pt) throw openFailed();
    if (seq === undefined) this.#seq++;
    return pt;
  }

  /** §5.2, ComputeNonce: the base nonce XOR the big-endian `seq`. The limit is that of IncrementSeq, made lower. */
  #computeNonce(seq: number): Uint8Array {
    if (seq > Number.MAX_SAFE_INTEGER) throw new HpkeError('MESSAGE_LIMIT', 'the context has no nonce left');
    if (seq === 0) return this.#baseNonce;
    const nonce = copy(this.#baseNonce);
    // Bit operators work on 32 bits, so the high bytes are reached by division.
    for (let i = NONCE_LENGTH - 1, rest = seq; rest > 0; i--, rest = Math.floor(rest / 256)) {
      nonce[i] = (nonce[i] as number) ^ (rest % 256);
    }
    return nonce;
  }

  /** §5.3, Context.Export. */
  export(exporterContext: Uint8Array, L: number): OwnedBytes {
    if (!this.#exporter) throw unsupported('the context has no exporter secret');
    return copy(this.#exporter(exporterContext, L));
  }

  seal(aad: Uint8Array, pt: Uint8Array): Steps<OwnedBytes> {
    return this.sealWith((cipher, nonce) => cipher.seal(nonce, aad, pt));
  }

  /** Gives the tag. */
  sealInPlace(aad: Uint8Array, buffer: Uint8Array): Steps<OwnedBytes> {
    return this.sealWith((cipher, nonce) => ({ now: () => cipher.sealInPlace(nonce, aad, buffer) }));
  }

  open(aad: Uint8Array, ct: Uint8Array, seq?: number): Steps<OwnedBytes> {
    return this.openWith((cipher, nonce) => (ct.length >= TAG_LENGTH ? cipher.open(nonce, aad, ct) : REFUSED), seq);
  }

  /** The plaintext goes to a temporary copy first, so that a forgery leaves `buffer` as it was. */
  *openInPlace(aad: Uint8Array, buffer: Uint8Array, tag: Uint8Array): Steps<void> {
    // GCM would verify a tag that is cut short.
    const fits = tag.length === TAG_LENGTH && buffer.length <= MAX_INPUT_LENGTH;
    const pt = yield* this.openWith((cipher, nonce) =>
      fits ? { now: () => cipher.openDetached(nonce, aad, buffer, tag) } : REFUSED,
    );
    buffer.set(pt);
    pt.fill(0);
  }
}
