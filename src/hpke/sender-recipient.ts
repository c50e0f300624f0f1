// What a setup gives its caller: one direction of the context, with secret export (RFC 9180 §5.3) and replies.

import { randomBytes } from '#primitives';
import { readBytes, refuseSurplus } from '../base/arguments.js';
import { type Bytes, copy, type Data, type OwnedBytes } from '../base/bytes.js';
import { openFailed } from '../base/errors.js';
import { replyContext, type Setup } from './key-schedule.js';
import { readExport } from './options.js';
import { Opener, Sealer } from './sealer-opener.js';

/** The sending end of an exchange. It has no way to open its own messages. */
export class Sender extends Sealer {
  /** The encapsulated key, which the recipient needs. It is public. */
  readonly enc: OwnedBytes;
  readonly #setup: Setup;

  /** @internal */
  constructor(setup: Setup) {
    super(setup.context);
    this.enc = copy(setup.enc);
    this.#setup = setup;
  }

  /** A secret that the recipient can derive too. At most 255 × `kdf.hashLength` bytes; 65,535 with a one-stage KDF. */
  export(context: Data, length: number): OwnedBytes {
    refuseSurplus(arguments, 2, 'export(context, length)');
    return this.#setup.context.export(readExport(context, length, this.#setup.suite.kdf), length);
  }

  /** Opens the replies of the `replySealer` whose `nonce` this is. */
  replyOpener(nonce: Bytes): Opener {
    refuseSurplus(arguments, 1, 'replyOpener(nonce)');
    const bytes = readBytes(nonce, 'nonce');
    if (bytes.length !== this.#setup.suite.kdf.Nh) throw openFailed();
    return new Opener(replyContext(this.#setup, bytes));
  }
}

/** Seals replies from the recipient to the sender. */
export class ReplySealer extends Sealer {
  /** Public and random. It travels with the first reply, for the sender's `replyOpener`. */
  readonly nonce: OwnedBytes;

  /** @internal */
  constructor(setup: Setup) {
    const nonce = randomBytes(setup.suite.kdf.Nh);
    super(replyContext(setup, nonce));
    this.nonce = nonce;
  }
}

/** The receiving end of an exchange. Nothing is authenticated until a message has opened. */
export class Recipient extends Opener {
  readonly #setup: Setup;

  /** @internal */
  constructor(setup: Setup) {
    super(setup.context);
    this.#setup = setup;
  }

  /** A secret that the sender can derive too. At most 255 × `kdf.hashLength` bytes; 65,535 with a one-stage KDF. */
  export(context: Data, length: number): OwnedBytes {
    refuseSurplus(arguments, 2, 'export(context, length)');
    return this.#setup.context.export(readExport(context, length, this.#setup.suite.kdf), length);
  }

  /** Starts a series of replies under a fresh key, so that answering a replayed request reuses no nonce. */
  replySealer(): ReplySealer {
    refuseSurplus(arguments, 0, 'replySealer()');
    return new ReplySealer(this.#setup);
  }
}
