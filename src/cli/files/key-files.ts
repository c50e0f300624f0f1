// The keys that arguments name: files, which may need a password, and public keys that are typed in place of a file.

import { lstatSync } from 'node:fs';
import { utf8 } from '../../base/bytes.js';
import { HpkeError, unlessRefused } from '../../base/errors.js';
import { HintedError } from '../../base/node/errors.js';
import { decodeBase64, decodeHex } from '../../base/text.js';
import type { Kem } from '../../hpke/kem.js';
import type { PrivateKey, PublicKey } from '../../hpke/kem-keys.js';
import { shortKemName } from '../../hpke/registry.js';
import { type RawForm, readPrivateKey, readPublicKey } from '../../keys/index.js';
import type { Half } from '../../keys/raw.js';
import { inspectKey, needsKem } from '../../keys/read.js';
import { encryptedKeyOf } from '../../keys/refusals.js';
import { holdsPrivateKey } from '../../keys/secrets.js';
import { UsageError } from '../errors.js';
import { tell } from '../terminal.js';
import { nameOfInput, readSmallInput } from './input.js';
import { TYPED_KEY } from './typed-keys.js';

export interface KeyOptions {
  readonly kem: Kem | undefined;
  /** The layout of a bare public key. */
  readonly form?: RawForm | undefined;
  readonly passwordFile: string | undefined;
}

export interface KeySource {
  /** For messages. It never quotes a key. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

export const readKeyFile = (path: string, what = 'a key', hint?: string): KeySource => ({
  name: nameOfInput(path),
  bytes: readSmallInput(path, what, hint),
});

/** Calls `read` on the source's bytes or, if they are an encrypted key, on the decrypted key. */
export async function withDecrypted<T>(
  { name, bytes }: KeySource,
  passwordFile: string | undefined,
  read: (bytes: Uint8Array, wasEncrypted: boolean) => T,
): Promise<T> {
  try {
    return read(bytes, false);
  } catch (error) {
    const encrypted = encryptedKeyOf(error);
    if (!encrypted) throw error;
    const { decryptKey } = await import('./password.js');
    return read(await decryptKey(encrypted, name, passwordFile), true);
  }
}

function missingKem({ name, bytes }: KeySource, half: Half | undefined): UsageError {
  const report = inspectKey(bytes);
  const fitting = report.labelled
    ? []
    : [...(half === 'public' ? [] : report.privateKems), ...(half === 'private' ? [] : report.publicKems)];
  const names = [...new Set(fitting)].map(shortKemName).join(', ');
  const askForHalf = half ? '' : '; also say which half it is, with --public or --private';
  return new UsageError(`${name} holds bare bytes, which do not say what KEM they are for`, {
    hint: `name it with --kem${names && `: the length fits ${names}`}${askForHalf}`,
  });
}

async function load<Key>(
  source: KeySource,
  half: Half | undefined,
  { passwordFile }: KeyOptions,
  read: (bytes: Uint8Array) => Key,
): Promise<Key> {
  try {
    return await withDecrypted(source, passwordFile, read);
  } catch (cause) {
    if (!(cause instanceof HpkeError)) throw cause;
    if (needsKem(cause)) throw missingKem(source, half);
    throw new HintedError(`cannot use ${source.name} as a ${half ? `${half} key` : 'key'}: ${cause.message}`, {
      cause,
    });
  }
}

/** Bare bytes are known to be private if only a private key has their length. An X25519 or X448 key gives no such sign. */
function isPrivate(bytes: Uint8Array, { kem, form }: KeyOptions): boolean {
  if (holdsPrivateKey(bytes)) return true;
  const report = unlessRefused(() => inspectKey(bytes, kem));
  if (!report || report.labelled) return report?.privateKey !== undefined;
  return form === undefined && report.privateKems.length > 0 && report.publicKems.length === 0;
}

function readTypedKey(flag: string, text: string, options: KeyOptions): KeySource {
  const [, encoding, encoded = ''] = /^\s*(hex|base64):(.*)$/s.exec(text) ?? [];
  if (encoding && !(encoding === 'hex' ? decodeHex : decodeBase64)(encoded)) {
    throw new UsageError(`what follows "${encoding}:" in ${flag} is not valid ${encoding}`);
  }
  // The reader gets the text, as it would from a file. Decoded bytes that are all printable would be decoded again.
  const bytes = utf8(encoding ? encoded : text);
  if (isPrivate(bytes, options)) {
    throw new UsageError(`the value of ${flag} is a private key, and only a public key may be typed there`, {
      hint: "other users and the shell's history can see arguments, so consider replacing this key; 'hpkit pubkey FILE' gives a public key",
    });
  }
  return { name: `the value of ${flag}`, bytes };
}

/** `value` is a file, or else the public key itself. */
export function loadPublicKey(flag: string, value: string, options: KeyOptions): Promise<PublicKey> {
  const source =
    TYPED_KEY.test(value) && !unlessRefused(() => lstatSync(value))
      ? readTypedKey(flag, value, options)
      : readKeyFile(value, 'a key', `to type a public key's bytes after ${flag}, put hex: or base64: before them`);
  return load(source, 'public', options, (bytes) => readPublicKey(bytes, { kem: options.kem, form: options.form }));
}

export const loadPrivateKey = (path: string, options: KeyOptions): Promise<PrivateKey> =>
  load(readKeyFile(path), 'private', options, (bytes) => readPrivateKey(bytes, { kem: options.kem }));

/** The public half of any key. `half` says what bare bytes are. Without it they are a private key if they can be one. */
export function loadPublicHalf(path: string, half: Half | undefined, options: KeyOptions): Promise<PublicKey> {
  const { kem, form } = options;
  const source = readKeyFile(path);
  return load(source, half, options, (bytes) => {
    const report = inspectKey(bytes, kem);
    if (report.labelled) return report.publicKey;
    const canBePrivate = report.privateKems.length > 0;
    const canBePublic =
      report.publicKems.length > 0 || Boolean(unlessRefused(() => readPublicKey(bytes, { kem, form })));
    if (half ? half === 'public' : canBePublic && !canBePrivate) return readPublicKey(bytes, { kem, form });

    const { publicKey } = readPrivateKey(bytes, { kem });
    if (!half && canBePublic) {
      tell(
        'warning',
        `${source.name} could be a public or a private key, and was read as private. If it is public, anyone who has it can open what is sealed to this output. Say which it is with --public or --private.`,
      );
    }
    return publicKey;
  });
}
