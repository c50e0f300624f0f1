/**
 * HPKE for data of any size, as Web Streams: sealed in chunks, in constant memory, and safe against truncation.
 * @module
 */

import { readBytes, refuseSurplus } from '../base/arguments.js';
import type { Bytes, OwnedBytes } from '../base/bytes.js';
import { invalidArgument } from '../base/errors.js';
import type { PrivateKey, PublicKey } from '../hpke/kem-keys.js';
import type { RecipientOptions, SenderOptions } from '../hpke/options.js';
import type { Suite } from '../hpke/suite.js';
import { type Coder, chunkOpener, chunkSealer } from './coders.js';

const streamOf = (coder: Coder): TransformStream<Bytes, OwnedBytes> =>
  new TransformStream({
    transform(input, output) {
      const piece = readBytes(input, "a stream's input");
      const { length } = piece;
      const written = coder.write(piece, (bytes) => output.enqueue(bytes));
      // A piece is not copied, so what `resize` took from it during a wait would be left out in silence.
      return written.finally(() => {
        if (piece.length < length) throw invalidArgument("a stream's input shrank before its write had settled");
      });
    },
    flush: (output) => coder.end((bytes) => output.enqueue(bytes)),
  });

/**
 * Encrypts a stream of bytes to a public key. The input may be cut anywhere.
 *
 * The options are those of `suite.setupSender`: there is no `aad`, so bind context with `info`. Wrong arguments throw
 * at once. A stream that is aborted gets no final chunk, so what it has written will not open.
 */
export function sealStream(suite: Suite, to: PublicKey, options?: SenderOptions): TransformStream<Bytes, OwnedBytes> {
  refuseSurplus(arguments, 3, 'sealStream(suite, to, { info, psk, senderKey })');
  return streamOf(chunkSealer(suite, to, options));
}

/**
 * Decrypts what `sealStream` wrote, given the same suite and matching options. The input may be cut anywhere.
 *
 * Only authenticated bytes come out, but they are known to be the whole message only when the stream closes: one that
 * was cut short, extended or changed in any way ends with `OPEN_FAILED`. Wrong arguments throw at once.
 */
export function openStream(
  suite: Suite,
  key: PrivateKey,
  options?: RecipientOptions,
): TransformStream<Bytes, OwnedBytes> {
  refuseSurplus(arguments, 3, 'openStream(suite, key, { info, psk, senderKey })');
  return streamOf(chunkOpener(suite, key, options));
}
