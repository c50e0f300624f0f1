import { Suite } from '../../hpke/suite.js';
import { type Coder, chunkSealer } from '../../stream/coders.js';
import { encodingSink } from './encodings.js';
import { type MessageFlags, readSharedOptions, senderOption } from './flags.js';
import { type Blocks, openInput } from './input.js';
import { loadPrivateKey, loadPublicKey } from './key-files.js';
import { binaryOnTerminal, defaultsToTerminal, openOutput, publishAll, type Sink } from './output.js';
import { checkPaths } from './paths.js';
import { withProgress } from './progress.js';
import { pump } from './pump.js';
import { wholeCoder } from './whole.js';

export interface SealFlags extends MessageFlags {
  to: string;
  encOut?: string;
}

/** Sends the first piece, which is `enc`, to a sink of its own. */
function encApart(encSink: Sink, sink: Sink): Sink {
  let encWritten = false;
  return {
    async write(pieces) {
      if (encWritten || pieces.length === 0) return sink.write(pieces);
      encWritten = true;
      await encSink.write(pieces.slice(0, 1));
      await encSink.end();
      await sink.write(pieces.slice(1));
    },
    end: () => sink.end(),
  };
}

export async function seal(path: string, flags: SealFlags): Promise<void> {
  checkPaths(
    {
      '--to': flags.to,
      '--from': flags.from,
      '--psk': flags.psk,
      '--password-file': flags.passwordFile,
      'the input': path,
    },
    { 'the output': flags.output ?? '-', '--enc-out': flags.encOut },
  );
  const { kem, kdf, aead, options: agreed } = readSharedOptions(flags);
  const { keyForm: form, passwordFile } = flags;
  const to = await loadPublicKey('--to', flags.to, { kem, form, passwordFile });
  const sender = await senderOption(flags.from, to.kem, (from) => loadPrivateKey(from, { kem: to.kem, passwordFile }));
  const options = { ...agreed, ...sender };
  const suite = new Suite(to.kem, kdf, aead);
  if (flags.encoding === 'binary' && defaultsToTerminal(flags.output))
    throw binaryOnTerminal('use --encoding base64, ');

  const input = await openInput(path);
  const coder: Coder = flags.stream
    ? chunkSealer(suite, to, options)
    : wholeCoder({
        input,
        encoding: 'binary',
        finish(message, emit) {
          const { enc, tag } = suite.sealInPlace(to, message, options);
          for (const piece of [enc, message, tag]) emit(piece);
        },
      });

  const output = await openOutput(flags.output, { durable: !flags.stream });
  const encOutput = flags.encOut === undefined ? undefined : await openOutput(flags.encOut, { durable: true });
  const sink = encodingSink(output, flags.encoding);
  const run = (blocks: Blocks): Promise<void> =>
    pump(blocks, coder, encOutput ? encApart(encodingSink(encOutput, flags.encoding), sink) : sink);
  await (flags.stream ? withProgress(input, flags.output, run) : run(input.blocks));
  await publishAll(encOutput, output);
}
