// The two commands that write keys.

import { utf8 } from '../../base/bytes.js';
import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import { toDer, toJwk, toPem } from '../../keys/index.js';
import { codeOf, reasonOf, UsageError } from '../errors.js';
import { tell } from '../terminal.js';
import { kemIfNamed, kemNamed } from './flags.js';
import { loadPublicHalf } from './key-files.js';
import { binaryOnTerminal, defaultsToTerminal, type Output, openOutput, publishAll } from './output.js';
import { checkPaths, descriptorOf, STDOUT, statOf } from './paths.js';

type Format = 'jwk' | 'pem' | 'der' | 'hex' | 'base64';

interface KeyFlags {
  format: Format;
  output?: string;
}

interface KeyFile {
  path: string | undefined;
  bytes: Uint8Array;
  secret: boolean;
}

function serialize(key: PublicKey | PrivateKey, format: Format): Uint8Array {
  if (format === 'jwk') return utf8(`${JSON.stringify(toJwk(key))}\n`);
  if (format === 'hex' || format === 'base64') return utf8(`${Buffer.from(key.toBytes()).toString(format)}\n`);
  try {
    return format === 'pem' ? utf8(toPem(key)) : toDer(key);
  } catch (cause) {
    if (codeOf(cause) !== 'UNSUPPORTED') throw cause;
    throw new UsageError(reasonOf(cause), { hint: 'use --format jwk, which every KEM has', cause });
  }
}

/** All are opened before any is written, so that no half of a pair is printed when the other is refused. */
async function writeKeys(files: readonly KeyFile[], { exclusive }: { exclusive: boolean }): Promise<void> {
  const outputs = new Map<Output, Uint8Array>();
  for (const { path, bytes, secret } of files) {
    outputs.set(await openOutput(path, { secret, exclusive, durable: true }), bytes);
  }
  for (const [output, bytes] of outputs) {
    await output.write([bytes]);
    await output.end();
  }
  await publishAll(...outputs.keys());
}

function checkTerminal({ format, output }: KeyFlags): void {
  if (format === 'der' && defaultsToTerminal(output)) throw binaryOnTerminal('use --format pem, ');
}

/** The shell made the file, and chose its mode. */
function warnIfExposed(path = '-'): void {
  const stats = descriptorOf(path, STDOUT) === undefined ? undefined : statOf(path, STDOUT);
  if (process.platform === 'win32' || !stats?.isFile() || (Number(stats.mode) & 0o044) === 0) return;
  tell('warning', 'the private key went to a file that other users can read; -o FILE makes one that they cannot');
}

export async function keygen(flags: KeyFlags & { kem: string; publicOut?: string }): Promise<void> {
  const { format, output, publicOut } = flags;
  checkPaths({}, { 'the private key': output ?? '-', '--public-out': publicOut });
  if ((format === 'hex' || format === 'base64') && publicOut === undefined) {
    throw new UsageError(`--format ${format} needs --public-out`, {
      hint: 'a bare private key can look just like a public one, so the two are written together',
    });
  }
  checkTerminal(flags);
  const key = kemNamed(flags.kem).generateKey();

  const halves = [{ path: output, bytes: serialize(key, format), secret: true }];
  if (publicOut !== undefined) halves.push({ path: publicOut, bytes: serialize(key.publicKey, format), secret: false });
  await writeKeys(halves, { exclusive: true });
  warnIfExposed(output);
}

export async function pubkey(path: string, flags: KeyFlags & { kem?: string }): Promise<void> {
  checkPaths({ 'the key': path }, { 'the output': flags.output ?? '-' });
  checkTerminal(flags);
  const key = await loadPublicHalf(path, kemIfNamed(flags.kem));
  await writeKeys([{ path: flags.output, bytes: serialize(key, flags.format), secret: false }], { exclusive: false });
}
