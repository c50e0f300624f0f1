// The two commands that write keys.

import { extname } from 'node:path';
import { utf8 } from '../../base/bytes.js';
import { codeOf, reasonOf } from '../../base/node/errors.js';
import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import { type RawForm, toCoseKey, toDer, toJwk, toPem } from '../../keys/index.js';
import { writePem } from '../../keys/pem.js';
import { UsageError } from '../errors.js';
import { tell } from '../terminal.js';
import { kemIfNamed, kemNamed } from './flags.js';
import { loadPublicHalf } from './key-files.js';
import { binaryOnTerminal, defaultsToTerminal, type Output, openOutput, publishAll, refuseExisting } from './output.js';
import { checkPaths, descriptorOf, STDOUT, statOf } from './paths.js';

type Format = 'jwk' | 'pem' | 'der' | 'cose' | 'hex' | 'base64';

interface KeyFlags {
  format?: Format;
  output?: string;
  passwordFile?: string;
}

interface KeygenFlags extends KeyFlags {
  kem: string;
  publicOut?: string;
  askPassword?: true;
}

interface PubkeyFlags extends KeyFlags {
  kem?: string;
  keyForm?: RawForm;
  public?: true;
  private?: true;
}

interface KeyFile {
  path: string | undefined;
  bytes: Uint8Array;
  secret: boolean;
}

const FORMAT_OF_EXTENSION: Readonly<Record<string, Format>> = {
  '.jwk': 'jwk',
  '.json': 'jwk',
  '.pem': 'pem',
  '.der': 'der',
  '.cose': 'cose',
  '.cbor': 'cose',
  '.hex': 'hex',
  '.b64': 'base64',
  '.base64': 'base64',
};

function serialize(key: PublicKey | PrivateKey, format: Format, hint = 'use --format jwk'): Uint8Array {
  if (format === 'jwk') return utf8(`${JSON.stringify(toJwk(key))}\n`);
  if (format === 'hex' || format === 'base64') return utf8(`${Buffer.from(key.toBytes()).toString(format)}\n`);
  try {
    return format === 'pem' ? utf8(toPem(key)) : format === 'der' ? toDer(key) : toCoseKey(key);
  } catch (cause) {
    if (codeOf(cause) !== 'UNSUPPORTED') throw cause;
    throw new UsageError(reasonOf(cause), { hint, cause });
  }
}

async function serializeEncrypted(key: PrivateKey, format: Format, flags: KeygenFlags): Promise<Uint8Array> {
  // These checks come first, so that nobody types a password in vain.
  if (format !== 'pem' && format !== 'der') {
    throw new UsageError(`--format ${format} cannot have a password`, { hint: 'use --format pem or --format der' });
  }
  const pkcs8 = serialize(key, 'der', 'a JWK cannot have a password, so leave the password out or choose another KEM');
  for (const path of [flags.output, flags.publicOut]) refuseExisting(path);

  const { askNewPassword, readNewPassword } = await import('./password.js');
  const { encryptKey } = await import('./pbes2.js');
  const password = flags.passwordFile === undefined ? await askNewPassword() : readNewPassword(flags.passwordFile);
  const encrypted = encryptKey(pkcs8, password);
  return format === 'pem' ? utf8(writePem('ENCRYPTED PRIVATE KEY', encrypted)) : encrypted;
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
  if ((format === 'der' || format === 'cose') && defaultsToTerminal(output))
    throw binaryOnTerminal('use --format pem, ');
}

/** A file's name never chooses the format, since scripts rely on the default. */
function noteDefaultFormat(path: string | undefined, format: Format): void {
  const suggested = FORMAT_OF_EXTENSION[extname(path ?? '').toLowerCase()];
  if (!suggested || suggested === format) return;
  const written = format === 'jwk' ? 'a JWK, the default format' : 'PEM, the default format with a password';
  const advice =
    format === 'jwk' || suggested === 'der'
      ? `to match its name, use --format ${suggested}`
      : 'only PEM and DER can have a password';
  tell('note', `${path} was written as ${written}; ${advice}`);
}

/** The shell made the file, and chose its mode. */
function warnIfExposed(path = '-'): void {
  const stats = descriptorOf(path, STDOUT) === undefined ? undefined : statOf(path, STDOUT);
  if (process.platform === 'win32' || !stats?.isFile() || (Number(stats.mode) & 0o044) === 0) return;
  tell('warning', 'the private key went to a file that other users can read; -o FILE makes one that they cannot');
}

export async function keygen(flags: KeygenFlags): Promise<void> {
  const { output, publicOut, passwordFile } = flags;
  const hasPassword = flags.askPassword || passwordFile !== undefined;
  const format = flags.format ?? (hasPassword ? 'pem' : 'jwk');
  checkPaths({ '--password-file': passwordFile }, { 'the private key': output ?? '-', '--public-out': publicOut });
  if ((format === 'hex' || format === 'base64') && publicOut === undefined && !hasPassword) {
    throw new UsageError(`--format ${format} needs --public-out`, {
      hint: 'a bare private key can look just like a public one, so the two are written together',
    });
  }
  checkTerminal(flags);
  const key = kemNamed(flags.kem).generateKey();

  const bytes = hasPassword ? await serializeEncrypted(key, format, flags) : serialize(key, format);
  const halves = [{ path: output, bytes, secret: true }];
  if (publicOut !== undefined) halves.push({ path: publicOut, bytes: serialize(key.publicKey, format), secret: false });
  await writeKeys(halves, { exclusive: true });
  if (!flags.format) for (const { path } of halves) noteDefaultFormat(path, format);
  warnIfExposed(output);
}

export async function pubkey(path: string, flags: PubkeyFlags): Promise<void> {
  const { output, format = 'jwk', keyForm: form, passwordFile } = flags;
  checkPaths({ 'the key': path, '--password-file': passwordFile }, { 'the output': output ?? '-' });
  checkTerminal(flags);
  const half = flags.public || form ? 'public' : flags.private && 'private';
  const key = await loadPublicHalf(path, half, { kem: kemIfNamed(flags.kem), form, passwordFile });
  await writeKeys([{ path: output, bytes: serialize(key, format), secret: false }], { exclusive: false });
  if (!flags.format) noteDefaultFormat(output, format);
}
