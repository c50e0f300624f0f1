// The calls that users make: contexts (RFC 9180 §5) and single-shot messages (§6).

import { readBuffer, readBytes, readData, readInteger, wrongType } from '../base/arguments.js';
import { type Bytes, concat, copy, type Data, type OwnedBytes } from '../base/bytes.js';
import { holdUntil } from '../base/hold.js';
import type { Aead } from './aead.js';
import { exportFrom, Recipient, Sender, trafficOf } from './context.js';
import {
  type AadOptions,
  Opener,
  readCiphertext,
  readPlaintextBuffer,
  Sealer,
  unlessExportOnly,
} from './counter-cipher.js';
import type { Kdf } from './kdf.js';
import type { Kem } from './kem.js';
import type { PrivateKey, PublicKey } from './kem-keys.js';
import { CONTEXT_OPTIONS, MESSAGE_OPTIONS, type RecipientOptions, type SenderOptions } from './options.js';
import { type Plan, Setup } from './setup.js';

/** A sealed message. Neither part is secret, and the recipient needs both. */
export class Sealed {
  /** The encapsulated key. */
  readonly enc: OwnedBytes;
  /** The encrypted message, with its tag at the end. */
  readonly ciphertext: OwnedBytes;

  /** @internal */
  constructor(enc: Uint8Array, ciphertext: OwnedBytes) {
    this.enc = copy(enc);
    this.ciphertext = ciphertext;
  }

  /** `enc` followed by the ciphertext, which `open` takes as well. */
  toBytes(): OwnedBytes {
    return concat(this.enc, this.ciphertext);
  }
}

/** A message to open: its two parts, or `enc` followed by the ciphertext. */
export type SealedInput = { readonly enc: Bytes; readonly ciphertext: Bytes } | Bytes;

function readSealed(sealed: SealedInput, encLength: number): { enc: unknown; ciphertext: Uint8Array } {
  const parts = sealed as { enc?: unknown; ciphertext?: unknown } | undefined;
  if (parts?.enc) return { enc: parts.enc, ciphertext: readCiphertext(parts.ciphertext) };
  const bytes = readBytes(sealed, 'sealed', 'bytes or { enc, ciphertext }');
  return { enc: bytes.subarray(0, encLength), ciphertext: readCiphertext(bytes.subarray(encLength)) };
}

/**
 * A KEM, a KDF and an AEAD: all that two peers must agree on. Immutable, and meant to be made once and shared.
 *
 * Each asynchronous call reads its inputs before it first waits. It differs from its synchronous twin only in that it
 * can use WebCrypto and external keys.
 */
export class Suite {
  /** The key encapsulation mechanism, which also makes and imports keys. */
  readonly kem: Kem;
  /** The key derivation function. */
  readonly kdf: Kdf;
  /** The authenticated cipher. */
  readonly aead: Aead;
  readonly #setup: Setup;

  constructor(kem: Kem, kdf: Kdf, aead: Aead) {
    this.#setup = new Setup(kem, kdf, aead);
    this.kem = kem;
    this.kdf = kdf;
    this.aead = aead;
    Object.freeze(this);
  }

  /** Encrypts one message, of at most 2,000,000,000 bytes, to a public key. */
  seal(to: PublicKey, plaintext: Data, options?: SenderOptions & AadOptions): Sealed {
    const plan = this.#planSeal(to, options);
    const message = readData(plaintext, 'plaintext');
    const exchange = this.#setup.now(plan);
    return new Sealed(exchange.enc, new Sealer(trafficOf(exchange)).seal(message, { aad: plan.options.aad }));
  }

  /** As `seal`, as a promise. */
  async sealAsync(to: PublicKey, plaintext: Data, options?: SenderOptions & AadOptions): Promise<Sealed> {
    const plan = this.#planSeal(to, options);
    const message = readData(plaintext, 'plaintext');
    return holdUntil(
      this.#setup.eagerly(plan),
      message,
      async (exchange, held) =>
        new Sealed(exchange.enc, await new Sealer(trafficOf(exchange)).sealAsync(held, { aad: plan.options.aad })),
    );
  }

