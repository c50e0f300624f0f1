// From the flags of `seal` and `open` to what the library takes.

import { EMPTY, utf8 } from '../../base/bytes.js';
import { HintedError, reasonOf } from '../../base/node/errors.js';
import { decodeHex } from '../../base/text.js';
import { type Aead, EXPORT_ONLY } from '../../hpke/aead.js';
import type { Kdf } from '../../hpke/kdf.js';
import type { Kem } from '../../hpke/kem.js';
import { MIN_PSK_LENGTH, type Psk } from '../../hpke/options.js';
import { findAead, findKdf, findKem, shortKemName } from '../../hpke/registry.js';
import type { RawForm } from '../../keys/index.js';
import { UsageError } from '../errors.js';
import { decodeWhole, type Encoding } from './encodings.js';
import { readKeyFile } from './key-files.js';

export interface MessageFlags {
  from?: string;
  output?: string;
  kem?: string;
  kdf: string;
  aead: string;
  info?: string;
  infoHex?: string;
  aad?: string;
  aadHex?: string;
  psk?: string;
  pskId?: string;
  pskIdHex?: string;
  stream?: true;
  encoding: Encoding;
  pskEncoding: Encoding;
  keyForm?: RawForm;
  passwordFile?: string;
}

/** What both sides must agree on, apart from the keys. */
export interface SharedOptions {
  /** If no flag names it, the key's KEM is used. */
  readonly kem: Kem | undefined;
  readonly kdf: Kdf;
  readonly aead: Aead;
  readonly options: { readonly info: Uint8Array; readonly aad?: Uint8Array; readonly psk?: Psk };
}

function algorithm<T>(find: (name: string) => T, name: string): T {
  try {
    return find(name);
  } catch (cause) {
    throw new UsageError(reasonOf(cause), { cause });
  }
}

export const kemNamed = (name: string): Kem => algorithm(findKem, name);

export const kemIfNamed = (name: string | undefined): Kem | undefined =>
  name === undefined ? undefined : kemNamed(name);

function bytesFlag(flag: string, text: string | undefined, hex: string | undefined): Uint8Array | undefined {
  // Node replaces invalid UTF-8 with U+FFFD, so different arguments would give the same bytes.
  if (text?.includes('\uFFFD')) {
    throw new UsageError(`${flag} is not valid UTF-8`, { hint: `give its bytes with ${flag}-hex` });
  }
  if (hex === undefined) return text === undefined ? undefined : utf8(text);
  const bytes = decodeHex(hex);
  if (!bytes) throw new UsageError(`${flag}-hex must be pairs of hex digits`, { hint: `for text, use ${flag}` });
  return bytes;
}

function readPsk({ psk: path, pskId, pskIdHex, pskEncoding }: MessageFlags): Psk | undefined {
  const id = bytesFlag('--psk-id', pskId, pskIdHex);
  if (path === undefined && !id) return undefined;
  if (path === undefined || !id) throw new UsageError('--psk and --psk-id go together: give both or neither');
  if (id.length === 0) throw new UsageError('--psk-id must not be empty');

  const { name, bytes } = readKeyFile(path);
  const key = decodeWhole(bytes, pskEncoding, name, '--psk-encoding');
  if (key.length < MIN_PSK_LENGTH) {
    throw new HintedError(
      `a PSK must be at least ${MIN_PSK_LENGTH} bytes, and ${name} has ${key.length} as ${pskEncoding}`,
      {
        hint: "make one with 'openssl rand -hex 32'; a password will not do",
      },
    );
  }
  return { id, key };
}

export function readSharedOptions(flags: MessageFlags): SharedOptions {
  const kem = kemIfNamed(flags.kem);
  const kdf = algorithm(findKdf, flags.kdf);
  const aead = algorithm(findAead, flags.aead);
  if (aead === EXPORT_ONLY) throw new UsageError('the export-only AEAD can neither seal nor open');
  const info = bytesFlag('--info', flags.info, flags.infoHex) ?? EMPTY;
  const aad = bytesFlag('--aad', flags.aad, flags.aadHex);
  if (aad && flags.stream) throw new UsageError('--stream takes no --aad', { hint: 'bind the context with --info' });
  const psk = readPsk(flags);
  return { kem, kdf, aead, options: { info, ...(aad && { aad }), ...(psk && { psk }) } };
}

/** The option for Auth mode, if `--from` was given. */
export async function senderOption<Key>(
  path: string | undefined,
  kem: Kem,
  load: (path: string) => Promise<Key>,
): Promise<{ senderKey?: Key }> {
  if (path === undefined) return {};
  if (!kem.supportsAuth) {
    throw new UsageError(`--from needs Auth mode, which ${shortKemName(kem)} does not have`, {
      hint: 'prove the sender with --psk, or use keys of X25519, X448 or a NIST curve',
    });
  }
  return { senderKey: await load(path) };
}
