// The two ends of an exchange: a cipher under a counter, with secret export (RFC 9180 §5.3) and replies.

import { randomBytes } from '#primitives';
import { readBytes, readData, readInteger } from '../base/arguments.js';
import { type Bytes, copy, type Data, type OwnedBytes } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import type { StartTraffic } from './aead.js';
import { Opener, Sealer, type Traffic, unlessExportOnly } from './counter-cipher.js';
import type { OneStageKdf, TwoStageKdf } from './kdf.js';
import type { Secrets } from './key-schedule.js';

/** What both ends know once the key schedule has run. */
export interface Exchange {
  readonly kdf: TwoStageKdf | OneStageKdf;
  readonly startTraffic: StartTraffic | undefined;
  readonly enc: Uint8Array;
  readonly secrets: Secrets;
}

export const trafficOf = ({ startTraffic, secrets }: Exchange): Traffic | undefined =>
  startTraffic?.(secrets.trafficKey());

const replyTrafficOf = ({ startTraffic, secrets, enc }: Exchange, nonce: Uint8Array): Traffic =>
  unlessExportOnly(startTraffic)(secrets.replyKey(enc, nonce));

export const exportFrom = ({ kdf, secrets }: Exchange, context: unknown, length: unknown): OwnedBytes =>
  copy(secrets.export(readData(context, 'context'), readInteger(length, 'length', 0, kdf.maxOutputLength)));

/** The sending end of an exchange. It has no way to open its own messages. */
export class Sender extends Sealer {
  /** The encapsulated key, which the recipient needs. It is public. */
  readonly enc: OwnedBytes;
  readonly #exchange: Exchange;

  /** @internal */
  constructor(exchange: Exchange) {
    super(trafficOf(exchange));
    this.enc = copy(exchange.enc);
    this.#exchange = exchange;
  }

  /** A secret that the recipient can derive too. At most 255 × `kdf.hashLength` bytes; 65,535 with a one-stage KDF. */
  export(context: Data, length: number): OwnedBytes {
    return exportFrom(this.#exchange, context, length);
  }

  /** Opens the replies of the `replySealer` whose `nonce` this is. */
  replyOpener(nonce: Bytes): Opener {
    const bytes = readBytes(nonce, 'nonce');
    if (bytes.length !== this.#exchange.kdf.Nh) throw openFailed();
    return new Opener(replyTrafficOf(this.#exchange, bytes));
  }
}

/** Seals replies from the recipient to the sender. */
export class ReplySealer extends Sealer {
  /** Public and random. It travels with the first reply, for the sender's `replyOpener`. */
  readonly nonce: OwnedBytes;

  /** @internal */
  constructor(exchange: Exchange) {
    const nonce = randomBytes(exchange.kdf.Nh);
    super(replyTrafficOf(exchange, nonce));
    this.nonce = nonce;
  }
}

/** The receiving end of an exchange. Nothing is authenticated until a message has opened. */
export class Recipient extends Opener {
  readonly #exchange: Exchange;

  /** @internal */
  constructor(exchange: Exchange) {
    super(trafficOf(exchange));
    this.#exchange = exchange;
  }

  /** A secret that the sender can derive too. At most 255 × `kdf.hashLength` bytes; 65,535 with a one-stage KDF. */
  export(context: Data, length: number): OwnedBytes {
    return exportFrom(this.#exchange, context, length);
  }

  /** Starts a series of replies under a fresh key, so that answering a replayed request reuses no nonce. */
  replySealer(): ReplySealer {
    return new ReplySealer(this.#exchange);
  }
}