  /** Decrypts one message. Whatever is wrong with it, or differs from the sender's options, is `OPEN_FAILED`. */
  open(key: PrivateKey, sealed: SealedInput, options?: RecipientOptions & AadOptions): OwnedBytes {
    const { enc, ciphertext } = readSealed(sealed, this.kem.encLength);
    const plan = this.#planOpen(key, enc, options);
    return new Opener(trafficOf(this.#setup.now(plan))).open(ciphertext, { aad: plan.options.aad });
  }

  /** As `open`, as a promise. */
  async openAsync(key: PrivateKey, sealed: SealedInput, options?: RecipientOptions & AadOptions): Promise<OwnedBytes> {
    const { enc, ciphertext } = readSealed(sealed, this.kem.encLength);
    const plan = this.#planOpen(key, enc, options);
    return holdUntil(this.#setup.eagerly(plan), ciphertext, (exchange, held) =>
      new Opener(trafficOf(exchange)).openAsync(held, { aad: plan.options.aad }),
    );
  }

  /** As `seal`, but overwrites `buffer` with its ciphertext and returns the tag apart. */
  sealInPlace(
    to: PublicKey,
    buffer: Uint8Array,
    options?: SenderOptions & AadOptions,
  ): { enc: OwnedBytes; tag: OwnedBytes } {
    const plan = this.#planSeal(to, options);
    const message = readPlaintextBuffer(buffer);
    const exchange = this.#setup.now(plan);
    const tag = new Sealer(trafficOf(exchange)).sealInPlace(message, { aad: plan.options.aad });
    return { enc: copy(exchange.enc), tag };
  }

  /** As `open`, but overwrites `buffer` with its plaintext. After a failure the buffer is as it was. */
  openInPlace(
    key: PrivateKey,
    buffer: Uint8Array,
    detached: { readonly enc: Bytes; readonly tag: Bytes },
    options?: RecipientOptions & AadOptions,
  ): void {
    const body = readBuffer(buffer);
    const tag = readBytes(detached?.tag, 'tag');
    const plan = this.#planOpen(key, detached.enc, options);
    new Opener(trafficOf(this.#setup.now(plan))).openInPlace(body, tag, { aad: plan.options.aad });
  }

  /** Starts a series of messages to a public key. The recipient needs the context's `enc`. */
  setupSender(to: PublicKey, options?: SenderOptions): Sender {
    return new Sender(this.#setup.now(this.#setup.sender(to, options, CONTEXT_OPTIONS)));
  }

  /** As `setupSender`, as a promise. */
  async setupSenderAsync(to: PublicKey, options?: SenderOptions): Promise<Sender> {
    return new Sender(await this.#setup.eagerly(this.#setup.sender(to, options, CONTEXT_OPTIONS)));
  }

  /** Starts to receive a series of messages. A malformed `enc` is `OPEN_FAILED`; a wrong one fails at the first open. */
  setupRecipient(key: PrivateKey, enc: Bytes, options?: RecipientOptions): Recipient {
    return new Recipient(this.#setup.now(this.#setup.recipient(key, enc, options, CONTEXT_OPTIONS)));
  }

  /** As `setupRecipient`, as a promise. */
  async setupRecipientAsync(key: PrivateKey, enc: Bytes, options?: RecipientOptions): Promise<Recipient> {
    return new Recipient(await this.#setup.eagerly(this.#setup.recipient(key, enc, options, CONTEXT_OPTIONS)));
  }

  /** Makes a secret that the holder of the private key derives from `enc` with `receiveExport`. */
  sendExport(
    to: PublicKey,
    context: Data,
    length: number,
    options?: SenderOptions,
  ): { enc: OwnedBytes; secret: OwnedBytes } {
    const exporterContext = this.#readExport(context, length);
    const exchange = this.#setup.now(this.#setup.sender(to, options, CONTEXT_OPTIONS));
    return { enc: copy(exchange.enc), secret: exportFrom(exchange, exporterContext, length) };
  }

  /** Derives the secret of `sendExport`. A wrong `enc` or option gives another secret, not an error. */
  receiveExport(key: PrivateKey, enc: Bytes, context: Data, length: number, options?: RecipientOptions): OwnedBytes {
    const exporterContext = this.#readExport(context, length);
    const exchange = this.#setup.now(this.#setup.recipient(key, enc, options, CONTEXT_OPTIONS));
    return exportFrom(exchange, exporterContext, length);
  }

  #planSeal(to: PublicKey, options: unknown): Plan {
    unlessExportOnly(this.#setup.startTraffic);
    return this.#setup.sender(to, options, MESSAGE_OPTIONS);
  }

  #planOpen(key: PrivateKey, enc: unknown, options: unknown): Plan {
    unlessExportOnly(this.#setup.startTraffic);
    return this.#setup.recipient(key, enc, options, MESSAGE_OPTIONS);
  }

  #readExport(context: unknown, length: unknown): Uint8Array {
    readInteger(length, 'length', 0, this.#setup.kdf.maxOutputLength);
    return readData(context, 'context');
  }
}

export function readSuite(suite: unknown): Suite {
  if (!(suite instanceof Suite)) throw wrongType('suite', 'a Suite', suite);
  return suite;
}
