// The calls that users make: contexts (RFC 9180 §5) and single-shot messages (§6).

import { readBuffer, readBytes, readData, refuseSurplus, wrongType } from '../base/arguments.js';
import { type Bytes, concat, type Data, type OwnedBytes } from '../base/bytes.js';
import { holdInputs } from '../base/hold.js';
import { runEagerly, runNow, type Steps } from '../base/steps.js';
import type { Aead } from './aead.js';
import type { Kdf } from './kdf.js';
import { type Kem, type PrivateKey, type PublicKey, privateMaterialOf, publicMaterialOf } from './kem-keys.js';
import { type Ciphersuite, ciphersuite, setupR, setupS } from './key-schedule.js';
import {
  type AadOptions,
  type RecipientInputs,
  type RecipientOptions,
  readCiphertext,
  readExport,
  readPlaintextBuffer,
  readSetupOptions,
  type SenderInputs,
  type SenderOptions,
} from './options.js';
import { Recipient, Sender } from './sender-recipient.js';

/** A sealed message. Neither part is secret, and the recipient needs both. */
export class Sealed {
  /** The encapsulated key. */
  readonly enc: OwnedBytes;
  /** The encrypted message, with its tag at the end. */
  readonly ciphertext: OwnedBytes;

  /** @internal */
  constructor(enc: OwnedBytes, ciphertext: OwnedBytes) {
    this.enc = enc;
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

/** §6.1, Seal: a setup and one message. */
function* seal(suite: Ciphersuite, to: PublicKey, inputs: SenderInputs): Steps<Sealed> {
  const { enc, context } = yield* setupS(suite, to, inputs);
  return new Sealed(enc, yield* context.seal(inputs.aad, inputs.message));
}

/** §6.1, Open. */
function* open(suite: Ciphersuite, enc: unknown, key: PrivateKey, inputs: RecipientInputs): Steps<OwnedBytes> {
  const { context } = yield* setupR(suite, enc, key, inputs);
  return yield* context.open(inputs.aad, inputs.message);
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
  readonly #suite: Ciphersuite;

  constructor(kem: Kem, kdf: Kdf, aead: Aead) {
    refuseSurplus(arguments, 3, 'new Suite(kem, kdf, aead)');
    this.#suite = ciphersuite(kem, kdf, aead);
    this.kem = kem;
    this.kdf = kdf;
    this.aead = aead;
    Object.freeze(this);
  }

  /** Encrypts one message, of at most 2,000,000,000 bytes, to a public key. */
  seal(to: PublicKey, plaintext: Data, options?: SenderOptions & AadOptions): Sealed {
    refuseSurplus(arguments, 3, 'seal(to, plaintext, { info, aad, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, privateMaterialOf, readData(plaintext, 'plaintext'));
    return runNow(seal(this.#suite, to, inputs));
  }

  /** As `seal`, as a promise. */
  async sealAsync(to: PublicKey, plaintext: Data, options?: SenderOptions & AadOptions): Promise<Sealed> {
    refuseSurplus(arguments, 3, 'sealAsync(to, plaintext, { info, aad, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, privateMaterialOf, readData(plaintext, 'plaintext'));
    return holdInputs(inputs, runEagerly(seal(this.#suite, to, inputs)));
  }

  /** Decrypts one message. Whatever is wrong with it, or differs from the sender's options, is `OPEN_FAILED`. */
  open(key: PrivateKey, sealed: SealedInput, options?: RecipientOptions & AadOptions): OwnedBytes {
    refuseSurplus(arguments, 3, 'open(key, sealed, { info, aad, psk, senderKey })');
    const { enc, ciphertext } = readSealed(sealed, this.kem.encLength);
    return runNow(open(this.#suite, enc, key, readSetupOptions(this.#suite, options, publicMaterialOf, ciphertext)));
  }

  /** As `open`, as a promise. */
  async openAsync(key: PrivateKey, sealed: SealedInput, options?: RecipientOptions & AadOptions): Promise<OwnedBytes> {
    refuseSurplus(arguments, 3, 'openAsync(key, sealed, { info, aad, psk, senderKey })');
    const { enc, ciphertext } = readSealed(sealed, this.kem.encLength);
    const inputs = readSetupOptions(this.#suite, options, publicMaterialOf, ciphertext);
    return holdInputs(inputs, runEagerly(open(this.#suite, enc, key, inputs)));
  }

  /** As `seal`, but overwrites `buffer` with its ciphertext and returns the tag apart. */
  sealInPlace(
    to: PublicKey,
    buffer: Uint8Array,
    options?: SenderOptions & AadOptions,
  ): { enc: OwnedBytes; tag: OwnedBytes } {
    refuseSurplus(arguments, 3, 'sealInPlace(to, buffer, { info, aad, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, privateMaterialOf, readPlaintextBuffer(buffer));
    const { enc, context } = runNow(setupS(this.#suite, to, inputs));
    return { enc, tag: runNow(context.sealInPlace(inputs.aad, inputs.message)) };
  }

  /** As `open`, but overwrites `buffer` with its plaintext. After a failure the buffer is as it was. */
  openInPlace(
    key: PrivateKey,
    buffer: Uint8Array,
    detached: { readonly enc: Bytes; readonly tag: Bytes },
    options?: RecipientOptions & AadOptions,
  ): void {
    refuseSurplus(arguments, 4, 'openInPlace(key, buffer, { enc, tag }, { info, aad, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, publicMaterialOf, readBuffer(buffer));
    const tag = readBytes(detached?.tag, 'tag');
    const { context } = runNow(setupR(this.#suite, detached.enc, key, inputs));
    runNow(context.openInPlace(inputs.aad, inputs.message, tag));
  }

  /** Starts a series of messages to a public key. The recipient needs the context's `enc`. */
  setupSender(to: PublicKey, options?: SenderOptions): Sender {
    refuseSurplus(arguments, 2, 'setupSender(to, { info, psk, senderKey })');
    return new Sender(runNow(setupS(this.#suite, to, readSetupOptions(this.#suite, options, privateMaterialOf))));
  }

  /** As `setupSender`, as a promise. */
  async setupSenderAsync(to: PublicKey, options?: SenderOptions): Promise<Sender> {
    refuseSurplus(arguments, 2, 'setupSenderAsync(to, { info, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, privateMaterialOf);
    return new Sender(await holdInputs(inputs, runEagerly(setupS(this.#suite, to, inputs))));
  }

  /** Starts to receive a series of messages. A malformed `enc` is `OPEN_FAILED`; a wrong one fails at the first open. */
  setupRecipient(key: PrivateKey, enc: Bytes, options?: RecipientOptions): Recipient {
    refuseSurplus(arguments, 3, 'setupRecipient(key, enc, { info, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, publicMaterialOf);
    return new Recipient(runNow(setupR(this.#suite, enc, key, inputs)));
  }

  /** As `setupRecipient`, as a promise. */
  async setupRecipientAsync(key: PrivateKey, enc: Bytes, options?: RecipientOptions): Promise<Recipient> {
    refuseSurplus(arguments, 3, 'setupRecipientAsync(key, enc, { info, psk, senderKey })');
    const inputs = readSetupOptions(this.#suite, options, publicMaterialOf);
    return new Recipient(await holdInputs(inputs, runEagerly(setupR(this.#suite, enc, key, inputs))));
  }

  /** Makes a secret that the holder of the private key derives from `enc` with `receiveExport`. */
  sendExport(
    to: PublicKey,
    context: Data,
    length: number,
    options?: SenderOptions,
  ): { enc: OwnedBytes; secret: OwnedBytes } {
    refuseSurplus(arguments, 4, 'sendExport(to, context, length, { info, psk, senderKey })');
    const exporterContext = readExport(context, length, this.#suite.kdf);
    const setup = runNow(setupS(this.#suite, to, readSetupOptions(this.#suite, options, privateMaterialOf)));
    return { enc: setup.enc, secret: setup.context.export(exporterContext, length) };
  }

  /** Derives the secret of `sendExport`. A wrong `enc` or option gives another secret, not an error. */
  receiveExport(key: PrivateKey, enc: Bytes, context: Data, length: number, options?: RecipientOptions): OwnedBytes {
    refuseSurplus(arguments, 5, 'receiveExport(key, enc, context, length, { info, psk, senderKey })');
    const exporterContext = readExport(context, length, this.#suite.kdf);
    const setup = runNow(setupR(this.#suite, enc, key, readSetupOptions(this.#suite, options, publicMaterialOf)));
    return setup.context.export(exporterContext, length);
  }
}

export function readSuite(suite: unknown): Suite {
  if (!(suite instanceof Suite)) throw wrongType('suite', 'a Suite', suite);
  return suite;
}
