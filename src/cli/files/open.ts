import { codeOf, HintedError } from '../../base/node/errors.js';
import type { Kem } from '../../hpke/kem.js';
import { shortKemName } from '../../hpke/registry.js';
import { Suite } from '../../hpke/suite.js';
import { chunkOpener } from '../../stream/coders.js';
import { diagnose, RecordingOpener } from './diagnosis.js';
import { apparentEncoding, decodeBlocks, decodeWhole, type Encoding, textOnlySink } from './encodings.js';
import { type MessageFlags, readSharedOptions, senderOption } from './flags.js';
import { type Blocks, nameOfInput, openInput, readSmallInput } from './input.js';
import { loadPrivateKey, loadPublicKey } from './key-files.js';
import { binaryOnTerminal, defaultsToTerminal, openOutput, publishAll } from './output.js';
import { checkPaths } from './paths.js';
import { withProgress } from './progress.js';
import { pump } from './pump.js';
import { wholeCoder } from './whole.js';

export interface OpenFlags extends MessageFlags {
  key: string;
  enc?: string;
}

function readEnc(path: string, encoding: Encoding, kem: Kem): Uint8Array {
  const name = nameOfInput(path);
  const enc = decodeWhole(readSmallInput(path, 'an enc'), encoding, name, '--encoding');
  if (enc.length === kem.encLength) return enc;
  const apparent = encoding === 'binary' ? apparentEncoding(enc) : 'binary';
  throw new HintedError(`${name} has ${enc.length} bytes, and the enc of ${shortKemName(kem)} has ${kem.encLength}`, {
    hint:
      apparent === 'binary'
        ? 'the sender may have used another KEM, or a compressed point'
        : `it looks like ${apparent} text: use --encoding ${apparent}, for the ciphertext too`,
  });
}

export async function open(path: string, flags: OpenFlags): Promise<void> {
  checkPaths(
    {
      '--key': flags.key,
      '--from': flags.from,
      '--psk': flags.psk,
      '--password-file': flags.passwordFile,
      '--enc': flags.enc,
      'the input': path,
    },
    { 'the output': flags.output ?? '-' },
  );
  const { encoding, stream = false, keyForm: form, passwordFile } = flags;
  const { kem, kdf, aead, options: agreed } = readSharedOptions(flags);
  const key = await loadPrivateKey(flags.key, { kem, passwordFile });
  const sender = await senderOption(flags.from, key.kem, (from) =>
    loadPublicKey('--from', from, { kem: key.kem, form, passwordFile }),
  );
  const options = { ...agreed, ...sender };
  const suite = new Suite(key.kem, kdf, aead);
  const enc = flags.enc === undefined ? undefined : readEnc(flags.enc, encoding, key.kem);

  const input = await openInput(path);
  const opener = new RecordingOpener(
    stream
      ? chunkOpener(suite, key, options)
      : wholeCoder({
          input,
          encoding,
          encLength: key.kem.encLength,
          finish: (message, emit) => emit(suite.open(key, message, options)),
        }),
  );
  async function* sealed(blocks: Blocks): Blocks {
    if (enc) yield enc;
    yield* encoding === 'binary' ? blocks : decodeBlocks(blocks, encoding, input.name);
  }

  const output = await openOutput(flags.output, { secret: true, durable: !stream });
  const sink = defaultsToTerminal(flags.output) ? textOnlySink(output, () => binaryOnTerminal('')) : output;
  const run = (blocks: Blocks): Promise<void> => pump(sealed(blocks), opener, sink);
  try {
    await (stream ? withProgress(input, flags.output, run) : run(input.blocks));
  } catch (error) {
    if (codeOf(error) !== 'OPEN_FAILED') throw error;
    throw await diagnose(opener, {
      name: input.name,
      suite,
      key,
      options,
      stream,
      encoding,
      encApart: !!enc,
      kemWasNamed: !!kem,
    });
  }
  await publishAll(output);
}
