// Sealing and opening chunk by chunk, whatever brings the bytes: Web Streams, or the executable's files.

import { checkLength, readOptions } from '../base/arguments.js';
import { concat, copy, EMPTY, type OwnedBytes, utf8 } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import { requireCipher } from '../hpke/aead.js';
import type { Recipient, Sender } from '../hpke/index.js';
import { functionsOf } from '../hpke/kdf.js';
import type { Kem } from '../hpke/kem.js';
import { type PrivateKey, type PublicKey, privateMaterialOf, publicMaterialOf } from '../hpke/kem-keys.js';
import {
  MESSAGE_OPTIONS,
  type Psk,
  type RecipientOptions,
  readSetupOptions,
  type SenderOptions,
} from '../hpke/options.js';
import { readSuite, type Suite } from '../hpke/suite.js';
import { Cutter } from './cutter.js';
import { CHUNK_LENGTH, Deframer, encodeLength } from './framing.js';

/** Keeps a chunk from passing for a whole message, and a whole message for a chunk. */
const INFO_PREFIX = /* @__PURE__ */ utf8('hpkit stream v1\0');

const FINAL = { aad: /* @__PURE__ */ utf8('final') };

/** Receives the output, piece by piece, and owns it. */
export type Emit = (bytes: OwnedBytes) => void;

/** Calls must not overlap, and none follows a failure. Once `write` has settled, its input may be reused. */
export interface Coder {
  write(input: Uint8Array, emit: Emit): Promise<void>;
  end(emit: Emit): Promise<void>;
}

/** Checks and copies the options now, although the context is set up only when bytes arrive. */
function contextOptions<Key>(
  suite: Suite,
  given: { senderKey?: Key } | undefined,
  checkSenderKey: (key: unknown, kem: Kem, name: string) => unknown,
): { info: Uint8Array; psk?: Psk; senderKey?: Key } {
  requireCipher(suite.aead);
  if ('aad' in readOptions(given, MESSAGE_OPTIONS)) throw invalidArgument('a stream takes no aad: use info');
  const kdf = functionsOf(suite.kdf);
  const { info, psk, pskId, senderKey } = readSetupOptions({ kem: suite.kem, kdf }, given, (...args) => {
    checkSenderKey(...args);
    return args[0] as Key;
  });
  checkLength(info.length, 'info', 0, kdf.maxInputLength - INFO_PREFIX.length);
  return {
    info: concat(INFO_PREFIX, info),
    ...(psk.length > 0 && { psk: { id: copy(pskId), key: copy(psk) } }),
    ...(senderKey && { senderKey }),
  };
}

/** Seals in two pieces where that saves the back end a copy. */
const sealChunk = (sender: Sender, chunk: Uint8Array) =>
  sender.sealWith<OwnedBytes | OwnedBytes[]>((cipher, nonce) => {
    const { sealDetached } = cipher;
    return sealDetached ? { now: () => sealDetached(nonce, chunk) } : cipher.seal(nonce, EMPTY, chunk);
  });

/** The first piece that it emits is `enc`. */
export function chunkSealer(suite: Suite, to: PublicKey, given?: SenderOptions): Coder {
  publicMaterialOf(to, readSuite(suite).kem, 'the recipient key');
  const options = contextOptions(suite, given, privateMaterialOf);
  const cutter = new Cutter();
  let sender: Sender | undefined;

  async function start(emit: Emit): Promise<Sender> {
    const context = await suite.setupSenderAsync(to, options);
    emit(context.enc);
    return context;
  }

  return {
    async write(input, emit) {
      sender ??= await start(emit);
      cutter.feed(input);
      for (let chunk = cutter.take(CHUNK_LENGTH); chunk; chunk = cutter.take(CHUNK_LENGTH)) {
        const sealed = [await sealChunk(sender, chunk)].flat();
        emit(encodeLength(chunk.length + suite.aead.tagLength));
        for (const piece of sealed) emit(piece);
      }
    },
    async end(emit) {
      sender ??= await start(emit);
      const sealed = await sender.sealAsync(cutter.takeRest(), FINAL);
      emit(encodeLength(0));
      emit(sealed);
    },
  };
}

/** Emits a chunk's plaintext only after its tag has been checked. */
export function chunkOpener(suite: Suite, key: PrivateKey, given?: RecipientOptions): Coder {
  privateMaterialOf(key, readSuite(suite).kem, 'the recipient key');
  const options = contextOptions(suite, given, publicMaterialOf);
  const deframer = new Deframer(suite.kem.encLength);
  let recipient: Recipient | undefined;

  return {
    async write(input, emit) {
      for (const part of deframer.push(input)) {
        if (recipient) emit(await recipient.openAsync(part));
        else recipient = await suite.setupRecipientAsync(key, part, options);
      }
    },
    async end(emit) {
      const sealed = deframer.end();
      // There is no final chunk without an `enc` before it.
      const plaintext = await (recipient as Recipient).openAsync(sealed, FINAL);
      if (plaintext.length > 0) emit(plaintext);
    },
  };
}
